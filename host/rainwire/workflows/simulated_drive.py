"""A simulated drive: one corner of a car over changing roads. Nothing here was measured.

The model is the linear quarter car, a body on a spring and damper above a wheel on its tyre,
solved in the frequency domain. Road roughness falls with the square of the wave number, as in
the road classes of ISO 8608.
"""

from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.files.tables import Column, write_table

RATE = 500.0
COLUMNS = (Column("wheel_force", "kN"), Column("spring_travel", "mm"), Column("arm_strain", "µm/m"))

# In kg, N/m and N s/m.
_BODY, _WHEEL = 400.0, 45.0
_SPRING, _TYRE = 26e3, 210e3
_DAMPER = 2.2e3
_GRAVITY = 9.81
# The load that the wheel gains in a corner, for each newton of side force on its share of the body.
_LOAD_TRANSFER = 0.7
# A gauge on the suspension arm, in µm/m for each kN of vertical and of side force.
_STRAIN_PER_VERTICAL, _STRAIN_PER_SIDE = 150.0, 260.0
# The tyre bridges waves shorter than its contact patch, in metres.
_CONTACT_PATCH = 0.2
_LONGEST_WAVE = 40.0
# Each sensor's noise, in its channel's unit.
_NOISE = (0.008, 0.05, 2.0)


class _Road(NamedTuple):
    """`speed` is in m/s; `roughness` is the spectral density in m³ at 0.1 waves a metre."""

    name: str
    seconds: float
    speed: float
    roughness: float
    potholes: int
    corners: int


_ROUTE = (
    _Road("town", 50, speed=12, roughness=48e-6, potholes=1, corners=3),
    _Road("motorway", 60, speed=30, roughness=6e-6, potholes=0, corners=0),
    _Road("country road", 80, speed=20, roughness=70e-6, potholes=2, corners=5),
    _Road("cobbles", 45, speed=9, roughness=650e-6, potholes=0, corners=0),
    _Road("worn lane", 65, speed=13, roughness=130e-6, potholes=4, corners=2),
)


def roads() -> list[tuple[str, slice]]:
    """Return each road's name and its samples."""
    ends = pairwise(accumulate((len(_clock(road)) for road in _ROUTE), initial=0))
    return [(road.name, slice(*own)) for road, own in zip(_ROUTE, ends, strict=True)]


def simulate_drive(seed: int = 1) -> list[Floats]:
    """Return five simulated minutes at `RATE`, one array for each of `COLUMNS`."""
    random = np.random.default_rng(seed)
    height = np.concatenate([_surface(road, random) for road in _ROUTE])
    side_force = _BODY * np.concatenate([_cornering(road, random) for road in _ROUTE])
    tyre_force, travel = _respond(height, _LOAD_TRANSFER * side_force)
    vertical = ((_BODY + _WHEEL) * _GRAVITY + tyre_force).clip(min=0) / 1000
    strain = _STRAIN_PER_VERTICAL * vertical + _STRAIN_PER_SIDE * side_force / 1000
    return [
        values + random.normal(0, noise, len(values))
        for values, noise in zip((vertical, 1000 * travel, strain), _NOISE, strict=True)
    ]


def write_drive(path: Path) -> None:
    """Write the simulated drive, rounded as an instrument would, with a column of time."""
    rounded = [values.round(n) for values, n in zip(simulate_drive(), (3, 2, 1), strict=True)]
    write_table(path, COLUMNS, [rounded], rate=RATE)


def _surface(road: _Road, random: np.random.Generator) -> Floats:
    """Return the height under the tyre in metres. It is 0 at both ends, so that roads join."""
    time = _clock(road)
    step = road.speed / RATE
    waves = np.fft.rfftfreq(len(time), step)
    density = road.roughness * 0.1**2 / (waves**2 + _LONGEST_WAVE**-2)
    white = np.fft.rfft(random.normal(size=len(time)))
    rough = np.fft.irfft(white * np.sqrt(density / (2 * step)), len(time))
    height = rough * np.sin(np.pi / 2 * np.minimum(time, time[::-1]).clip(max=1)) ** 2
    for middle in _moments(road, road.potholes, random):
        length, depth = random.uniform(0.7, 1.2), random.uniform(0.014, 0.022)
        height -= depth * _hump(time, middle, length / road.speed)
    return np.fft.irfft(np.fft.rfft(height) * np.sinc(waves * _CONTACT_PATCH), len(time))


def _cornering(road: _Road, random: np.random.Generator) -> Floats:
    """Return the sideways acceleration in m/s², to the left and right in turn."""
    time = _clock(road)
    acceleration = np.zeros(len(time))
    for turn, middle in enumerate(_moments(road, road.corners, random)):
        peak = (-1) ** turn * random.uniform(2.0, 4.5)
        acceleration += peak * _hump(time, middle, random.uniform(6, 10))
    return acceleration


def _respond(height: Floats, load: Floats) -> tuple[Floats, Floats]:
    """Return the tyre's added force and the spring's compression, for a `load` down on the body."""
    s = 2j * np.pi * np.fft.rfftfreq(len(height), 1 / RATE)
    road, down = np.fft.rfft(height), np.fft.rfft(load)
    strut = _SPRING + _DAMPER * s
    body_stiffness, wheel_stiffness = _BODY * s**2 + strut, _WHEEL * s**2 + strut + _TYRE
    determinant = body_stiffness * wheel_stiffness - strut**2
    body = (strut * _TYRE * road - wheel_stiffness * down) / determinant
    wheel = (body_stiffness * _TYRE * road - strut * down) / determinant
    samples = len(height)
    return np.fft.irfft(_TYRE * (road - wheel), samples), np.fft.irfft(wheel - body, samples)


def _clock(road: _Road) -> Floats:
    return np.arange(round(road.seconds * RATE), dtype=np.float64) / RATE


def _moments(road: _Road, number: int, random: np.random.Generator) -> Floats:
    """Return that many times, spread unevenly along the road and clear of its ends."""
    return (np.arange(number) + random.uniform(0.35, 0.65, number)) * road.seconds / max(number, 1)


def _hump(time: Floats, middle: float, duration: float) -> Floats:
    hump: Floats = np.cos(np.pi * ((time - middle) / duration).clip(-0.5, 0.5)) ** 2
    return hump
