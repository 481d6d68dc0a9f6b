-- With a limit, the best-scoring sites. Known motifs bring their names.
WITH names AS (
    SELECT motif, nullif(name, '') AS motif_name FROM motifs JOIN scans USING (model) WHERE scan = $name
)
SELECT * FROM (
    SELECT * EXCLUDE (scan) FROM sites WHERE scan = $name
    ORDER BY score DESC, chrom, chrom_start, motif LIMIT $limit
) LEFT JOIN names USING (motif) ORDER BY chrom, chrom_start, motif;
