-- For each term, the CRMs nearest to its genes and those expected. Decimals sum alike in any order.
-- `given` has gene_id, source, crms, counted, expected and spread.
WITH symbols AS (
    SELECT gene_id, min(symbol) AS symbol FROM genes GROUP BY gene_id
), summed AS (
    SELECT source, term_id, count(*) FILTER (crms > 0) AS genes_found, count(*) AS term_genes,
           sum(crms)::BIGINT AS crms, array_to_string(list_sort(list(symbol) FILTER (crms > 0)), ',') AS genes,
           sum(counted) AS counted, sum(expected::DECIMAL(30, 15))::DOUBLE AS expected, max(spread) AS spread
    FROM given JOIN stored.gene_terms USING (gene_id, source) JOIN symbols USING (gene_id)
    GROUP BY source, term_id
)
SELECT term_name, namespace, summed.* EXCLUDE (source) FROM summed JOIN stored.terms USING (source, term_id)
WHERE term_genes >= $fewest AND ($namespace IS NULL OR $namespace IN (namespace, source))
ORDER BY source, term_id;
