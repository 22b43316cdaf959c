"""Turning points, cycles and rainflow counts of one channel, and what holds of any count."""
