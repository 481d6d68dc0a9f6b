"""The release number, which every model and scan records."""

__version__ = "0.1.0"
