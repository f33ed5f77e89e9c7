"""Packing, partial sorting and threads. The statistics can be read without this package."""
