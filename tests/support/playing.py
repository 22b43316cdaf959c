"""Counts to play, and the waveform that a board should make of them, worked out in floats."""

import numpy as np

import rainwire
from rainwire.counting.channels import ChannelCount
from rainwire.files.saved import write_counts

LIMITS = (-10.0, 30.0)


def random_count(points=60, classes=16):
    return rainwire.count(np.random.default_rng(3).uniform(*LIMITS, points), classes, LIMITS, 0)


def saved(folder, count, name="count.json"):
    write_counts(folder / name, [ChannelCount("axle", "kN", count)])
    return folder / name


def code(values, top=65535):
    return (np.asarray(values) - LIMITS[0]) / (LIMITS[1] - LIMITS[0]) * top


def ramp(start, goal, steps):
    return start + (goal - start) * (1 - np.cos(np.pi * np.arange(1, steps + 1) / steps)) / 2


def waveform(count, seed, steps, rest_steps, rest=0.0, top=65535):
    points = code([rest, *count.centres[rainwire.reconstruct(count, seed)], rest], top)
    lengths = [rest_steps, *[steps] * (len(points) - 3), rest_steps]
    return np.concatenate(list(map(ramp, points, points[1:], lengths)))


def assert_plays(codes, expected, tolerance=3):
    """`codes` are the expected ones, and then the last of them for good."""
    assert len(codes) >= len(expected)
    padded = np.pad(expected, (0, len(codes) - len(expected)), "edge")
    assert np.abs(codes - padded).max() <= tolerance


def assert_ends_smoothly(codes, steps, rest=0.0, top=65535):
    """No sample bends the curve more than twice what a full ramp of `steps` does."""
    assert np.abs(np.diff(codes, 2)).max() <= top * (np.pi / steps) ** 2 + 3
    assert abs(codes[-1] - code(rest, top)) <= 1
    assert np.ptp(codes) > top / 20
