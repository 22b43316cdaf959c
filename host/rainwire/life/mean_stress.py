"""Mean-stress corrections: the fully reversed amplitude that does a cycle's damage."""

from dataclasses import dataclass

import numpy as np

from rainwire.basics.arrays import Floats, as_finite, as_positive


@dataclass(frozen=True)
class Goodman:
    """A straight line to the ultimate strength. A compressive mean earns no credit."""

    ultimate_strength: float

    def __post_init__(self) -> None:
        as_positive(self.ultimate_strength, "Goodman's ultimate strength")

    def reversed_amplitude(self, amplitude: Floats, mean: Floats) -> Floats:
        if np.any(mean >= self.ultimate_strength):
            raise ValueError(
                f"a cycle's mean of {np.max(mean):g} reaches Goodman's ultimate strength of "
                f"{self.ultimate_strength:g}; are both in the same unit?"
            )
        corrected: Floats = amplitude / (1 - np.maximum(mean, 0) / self.ultimate_strength)
        return corrected


@dataclass(frozen=True)
class FKM:
    """The Haigh diagram of the FKM guideline, for a mean-stress `sensitivity` M.

    With R a cycle's minimum over its maximum, the line is flat wholly in compression, falls by M
    up to R = 0, by M / 3 up to R = 0.5, and is flat again from there.
    """

    sensitivity: float

    def __post_init__(self) -> None:
        if not 0 <= as_finite(self.sensitivity, "the FKM mean-stress sensitivity") < 1:
            raise ValueError(
                "the FKM mean-stress sensitivity must be at least 0 and below 1, "
                f"not {self.sensitivity:g}"
            )

    def reversed_amplitude(self, amplitude: Floats, mean: Floats) -> Floats:
        m = self.sensitivity
        mean = np.clip(mean, -amplitude, 3 * amplitude)
        in_tension = (amplitude + m / 3 * mean) * (1 + m) / (1 + m / 3)
        return np.where(mean <= amplitude, amplitude + m * mean, in_tension)
