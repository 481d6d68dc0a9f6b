SELECT rank, chrom, chrom_start, chrom_end, score, p_value, q_value, above_threshold, site_count AS sites, motif_sites, gene_id, symbol, distance
FROM crm_genes WHERE scan = $name ORDER BY rank LIMIT $limit;
