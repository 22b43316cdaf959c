"""How many histories have a count: the product of C(S + P - 1, S) over its cells."""

import math

from rainwire.counting.consistency import positions
from rainwire.counting.rainflow import Rainflow
from rainwire.reconstruction.history import check_count

MAX_DIGITS = 10**7


def reconstructions(rainflow: Rainflow) -> int:
    """Return the exact number of histories with this count. It has a few digits for each cycle."""
    if (digits := log10_reconstructions(rainflow)) > MAX_DIGITS:
        raise ValueError(
            f"the number of histories has about {digits:,.0f} digits, and at most {MAX_DIGITS:,} "
            "are worked out; `rainwire reconstruct` prints its order of magnitude"
        )
    factors = [math.comb(total, chosen) for total, chosen in _choices(rainflow)]
    # In pairs, so that the large products are few.
    while len(factors) > 1:
        factors = [math.prod(factors[at : at + 2]) for at in range(0, len(factors), 2)]
    return math.prod(factors)


def log10_reconstructions(rainflow: Rainflow) -> float:
    """Return the decimal logarithm of `reconstructions`, without building that number."""
    check_count(rainflow)
    return math.fsum(_log_comb(*choice) for choice in _choices(rainflow)) / math.log(10)


def _choices(rainflow: Rainflow) -> list[tuple[int, int]]:
    occupied = rainflow.matrix > 0
    cells = zip(
        rainflow.matrix[occupied].tolist(), positions(rainflow)[occupied].tolist(), strict=True
    )
    return [(cycles + room - 1, min(cycles, room - 1)) for cycles, room in cells]


def _log_comb(total: int, chosen: int) -> float:
    rest = total - chosen
    if rest < 10**6:
        falling = math.lgamma(total + 1) - math.lgamma(rest + 1)
    else:
        # Stirling's formula for that difference, whose terms would cancel each other's digits.
        falling = (rest + 0.5) * math.log1p(chosen / rest) + chosen * (math.log(total) - 1)
    return falling - math.lgamma(chosen + 1)
