"""Giving a job's modules back to the heap, and the heap back to the logger in one piece.

MicroPython never moves an object, so anything small that outlives a job can split the stretch
that the logger's matrices and ring need.
"""

import gc
import sys

_PACKAGES = ("rainwire_core", "rainwire_board")

# Each after those that it imports.
PLAYER_MODULES = (
    "rainwire_core.placement",
    "rainwire_core.randomness",
    "rainwire_core.generator",
    "rainwire_core.waveform",
    "rainwire_board.outputs.rp2040",
    "rainwire_board.outputs.dac",
    "rainwire_board.outputs.timer",
    "rainwire_board.player.loop",
)


def loaded() -> "list[str]":
    """Return the names of the modules that are loaded now, less this one."""
    return [name for name in sys.modules if name != __name__]


def learn_names(modules: "tuple[str, ...]", kept: "list[str]") -> None:
    """Load and unload each module alone, so that its names, which stay, land low in the heap."""
    for name in modules:
        try:
            __import__(name)
        except ImportError:
            pass  # An output that this port lacks.
        unload(kept)


def unload(kept: "list[str]") -> None:
    """Unload the firmware's modules that are not `kept`."""
    for name in sorted(sys.modules, reverse=True):
        if name not in kept and "." in name and name.split(".")[0] in _PACKAGES:
            del sys.modules[name]
            package, module = name.rsplit(".", 1)
            if package in sys.modules and hasattr(sys.modules[package], module):
                delattr(sys.modules[package], module)
    gc.collect()
    if sys.implementation.name == "micropython":
        # These tables have grown, into the middle of the heap. Made afresh, they go to its low end.
        for table in [sys.modules] + [sys.modules[name].__dict__ for name in _PACKAGES]:
            entries = table.copy()
            table.clear()
            table.update(entries)
