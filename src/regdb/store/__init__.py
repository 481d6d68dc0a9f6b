"""The warehouse on disk: its manifest, transactions, table schemas, tiles and SQL views."""
