"""Twins of the busiest kernels, in Thumb assembly, for the Arm cores of a Pico or a Pico 2.

No board imports these. Deployment puts each module's definitions into the core's module of the
same name, in place of its own, so a board holds one of the two (`rainwire.board.thumb`).

A twin has its kernel's arguments and results. Assembly takes only four arguments, so a twin is a
viper function that leaves the others in further slots of the caller's state.

- Only ARMv6-M instructions appear, which a Cortex-M33 runs too.
- MicroPython saves r4 to r7 and lr; r12 is free; r8 to r11 must be put back. r0 is the result.
- A `mov` between registers keeps the flags. Arithmetic sets them, as does a `mov` of a number.
- An address passes as an int. It is below 2**30 on these chips, and so takes no heap.
"""
