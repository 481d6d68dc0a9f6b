-- The genes, context and terms of each row of `given`, which has place, chrom, chrom_start and chrom_end.
WITH places AS (
    SELECT place, chrom, centre(given) AS midpoint FROM given WHERE chrom IS NOT NULL
), binned AS (
    SELECT *, unnest(range(chrom_start >> 14, (chrom_end >> 14) + 1)) AS bin FROM genes
), hosts AS (
    SELECT place, unnest(min({'length': chrom_end - chrom_start, 'host_gene_id': gene_id, 'host_gene': symbol}))
    FROM places JOIN binned ON places.chrom = binned.chrom AND midpoint >> 14 = bin
    WHERE chrom_start <= midpoint AND midpoint < chrom_end
    GROUP BY place
), pieces AS (
    SELECT *, unnest(range(chrom_start >> 12, (chrom_end >> 12) + 1)) AS bin FROM (
        SELECT chrom, chrom_start, chrom_end, true AS coding FROM stored.masks WHERE kind = 'coding'
        UNION ALL
        SELECT chrom, chrom_start, chrom_end, false FROM stored.exons
    )
), parts AS (
    SELECT place, bool_or(coding) AS is_coding, bool_or(NOT coding) AS is_exon
    FROM places JOIN pieces ON places.chrom = pieces.chrom AND midpoint >> 12 = bin
    WHERE chrom_start <= midpoint AND midpoint < chrom_end
    GROUP BY place
), labels AS (
    SELECT gene_id, array_to_string(list_sort(list(DISTINCT term_name)), '; ') AS terms
    FROM stored.gene_terms JOIN stored.terms USING (source, term_id)
    WHERE direct AND ($namespace IS NULL OR $namespace IN (namespace, source))
    GROUP BY gene_id
)
SELECT given.* EXCLUDE (place), gene_id, symbol, distance,
       CASE WHEN chrom IS NULL THEN NULL WHEN is_coding THEN 'coding' WHEN abs(distance) <= $promoter THEN 'promoter'
            WHEN is_exon THEN 'exon' WHEN host_gene IS NOT NULL THEN 'intron' ELSE 'intergenic' END AS context,
       host_gene_id, host_gene, surrounding_genes, terms
FROM given
LEFT JOIN stored.surrounding_genes('places', $genes) USING (place)
LEFT JOIN hosts USING (place)
LEFT JOIN parts USING (place)
LEFT JOIN labels USING (gene_id)
ORDER BY place;
