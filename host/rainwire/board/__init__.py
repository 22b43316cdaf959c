"""Putting the firmware on a board, real or virtual."""
