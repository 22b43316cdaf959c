"""Starts rainwire at power-on. `rainwire repl PORT` gets the prompt back."""

import gc

import micropython

# From here on, byte 3 on the USB serial port is data and not Ctrl-C.
micropython.kbd_intr(-1)
# Collecting often while starting keeps the heap in one piece for the large buffers.
gc.threshold(4096)

from rainwire_board.boot import boot  # noqa: E402

boot()
