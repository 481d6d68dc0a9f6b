"""Compiled code: arrays in, arrays out. Nothing here knows of files or the warehouse."""
