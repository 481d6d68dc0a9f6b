SELECT * EXCLUDE (set_name) FROM regions WHERE set_name = $name LIMIT $limit;
