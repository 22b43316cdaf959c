"""The largest step of a signal, which gives away spikes too wide or crowded to be taken out."""

import numpy as np

from rainwire.basics.arrays import Floats

# A jump is this many times the span of the rest, and this share of the span of all.
_OVER_THE_REST, _OF_ALL = 20, 0.7
# The rest is what stays without this share of the stretches, at the top and at the bottom.
_TRIMMED = 0.1


class LargestStep:
    """Its `size`, and the `sample` and `value` that it leads to.

    A step from or to exactly 0 is none: that is the unloaded state, or a dropout.
    """

    def __init__(self) -> None:
        self.size, self.sample, self.value = 0.0, 0, 0.0

    def feed(self, signal: Floats, origin: int, centre: slice) -> None:
        first = max(centre.start, 1)
        before, after = signal[first - 1 : centre.stop - 1], signal[first : centre.stop]
        steps = np.abs(after - before)
        if np.fmax.reduce(steps, initial=0.0) > self.size:
            steps[(before == 0) | (after == 0) | np.isnan(steps)] = 0
            if steps[at := int(steps.argmax())] > self.size:
                self.size, self.value = float(steps[at]), float(after[at])
                self.sample = origin + first + at

    def is_a_jump(self, lows: Floats, highs: Floats) -> bool:
        """Hold it against the lowest and the highest value of each stretch of the signal."""
        if not self.size:
            return False
        lows, highs, trimmed = np.sort(lows), np.sort(highs), int(_TRIMMED * len(lows))
        rest, whole = highs[-1 - trimmed] - lows[trimmed], highs[-1] - lows[0]
        return bool(self.size > _OVER_THE_REST * rest > 0 and self.size > _OF_ALL * whole)
