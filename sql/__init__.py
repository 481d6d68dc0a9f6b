"""The views and named queries, as package data."""
