-- With a limit, the best-scoring sites.
SELECT * FROM (
    SELECT * EXCLUDE (scan) FROM sites WHERE scan = $name
    ORDER BY score DESC, chrom, chrom_start, motif LIMIT $limit
) ORDER BY chrom, chrom_start, motif;
