-- The stretch of its chromosome that is nearer to each TSS than to any other.
SELECT gene_id, chrom, coalesce((position + lag(position) OVER along) // 2 + 1, 0) AS chrom_start,
       coalesce((position + lead(position) OVER along) // 2 + 1, 1::BIGINT << 40) AS chrom_end
FROM stored.tss_positions WINDOW along AS (PARTITION BY chrom ORDER BY position);
