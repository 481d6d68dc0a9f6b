"""The stored genome and its alignment, served as arrays for any tile or set of regions."""
