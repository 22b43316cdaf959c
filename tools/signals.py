"""The 16-bit signals that tests and benchmarks share. All but the truck's are simulated."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from scipy.io import loadmat


def road(samples: int, seed: int = 0) -> NDArray[np.int16]:
    """Gaussian noise through an 8th-order low-pass at 0.062 of Nyquist, plus 20 counts of white."""
    random = np.random.default_rng(seed)
    smooth = signal.sosfilt(signal.butter(8, 0.062, output="sos"), random.normal(size=samples))
    return _to_int16(smooth * (5000 / smooth.std()) + random.normal(0, 20, samples))


def white(samples: int, seed: int = 0) -> NDArray[np.int16]:
    return _to_int16(np.random.default_rng(seed).normal(0, 5000, samples))


def worst(samples: int) -> NDArray[np.int16]:
    """A full swing at every sample, after a few that grow.

    Each sample is a turning point, and every second one closes a cycle: no signal has more of
    either. The growing swings stay in the residue, so each point also takes the four-point
    rule to its last comparison.
    """
    at = np.arange(samples)
    return _to_int16(np.minimum(4096.0 * (at + 1), 31744) * (-1) ** at - 1)


def truck() -> NDArray[np.int16] | None:
    """The truck load measured for the WAFO toolbox, over 16 bits; None if its file is absent."""
    path = Path(__file__).resolve().parents[2] / "shared/data/truck-load.mat"
    if not path.exists():
        return None
    load = loadmat(path)["x0"][:, 1]
    return _to_int16((load - load.min()) / np.ptp(load) * 65535 - 32768)


def unsigned(samples: NDArray[np.int16]) -> NDArray[np.uint16]:
    """Return signed samples as the codes that a board counts: 32768 more."""
    return (samples.astype(np.int32) + 32768).astype(np.uint16)


def _to_int16(values: NDArray[np.float64]) -> NDArray[np.int16]:
    return np.clip(np.rint(values), -32768, 32767).astype(np.int16)
