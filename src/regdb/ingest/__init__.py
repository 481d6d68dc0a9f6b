"""Put files into the warehouse, one module for each kind of data."""
