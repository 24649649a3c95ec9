"""The ocean, classes and cargo of a transport, on the model's levels or in its own layers."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import xarray as xr
from numpy.typing import ArrayLike

from ...errors import OceanError
from ...kernels.jit import Floats
from ...kernels.totals.halves import Varies
from ...ocean import Ocean
from ...reading.flow import density_layers, flow_choice
from ...run.windows import cut
from ..density import labels
from ..surfaces.isosurfaces import anomaly
from . import carrying, classes
from .carrying import Cargo, Carried
from .classes import CLASS, Classes, Label


class Setting(NamedTuple):
    """``edges`` are the result's. In layers, those of ``label`` are the stand-in's depths."""

    ocean: Ocean
    label: Classes
    edges: Floats
    carried: list[Carried]
    in_layers: bool

    @property
    def method(self) -> str:
        classed = (
            "in the model's own classes"
            if self.in_layers
            else "classed by the mean label of two cells"
        )
        return f"flow through the faces, from {{}}; {classed}"


def prepare(
    ds: xr.Dataset,
    density: Label,
    edges: ArrayLike,
    cargo: Cargo,
    least: int,
    narrowed: Callable[[Ocean], Ocean],
) -> Setting:
    """``narrowed`` gives the part of an ocean that is needed."""
    layers = density_layers.find(ds, density, labels.sigma_pressure(density))
    if layers is None:
        ocean = narrowed(_on_levels(ds, density))
        label = classes.classify(ocean, density, edges, least=least)
        return Setting(ocean, label, label.edges, carrying.parse(ocean, cargo), False)
    ocean = narrowed(Ocean(density_layers.stand_in(layers)))
    bounds = classes.checked(
        anomaly(xr.Variable(CLASS, classes.checked(edges, least))).values, least
    )
    attrs = {"long_name": "potential density anomaly of the model's classes", "units": "kg m-3"}
    attrs["defined_by"] = str(density)
    label = Classes(ocean.depth, Varies.AS_DEPTH, bounds + density_layers.OFFSET, attrs, True)
    carried = _carried_in_layers(layers, cargo)
    return Setting(
        ocean,
        label,
        bounds,
        [one._replace(values=cut(one.values, ocean.window)) for one in carried],
        True,
    )


def ocean_or_stand_in(ds: xr.Dataset) -> Ocean:
    """The ocean of a dataset, even if that has only a flow in a model's own classes."""
    try:
        return Ocean(ds)
    except OceanError:
        if (layers := density_layers.first_in(ds)) is None:
            raise
        return Ocean(density_layers.stand_in(layers))


def _on_levels(ds: xr.Dataset, density: Label) -> Ocean:
    try:
        ocean = Ocean(ds)
    except OceanError:
        density_layers.require_not_only_in_layers(ds, density)
        raise
    if not flow_choice.sources(ocean.roles):
        density_layers.require_not_only_in_layers(ds, density)
    return ocean


def _carried_in_layers(layers: density_layers.DensityLayers, cargo: Cargo) -> list[Carried]:
    if not isinstance(cargo.carry, xr.DataArray) and not cargo.carry:
        return []
    ocean = Ocean(density_layers.with_tracers(layers))
    return carrying.parse(ocean, cargo)
