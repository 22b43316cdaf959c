"""The S-N curves of design codes, by name. All are in stress ranges, in MPa."""

from functools import partial

from rainwire.life.piecewise import PiecewiseCurve

_CLASS_CYCLES = 2e6
_EC3 = (160, 140, 125, 112, 100, 90, 80, 71, 63, 56, 50, 45, 40, 36)
_IIW = (225, 200, *_EC3, 32, 28, 25, 22, 20, 18, 16, 14, 12)
_IIW_PARENT_METAL = 160

# DNV-RP-C203 of April 2016. The first slope and its log a in air, then log a in seawater with
# cathodic protection, and log a in free corrosion, where the only slope is 3.
_DNV = {
    "B1": (4, 15.117, 14.917, 12.436),
    "B2": (4, 14.885, 14.685, 12.262),
    "C": (3, 12.592, 12.192, 12.115),
    "C1": (3, 12.449, 12.049, 11.972),
    "C2": (3, 12.301, 11.901, 11.824),
    "D": (3, 12.164, 11.764, 11.687),
    "E": (3, 12.010, 11.610, 11.533),
    "F": (3, 11.855, 11.455, 11.378),
    "F1": (3, 11.699, 11.299, 11.222),
    "F3": (3, 11.546, 11.146, 11.068),
    "G": (3, 11.398, 10.998, 10.921),
    "W1": (3, 11.261, 10.861, 10.784),
    "W2": (3, 11.107, 10.707, 10.630),
    "W3": (3, 10.970, 10.570, 10.493),
}

_Family = dict[str, partial[PiecewiseCurve]]


def _classes(sizes: tuple[int, ...], *shape: tuple[float, ...], cut_off: float | None) -> _Family:
    """Curves that are named for their range at two million cycles."""
    return {
        str(size): partial(
            PiecewiseCurve, *shape, range=size, cycles=_CLASS_CYCLES, cut_off=cut_off
        )
        for size in sizes
    }


def _dnv(
    slopes: tuple[float, ...], log_a: float, knees: tuple[float, ...]
) -> partial[PiecewiseCurve]:
    size = 10 ** ((log_a - 6) / slopes[0])
    return partial(PiecewiseCurve, slopes, knees, range=size, cycles=1e6)


FAMILIES: dict[str, _Family] = {
    "ec3": _classes(_EC3, (3, 5), (5e6,), cut_off=1e8),
    "ec3-shear": _classes((100, 80), (5,), cut_off=1e8),
    "dnv": {name: _dnv((m, 5), air, (1e7,)) for name, (m, air, _, _) in _DNV.items()},
    "dnv-cp": {name: _dnv((m, 5), sea, (1e6,)) for name, (m, _, sea, _) in _DNV.items()},
    "dnv-free": {name: _dnv((3,), free, ()) for name, (_, _, _, free) in _DNV.items()},
    # Past the knee these have the slope 2m - 1, as for variable amplitudes.
    "iiw": _classes(_IIW, (3, 5), (1e7,), cut_off=None)
    | _classes((_IIW_PARENT_METAL,), (5, 9), (1e7,), cut_off=None),
    "iiw-shear": _classes((100, 80, 36, 28), (5, 9), (1e8,), cut_off=None),
}


def standard_curve(name: str) -> PiecewiseCurve:
    """Return a design code's curve, such as "ec3:71", "dnv:D" or "iiw:90"."""
    family, _, own = str(name).partition(":")
    family, own = family.strip().lower(), own.strip().upper().removeprefix("FAT").strip()
    if family not in FAMILIES:
        raise ValueError(
            f"there is no curve {name!r}; a name is such as ec3:71, dnv:D or iiw:90, "
            f"and begins with one of {', '.join(FAMILIES)}"
        )
    if own not in FAMILIES[family]:
        raise ValueError(
            f"there is no curve {name!r}; {family} has {', '.join(FAMILIES[family])}. "
            "Give any other curve in a TOML file"
        )
    return FAMILIES[family][own](name=f"{family}:{own}", unit="MPa")
