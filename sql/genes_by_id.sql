SELECT symbol, gene_id, chrom, chrom_start, chrom_end, strand FROM genes
WHERE gene_id IN (SELECT unnest($ids)) ORDER BY lower(symbol), gene_id, chrom;
