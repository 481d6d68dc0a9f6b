"""Download an assembly with all that goes with it, and fill a warehouse."""
