"""The simulated signals that tests and benchmarks share: 16-bit, with a deviation of 5,000."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal


def road(samples: int, seed: int = 0) -> NDArray[np.int16]:
    """Gaussian noise through an 8th-order low-pass at 0.062 of Nyquist, plus 20 counts of white."""
    random = np.random.default_rng(seed)
    smooth = signal.sosfilt(signal.butter(8, 0.062, output="sos"), random.normal(size=samples))
    return _to_int16(smooth * (5000 / smooth.std()) + random.normal(0, 20, samples))


def white(samples: int, seed: int = 0) -> NDArray[np.int16]:
    return _to_int16(np.random.default_rng(seed).normal(0, 5000, samples))


def unsigned(samples: NDArray[np.int16]) -> NDArray[np.uint16]:
    """Return signed samples as the codes that a board counts: 32768 more."""
    return (samples.astype(np.int32) + 32768).astype(np.uint16)


def _to_int16(values: NDArray[np.float64]) -> NDArray[np.int16]:
    return np.clip(np.rint(values), -32768, 32767).astype(np.int16)
