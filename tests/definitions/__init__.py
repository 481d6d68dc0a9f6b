"""Plain, slow definitions, written from the papers and docs/methods.md. The kernels must equal them."""
