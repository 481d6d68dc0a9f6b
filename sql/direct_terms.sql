SELECT term_name, term_id, namespace FROM terms_of_gene($gene) WHERE direct ORDER BY namespace, term_name;
