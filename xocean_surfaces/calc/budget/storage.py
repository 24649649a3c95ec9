"""The gain of the water that is denser than each class: between snapshots, or from tendencies.

A class is the range of density between two ``edges``. The snapshots are the states at the start and
end of each time mean's period. A term is one thing that is summed over the cells by class, and is a
list of parts, each a gain per unit area. ``records`` holds the sums once they are made. A ``cause``
names what adds the water: "source" for fresh water, "advective" or "total". With ``skipna``,
missing values are ignored and do not make a class NaN.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from ...errors import OceanError
from ...kernels.jit import Floats
from ...kernels.totals.over_cells import CellSum
from ...ocean import Ocean
from ...run import Values
from ..totals import classes
from ..totals.classes import BinningVariable
from ..totals.sums import Records
from . import response
from .by_class import SummedTerm
from .parts import Part
from .periods import Ends, Snapshots
from .rates import Rates
from .volume_change import VolumeChange

# The key of the term for the cells' volume in a snapshot. Keys are also the subjects of warnings.
_STORED = "The snapshots' thickness or sea level"


@dataclass(frozen=True)
class AddedVolume:
    """The key of the term for the volume that a ``cause`` adds, at each cell's own density."""

    cause: str

    def __str__(self) -> str:
        return f"The {self.cause} change of volume"


@dataclass(frozen=True)
class AddedContent:
    """The key of the term for the heat and salt that a ``cause`` adds.

    It leaves out the heat and salt that fill the added volume.
    """

    cause: str

    def __str__(self) -> str:
        return f"The {self.cause} tendency"


def volume_terms(cause: str, volume: Sequence[Part]) -> dict[Hashable, list[Part]]:
    """The term that sums these changes of ``volume`` as volumes, and not as changes of density."""
    return {AddedVolume(cause): [part._replace(of="volume") for part in volume]}


def content_terms(
    cause: str, content: Sequence[Part], volume: Sequence[Part], change: VolumeChange
) -> dict[Hashable, list[Part]]:
    """The terms of a change of the cells' heat, salt and volume at once.

    ``content`` has the tendencies of heat and salt, and ``volume`` has the change of volume. The
    heat and salt that only fill the new volume change no density, so they are taken out. ``change``
    says whether new volume holds any, since under a linear free surface it does not.
    """
    # As a part of "water", a volume takes out its salt. As one of "mass heat", it takes out its
    # heat.
    filling = [
        part._replace(of=of)
        for part in change.holding_tracers(volume)
        for of in ("water", "mass heat")
    ]
    return {AddedContent(cause): [*content, *filling], **volume_terms(cause, volume)}


def gain_by_volume(records: Records, cause: str, edges: Floats, skipna: bool) -> Floats | float:
    """The volume that a ``cause`` adds to the water that is denser than each class.

    It is 0.0 if the cause has no parts.
    """
    term = SummedTerm(records, AddedVolume(cause), skipna)
    return term.in_denser_water(edges) if term else 0.0


def gain_by_content(records: Records, cause: str, edges: Floats, skipna: bool) -> Floats:
    """What `content_terms` adds to the water that is denser than each class.

    That is the transformation by the added heat and salt, plus the added volume.
    """
    term = SummedTerm(records, AddedContent(cause), skipna)
    return term.rate(edges) + gain_by_volume(records, cause, edges, skipna)


def snapshot_sums(
    rates: Rates, density: BinningVariable, snapshots: Snapshots, change: VolumeChange
) -> dict[Hashable, CellSum[Values]]:
    """The volume by class at the "start" and at the "end" of each period.

    A cell counts only if it has a density in both snapshots and in the time mean.
    """
    densities = snapshots.at_ends(_density_of(rates, density, snapshots.state))
    # Each end's binning also needs the density at the other end, and that of the time mean.
    opposite_densities = densities.end, densities.start
    return {
        name: CellSum(
            binnings=(rates.binning(values, opposite, rates.response.density),),
            terms={_STORED: thickness},
            with_moments=(_STORED,),
        )
        for name, values, opposite, thickness in zip(
            Ends._fields, densities, opposite_densities, change.thickness, strict=True
        )
    }


def between_snapshots(records: Records, edges: Floats, seconds: Floats, skipna: bool) -> Floats:
    """The rate at which the volume denser than each class changes between the snapshots.

    ``seconds`` is the length of each period. The last two axes of the result are region and class.
    """
    terms = (SummedTerm(records, _STORED, skipna, [name]) for name in Ends._fields)
    start, end = (term.in_denser_water(edges) for term in terms)
    return (end - start) / seconds[..., None, None]


def _density_of(rates: Rates, density: BinningVariable, state: Ocean) -> Values:
    """The binning variable in the snapshots: computed from their tracers, or found by name.

    ``state`` is the ocean of the snapshots, and ``density`` is the user's name or array.
    """
    role = response.tracer_role(rates.ocean, density)  # "salinity", "temperature" or None
    if rates.density_function and not role:
        has_levels = True
        return rates.density_function(state, state.tracers, has_levels)
    name: Any = density.name if isinstance(density, xr.DataArray) else density
    name = state.roles.tracers[role].name if role else name
    if name not in state.ds.variables:
        raise OceanError(
            f"The snapshots need the label too, as a variable of its name, {name!r}. For "
            "'gamma_omega', you can give one base= for all instead."
        )
    return classes.classify(state, state.ds[name], rates.edges).values
