SELECT * EXCLUDE (model) FROM motifs WHERE model = $name ORDER BY motif LIMIT $limit;
