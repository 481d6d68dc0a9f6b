-- The best CRMs, each with the visible sites wholly inside it. CRMs of a scan do not overlap.
WITH best AS (
    SELECT * FROM crms WHERE scan = $name ORDER BY rank LIMIT $limit
), inside AS (
    SELECT rank, list({'start': site.chrom_start, 'end': site.chrom_end} ORDER BY site.chrom_start) AS blocks
    FROM (FROM sites WHERE scan = $name AND NOT hidden) AS site
    ASOF JOIN best ON site.chrom = best.chrom AND site.chrom_start >= best.chrom_start
    WHERE site.chrom_end <= best.chrom_end
    GROUP BY rank
)
SELECT rank, chrom, chrom_start, chrom_end, score, blocks FROM best LEFT JOIN inside USING (rank) ORDER BY rank;
