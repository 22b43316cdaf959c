"""Turning points, exact cycles and classed rainflow counts of one channel."""
