"""Numbered steps between warehouse formats. `NNNN_name.py` turns version NNNN - 1 into version NNNN."""
