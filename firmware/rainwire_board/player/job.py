"""Making a player of an uploaded job, or refusing the job before the output has moved."""

import gc
import sys

from rainwire_board import system
from rainwire_board.loader import Loader, Refusal
from rainwire_board.outputs import Output
from rainwire_board.player.loop import Player, code_of
from rainwire_core.compat import const
from rainwire_core.fourpoint import FourPoint
from rainwire_core.generator import Generator
from rainwire_core.payload import Reader
from rainwire_core.placement import Placement
from rainwire_core.randomness import KEY_BYTES, Random
from rainwire_core.snapshot import read_cells
from rainwire_core.waveform import POINTS_AT_ONCE
from rainwire_core.wire import SEQUENCE_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The virtual board's output, in its working folder.
OUTPUT_FILE = "output.bin"

_RANGES = (
    ("tag", 0, SEQUENCE_MASK),
    ("cells", 0, 2 * 128 * 128),
    ("rest", 0, 65535),
    ("steps", 1, SEQUENCE_MASK),
    ("rest_steps", 1, SEQUENCE_MASK),
    ("period_ns", 100_000, 12_500_000),
    ("silence_ms", 1, 3_600_000),
    ("pin", 0, 29),
)
# Refilling a larger pool would hold up a timer's callback.
_RANDOM_POOL = const(512)
_TRIAL_POINTS = const(256)
# What the output's ring hides of a slow start.
_TRIAL_SLACK_MS = const(50)


def make_player(
    settings: "dict[str, Any]",
    loader: Loader,
    virtual: bool,
    taken: "list[int]",
    held: "dict[str, int | None]",
) -> Player:
    """Return the player of a job, on the loader's link. The logger uses the pins in `taken`."""
    _check(settings)
    # What outlives the job, such as an import's names, must not land among the large buffers.
    name = "dac" if "dac" in settings else str(settings["pin"])
    held.setdefault(name, None)
    output = _make_output(settings, virtual, taken)
    try:
        _check_resolution(settings["levels"], output)
        gc.collect()
        free = system.heap_free() + len(loader.job)
        try:
            count, generator = _load(settings, loader)
            return Player(settings, loader.link, generator, count, output, held, name)
        except MemoryError:
            raise Refusal(f"MemoryError: {free} bytes of heap are free")
    except Exception:
        output.close()
        raise


def _load(settings: "dict[str, Any]", loader: Loader) -> "tuple[FourPoint, Generator]":
    """Return an empty count and a started generator. The upload goes as soon as it is read."""
    count = FourPoint(len(settings["levels"]))
    read_cells(Reader(loader.job), 0, count.matrix)  # type: ignore[arg-type]
    loader.job = bytearray()
    gc.collect()
    generator = Generator(Placement(count.classes, settings["cells"]), Random(_RANDOM_POOL))
    _start(generator, count, settings)
    _rehearse(generator, settings)
    _start(generator, count, settings)
    count.clear()
    return count, generator


def _check(settings: "dict[str, Any]") -> None:
    for name, low, high in _RANGES:
        value = settings.get(name)
        if not (isinstance(value, int) and low <= value <= high):
            raise Refusal(f"the job's {name} must be a whole number from {low} to {high}")
    levels = settings["levels"]
    if not (2 <= len(levels) <= 128 and min(levels) >= 0 and max(levels) <= 65535):
        raise Refusal("the job's levels must be 2 to 128 numbers from 0 to 65535")
    if len(settings["key"]) != KEY_BYTES:
        raise Refusal(f"the job's key must have {KEY_BYTES} bytes")
    settings["unattended"] = bool(settings.get("unattended"))


def _start(generator: Generator, count: FourPoint, settings: "dict[str, Any]") -> None:
    residue, key = bytearray(settings["residue"]), bytes(settings["key"])
    if generator.start(count.matrix, residue, len(residue), settings["symmetric"], key):
        raise Refusal(generator.placement.refusal())


def _rehearse(generator: Generator, settings: "dict[str, Any]") -> None:
    """Time the start of the history, whose cost depends on the count. It may take half the time."""
    levels, points, took = bytearray(POINTS_AT_ONCE), 0, 0
    began = system.clock()
    while points < _TRIAL_POINTS and not generator.finished():
        points += generator.generate(levels, POINTS_AT_ONCE)
        took = system.elapsed(system.clock(), began)
    lasts = points * settings["steps"] * settings["period_ns"] // 1_000_000
    if took > _TRIAL_SLACK_MS and 2 * took > lasts:
        raise Refusal(
            f"it generates {1000 * points // took} turning points a second of this count, "
            f"so it can hold a frequency of {250 * points // took} Hz at most"
        )


def _make_output(settings: "dict[str, Any]", virtual: bool, taken: "list[int]") -> Output:
    period, pin = settings["period_ns"], settings["pin"]
    dac = _make_dac(settings["dac"]) if "dac" in settings else None
    if virtual:
        from rainwire_board.outputs.dac import FileDac, PolledOutput

        return PolledOutput(dac or FileDac(OUTPUT_FILE), period)
    if dac:
        from rainwire_board.outputs.timer import TimerOutput

        return TimerOutput(dac, period)
    if sys.platform != "rp2":
        raise Refusal("PWM needs an RP2040 or an RP2350; drive a DAC instead")
    if pin in taken:
        raise Refusal(f"pin {pin} is the logger's; choose another")
    from rainwire_board.outputs.rp2040 import PwmOutput

    return PwmOutput(pin, period)


def _make_dac(source: str) -> "Any":
    names: dict[str, Any] = {"__name__": "dac"}
    exec(source, names)
    if "make" not in names:
        raise Refusal("the DAC's file must define make()")
    dac = names["make"]()
    top = getattr(dac, "top", None)
    if not (isinstance(top, int) and 1 <= top <= 65535 and hasattr(dac, "write")):
        raise Refusal("a DAC must have write(code), and a top code from 1 to 65535")
    return dac


def _check_resolution(levels: "list[int]", output: Output) -> None:
    for k in range(1, len(levels)):
        if code_of(levels[k], output) <= code_of(levels[k - 1], output):
            raise Refusal(
                f"the output's {output.top + 1} codes cannot tell class {k - 1} from class {k}"
            )
