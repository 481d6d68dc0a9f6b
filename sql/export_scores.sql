-- With a limit, the best-scoring windows.
SELECT * FROM (
    SELECT * EXCLUDE (scan) FROM window_scores WHERE scan = $name ORDER BY score DESC, chrom, chrom_start LIMIT $limit
) ORDER BY chrom, chrom_start;
