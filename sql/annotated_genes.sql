SELECT DISTINCT source, gene_id FROM stored.gene_terms ORDER BY ALL;
