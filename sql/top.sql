-- The best CRMs of a scan that pass some filters, each with the five genes whose TSSs are nearest.
-- `given` lists the genes asked for. With $within a CRM is near one of those, and otherwise nearest to one.
WITH own AS (
    SELECT crms.* FROM crms
    ANTI JOIN (FROM model_regions WHERE model = $training_of) AS training ON overlap(crms, training)
    WHERE scan = $scan
      AND ($chrom IS NULL OR (crms.chrom = $chrom AND crms.chrom_start < $last AND $first < crms.chrom_end))
), asked AS (
    SELECT * FROM own WHERE $by_gene AND $within IS NULL
), reach AS (
    SELECT chrom, position - $within AS low, position + $within AS high FROM tss SEMI JOIN given USING (gene_id)
    UNION ALL
    SELECT chrom, chrom_start, chrom_end - 1 FROM genes SEMI JOIN given USING (gene_id) WHERE $within IS NOT NULL
), near AS (
    SELECT rank FROM nearest_genes('asked') SEMI JOIN given USING (gene_id)
    UNION ALL
    SELECT rank FROM own SEMI JOIN reach ON own.chrom = reach.chrom AND centre(own) BETWEEN low AND high
), best AS (
    SELECT *, rank AS place, centre(own) AS midpoint FROM own
    WHERE NOT $by_gene OR rank IN (FROM near) ORDER BY rank LIMIT $limit
)
SELECT rank, chrom, chrom_start, chrom_end, score, p_value, q_value, above_threshold, site_count AS sites,
       array_to_string(motif_sites, ',') AS motif_sites, gene_id, symbol, abs(distance) AS distance, surrounding_genes
FROM best LEFT JOIN stored.surrounding_genes('best', 5) USING (place)
ORDER BY rank;
