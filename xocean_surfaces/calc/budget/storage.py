"""The gain of the water that is denser than each class: between snapshots, or from tendencies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...errors import OceanError
from ...kernels.jit import Floats
from ...ocean import Ocean
from ...run import Output, apply
from ..totals import class_sums, classes, completeness
from ..totals.class_sums import Product, Sum
from ..totals.classes import CLASS, Label
from . import response
from .periods import Ends, Snapshots
from .processes import Part
from .rates import Rates
from .volume_change import VolumeChange

Terms = dict[tuple[str, str], list[Part]]


def volume_terms(name: str, volume: Sequence[Part]) -> Terms:
    """What `by_volume` needs summed, for parts that add volume at each cell's own label."""
    return {(name, of): [one._replace(of=of) for one in volume] for of in ("volume", "moment")}


def by_volume(rates: Rates, sums: Mapping[Any, Sum], name: str) -> xr.Variable:
    if (name, "volume") not in sums:
        return 0 * rates.widths
    volume, moment = (sums[name, of].by_class for of in ("volume", "moment"))
    return class_sums.above(volume, moment, rates.edges)


def content_terms(
    name: str, content: Sequence[Part], volume: Sequence[Part], change: VolumeChange
) -> Terms:
    """What `by_content` needs summed, for a change of the cells' heat, salt and volume at once.

    The heat and salt that only fill the new volume change no label.
    """
    carried = [
        one._replace(of=of) for one in change.carrying(volume) for of in ("water", "mass heat")
    ]
    return {(name, "content"): [*content, *carried]} | volume_terms(name, volume)


def by_content(rates: Rates, sums: Mapping[Any, Sum], name: str) -> xr.Variable:
    own = sums[name, "content"]
    doubt = f"Up to {{}} of the sea has no label, or no {name} tendency. It is left out."
    gained = own.inside / rates.widths + by_volume(rates, sums, name)
    return completeness.counted(gained, own.lost, own.sea, doubt)


def labels_at_ends(rates: Rates, density: Label, snapshots: Snapshots) -> Ends:
    """NaN in the cells that lack a label at either end or in the mean."""
    labels = snapshots.at_ends(_label_of(rates, density, snapshots.state))
    inputs = labels._asdict() | {"mean": rates.label.values}
    return Ends(**apply(_always_labelled, inputs, dict.fromkeys(Ends._fields, Output())))


def _always_labelled(start: Floats, end: Floats, mean: Floats) -> dict[str, Floats]:
    is_blank = np.isnan(start) | np.isnan(end) | np.isnan(mean)
    return {
        name: label
        if np.array_equal(np.isnan(label), is_blank)
        else np.where(is_blank, np.nan, label)
        for name, label in (("start", start), ("end", end))
    }


def between(rates: Rates, labels: Ends, change: VolumeChange, seconds: xr.Variable) -> xr.Variable:
    volumes = []
    for label, thickness in zip(labels, change.thickness, strict=True):
        terms = {"volume": [Product(thickness)], "moment": [Product(thickness, label)]}
        where = rates.ocean, label, rates.ocean.thickness
        volume, moment = class_sums.sums(*where, terms, rates.edges, rates.regions).values()
        above = class_sums.above(volume.by_class, moment.by_class, rates.edges)
        doubt = "Up to {} of the cells have no label at some time. See volume_unlabelled."
        volumes.append(completeness.counted(above, volume.lost, volume.sea, doubt))
    return (volumes[1] - volumes[0]) / seconds


def unlabelled(rates: Rates, label: xr.Variable) -> xr.Variable:
    """The volume of the water that has no label."""
    thickness = rates.ocean.thickness
    where = rates.ocean, label.notnull(), thickness, {"volume": [Product(thickness)]}
    by_whether_labelled = class_sums.sums(*where, np.array([0.0, 0.5]), rates.regions)
    return by_whether_labelled["volume"].inside.isel({CLASS: 0})


def _label_of(rates: Rates, density: Label, state: Ocean) -> xr.Variable:
    role = response.tracer_role(rates.ocean, density)
    if rates.labeller and not role:
        return rates.labeller(state).variable
    name: Any = density.name if isinstance(density, xr.DataArray) else density
    name = state.roles.tracers[role].name if role else name
    if name not in state.ds.variables:
        raise OceanError(
            f"The snapshots need the label too, as a variable of its name, {name!r}. For "
            "'gamma_omega', you can give one base= for all instead."
        )
    return classes.classify(state, state.ds[name], rates.edges).values
