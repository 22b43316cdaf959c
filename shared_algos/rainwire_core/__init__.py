"""Streaming kernels and the wire format, for MicroPython and CPython alike.

Nothing here does I/O or uses a float, and nothing allocates once it is constructed.
"""

__version__ = "0.1.0"
