SELECT * FROM nearest_genes('given') ORDER BY place;
