SELECT gene_id FROM genes_of_term($term);
