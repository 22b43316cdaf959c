"""Four strain gauges on a modelled ADS131M04, and the cycle costs behind `deploy --dry-run`."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pico
import rainwire
import signals
from bench.figure import Figure, check
from converters.wiring import GaugePico, wire_converter
from pico_logger import LoggingPico
from rainwire.board import throughput
from rainwire.board.config import load_config
from rainwire.board.firmware import compile_file

_FRAMES = 16_000
_VOLTS_A_MICROSTRAIN = 2.5 * 2.1 / 4e6
_GAUGE = """
[[channel]]
name = "{}"
bridge = {{ type = "quarter", gauge_factor = 2.1, resistance = 350, excitation = 2.5 }}
limits = [-2000, 2000]
"""

# It always has the same full block and a ring with no time to spare, so the loop only counts.
_TIRELESS = b"""
from rainwire_board.sources import Source
class make(Source):
    ring_frames = 100_000
    ring_filled = 200_000
    def __init__(self, settings):
        self.file, self.block = open("block.bin", "rb"), settings["block"]
    def read(self, samples):
        self.file.readinto(samples)
        return self.block
"""

_TIME_A_READ = """
import time
from rainwire_board.sources import make_source
from rainwire_core.compat import zeros
settings = {settings!r}
source, samples = make_source(settings), zeros("H", 4 * settings["block"])
source.start()
spent = []
for _ in range(5):
    time.sleep_ms(1000 * settings["block"] // int(settings["rate"]) + 1)
    start = time.ticks_us()
    frames = source.read(samples)
    spent.append(time.ticks_diff(time.ticks_us(), start) / frames)
print(min(spent))
"""


def measure() -> Iterator[Figure]:
    if pico.image_path() is None:
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from _four_gauges(folder)
        yield _read_cost(folder)
        for lanes, rate in ((1, 1000), (1, 500_000), (4, 1000), (4, 50_000)):
            yield _loop_cost(folder, lanes, rate)
        for lanes in (3, 6):
            yield _loop_cost(folder, lanes, 12_800, grouped=True)


def _config(folder: Path, text: str) -> Path:
    (folder / "logger.toml").write_text(text)
    return folder / "logger.toml"


def _gauges(rate: int) -> str:
    return f'source = "ads131m04"\nrate = {rate}\n' + "".join(map(_GAUGE.format, "abcd"))


def _four_gauges(folder: Path) -> Iterator[Figure]:
    config = _config(folder, "checkpoint_seconds = 1\nsnapshot_seconds = 1\n" + _gauges(8000))
    board = GaugePico(config, folder / "gauges.db")
    loads = np.column_stack([signals.road(_FRAMES, seed) for seed in range(4)]) / 12
    board.attach()
    erases = board.pico.flash.erases
    board.play(loads * _VOLTS_A_MICROSTRAIN)
    erases = board.pico.flash.erases - erases
    board.wait(0.2)
    board.finish()
    check(erases, "no erase fell within the run")
    with rainwire.open_archive(board.writer.path) as archive:
        run = archive.run()
        lost = sum(e.amount for e in run.events() if e.kind in ("overrun", "points dropped"))
        for channel, load in zip(run.settings.channels, loads.T, strict=True):
            # The load as the converter's 24 bits and the board's 16 resolve it.
            raw = np.rint(np.append(0, load) / channel.raw_scale) * channel.raw_scale
            own = rainwire.count(channel.physical(channel.codes(raw)), 64, (-2000, 2000))
            check(lost or (run.count(channel.name) == own and run.state == "verified"), "the count")
    yield Figure(
        "Four gauges on a modelled ADS131M04, road, emulated Pico",
        board.settings.rate or 0,
        "samples/s each",
        at_least=8000,
        detail=f"{_FRAMES:,} samples each, through {erases} erases of 45 ms",
    )
    yield Figure("Samples overrun and points dropped in that run", lost, "in all", at_most=0)


def _read_cost(folder: Path) -> Figure:
    settings, _ = load_config(_config(folder, _gauges(2000)))
    board = pico.Pico(pico.firmware_files())
    wire_converter(board, settings)
    values = replace(settings, channels=()).for_board()
    microseconds = float(board.execute(_TIME_A_READ.format(settings=values)))
    stated = throughput.frame_cycles(settings) - throughput.frame_cycles(
        replace(settings, source={})
    )
    return Figure(
        "Checking and unpacking a frame of four, in blocks of 64",
        microseconds * pico.CYCLES_PER_MICROSECOND,
        "cycles",
        at_most=round(stated),
    )


def _loop_cost(folder: Path, lanes: int, rate: int, grouped: bool = False) -> Figure:
    names = [f"c{lane}" for lane in range(lanes)]
    text = f'source = "tireless.py"\nrate = {rate}\n'
    channel = '[[channel]]\nname = "{}"\nclasses = 32\nlimits = [10, 65500]\n'
    text += "".join(map(channel.format, names))
    text += f"[[group]]\nchannels = {names}\ngate = 500\n" * grouped
    (folder / "tireless.py").write_bytes(_TIRELESS)
    config = _config(folder, text)
    settings, _ = load_config(config)
    files = {
        "lib/rainwire_source.mpy": compile_file("tireless.py", _TIRELESS, "armv6m")[1],
        "block.bin": _worst(settings.block, lanes, grouped).astype("<u2").tobytes(),
    }
    board = LoggingPico(config, folder / f"cost-{lanes}-{rate}.db", files)
    board.attach()
    marks = []
    for _ in range(3):
        heard = board.session.status
        board.until(lambda: board.session.status is not heard)  # noqa: B023
        assert board.session.logger
        marks.append((board.pico.seconds, board.session.logger.samples))
    board.writer.close()
    seconds, frames = np.subtract(marks[-1], marks[1])
    return Figure(
        f"The loop with points dropped, on worst, {lanes} channel(s){' in a group' * grouped}, "
        f"blocks of {settings.block:,}",
        seconds * throughput.CLOCK / frames,
        "cycles a frame",
        at_most=round(throughput.frame_cycles(settings)),
    )


def _worst(frames: int, lanes: int, grouped: bool) -> NDArray[np.float64]:
    """Return the worst signal; for a group, a zigzag that splits off a sample a pass."""
    at = np.arange(frames)[:, None]
    if grouped:
        zigzag = 32768 + (16000 - 12800 * at / frames) * (-1) ** at
        return np.where(np.arange(lanes) == 0, 64000 * at / frames, zigzag)
    return np.tile(signals.unsigned(signals.worst(frames)).astype(float)[:, None], lanes)
