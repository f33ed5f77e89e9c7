"""Moved."""

from cofilter_engine._fast.chunks import compute_statistics

__all__ = ["compute_statistics"]
