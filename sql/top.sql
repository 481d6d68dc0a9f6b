-- The best CRMs of a scan, each with the five genes whose TSSs are nearest to its centre.
WITH best AS (
    SELECT * FROM crms WHERE scan = $scan ORDER BY rank LIMIT $limit
), distances AS (
    SELECT rank, gene_id, symbol, min(abs((best.chrom_start + best.chrom_end) // 2 - position)) AS distance
    FROM best JOIN tss USING (chrom) JOIN genes USING (gene_id, chrom)
    GROUP BY ALL
), nearby AS (
    SELECT rank, min({'distance': distance, 'gene_id': gene_id, 'symbol': symbol}, 5) AS genes
    FROM distances GROUP BY rank
)
SELECT rank, chrom, chrom_start, chrom_end, score, p_value, q_value, sites,
       array_to_string(motif_sites, ',') AS motif_sites,
       genes[1].gene_id AS gene_id, genes[1].symbol AS symbol, genes[1].distance AS distance,
       array_to_string([gene.symbol FOR gene IN genes], ',') AS surrounding_genes
FROM best LEFT JOIN nearby USING (rank)
ORDER BY rank;
