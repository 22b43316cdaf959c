"""The space in which a recording's channels are filtered: a linear map of some of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rainwire.basics.arrays import Floats, Reals
from rainwire.files.recording import Recording
from rainwire.material import Material
from rainwire.multiaxial.paths import check_channels
from rainwire.multiaxial.spaces import (
    COMPONENTS,
    deviatoric_space,
    normal_shear_space,
    weighted_space,
)
from rainwire.multiaxial.surface import elastic_stresses, surface_strains
from rainwire.sources.gauges import Gauges

SPACES = ("weighted", "normal-shear", "deviatoric")
DEFAULT_POISSONS_RATIO = 0.3
# Distances between points up to this cannot overflow.
_LARGEST = 1e300


@dataclass(frozen=True, eq=False)
class ChannelSpace:
    """A point is a row of `channels` times `matrix`, and has a coordinate for each of `axes`."""

    kind: str
    channels: list[str]
    matrix: Floats
    axes: list[str]
    unit: str
    notes: tuple[str, ...] = ()

    def points(self, columns: Sequence[Reals]) -> Floats:
        rows = np.column_stack(columns).astype(np.float64, copy=False)
        with np.errstate(invalid="ignore", over="ignore"):
            points: Floats = rows @ self.matrix
        sizes = np.abs(points)
        if not sizes.max(initial=0.0) <= _LARGEST:  # NaN comes this way too.
            measured = np.isfinite(rows).all(axis=1)
            if not (sizes[measured] <= _LARGEST).all():
                raise ValueError(f"the filter takes values up to {_LARGEST:g}; scale the load down")
        return points


def weighted_channels(
    recording: Recording, channels: Sequence[str], weights: Sequence[float]
) -> ChannelSpace:
    """Return the space of the chosen channels, each times its weight; by default, 1."""
    names = recording.select(channels)
    check_channels(len(names), "a path")
    matrix = weighted_space(np.eye(len(names)), weights or [1.0] * len(names))
    factors = matrix.diagonal()
    if not factors.all():
        raise ValueError("a weight cannot be 0; to leave a channel out, pick the others")
    units = {recording.unit(name) for name in names}
    notes = []
    if len(units) > 1 and not weights:
        notes.append("the channels' units differ, and one gate serves all; see --weight")
    return ChannelSpace(
        "weighted",
        names,
        matrix,
        [name if w == 1 else f"{w:g} * {name}" for name, w in zip(names, factors, strict=True)],
        units.pop() if len(units) == 1 and not weights else "",
        tuple(notes),
    )


def tensor_channels(
    recording: Recording,
    gauges: Gauges,
    kind: str,
    hydrostatic: float = 0,
    poissons_ratio: float | None = None,
    material: Material | None = None,
) -> ChannelSpace:
    """Return a space of the stress or the strain that `gauges.found_in` gave.

    It is in the channels' own unit, but `material` turns strain into elastic stress in MPa.
    Each map is linear, so it is applied to a unit load on each channel to give the matrix.
    """
    if gauges.stress and gauges.strain:
        raise ValueError("filter in stress or in strain: give --stress or --strain, not both")
    if hydrostatic and kind != "deviatoric":
        raise ValueError("--hydrostatic belongs to --space deviatoric")
    if gauges.stress and (material or poissons_ratio is not None):
        raise ValueError("--material and --poisson apply to strains, and these are stresses")
    if material and poissons_ratio is not None:
        raise ValueError("--material gives Poisson's ratio; leave --poisson out")
    if gauges.strain_unit and not material:
        raise ValueError("--strain-unit needs --material: the gate is in the channels' own unit")
    named = gauges.stress or gauges.strain
    names, notes = list(named.values()), list[str]()
    load = dict(zip(named, np.eye(len(names)), strict=True))
    is_strain = bool(gauges.strain) and not material
    if material:
        load = {key: load[key] * gauges.to_strain(recording, named[key], notes) for key in load}
        elastic = material.youngs_modulus, material.poissons_ratio
        load, unit = elastic_stresses(gauges.strain_components(load), *elastic), "MPa"
    else:
        unit = _common_unit(recording, names)
    if is_strain:
        load = gauges.strain_components(load)
        if not {"xz", "yz"} & load.keys() and (kind == "deviatoric" or gauges.rosette):
            ratio = DEFAULT_POISSONS_RATIO if poissons_ratio is None else poissons_ratio
            load = surface_strains(load, ratio)
        elif poissons_ratio is not None:
            raise ValueError("--poisson applies to a rosette, or to deviatoric surface strains")

    quantity = "strain" if is_strain else "stress"
    if kind == "deviatoric":
        matrix = deviatoric_space(load, strain=is_strain, hydrostatic=hydrostatic)
        axes = [*(f"deviatoric {quantity} {at}" for at in range(1, 6)), f"hydrostatic {quantity}"]
    else:
        matrix = normal_shear_space(load, strain=is_strain)
        axes = [f"{'effective ' * (key[0] != key[1])}{quantity} {key}" for key in COMPONENTS]
    used = np.flatnonzero(np.abs(matrix).max(axis=0) > 1e-12 * np.abs(matrix).max())
    return ChannelSpace(
        kind, names, matrix[:, used], [axes[at] for at in used], unit, tuple(dict.fromkeys(notes))
    )


def _common_unit(recording: Recording, names: list[str]) -> str:
    units = sorted({recording.unit(name) for name in names} - {""})
    if len(units) > 1:
        raise ValueError(
            f"the components are in {' and '.join(units)}, and a space needs one unit; "
            "weigh them with --channel and --weight instead"
        )
    return units[0] if units else ""
