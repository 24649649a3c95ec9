"""The points midway between the levels: their dimension and their coordinates."""

from __future__ import annotations

import xarray as xr

from ..core.metadata import attributes
from ..core.variables import between, renamed
from ..errors import OceanError
from ..kernels.column.pairs import middle_pressures
from ..run import Output, apply_one
from .ocean import Ocean


def dim(ocean: Ocean) -> str:
    """The name of the mid-point dimension, such as "depth_mid"."""
    return f"{ocean.zdim}_mid"


def sizes(ocean: Ocean) -> dict:
    """The size of the mid-point dimension. Data with a single level raise an error."""
    if ocean.ds.sizes[ocean.zdim] < 2:
        raise OceanError(f"There is one level along {ocean.zdim!r}, so there is no mid-point.")
    return {dim(ocean): ocean.ds.sizes[ocean.zdim] - 1}


def put_between_levels(variable: xr.Variable, ocean: Ocean) -> xr.Variable:
    """A variable of mid-point values, with its vertical dimension renamed to the mid-points'."""
    return renamed(variable, {ocean.zdim: dim(ocean)})


def may_be_empty(ocean: Ocean) -> bool:
    """Whether each cast has pressures of its own, and so may lack some levels."""
    return ocean.roles.vertical.kind == "pressure" and ocean.roles.vertical.name != ocean.zdim


def coords(ocean: Ocean, *, past_empty_levels: bool = False) -> dict[str, xr.Variable]:
    """The coordinates of the mid-points, by name.

    They are the mean of each pair of values of the vertical index, if that is numeric, and
    "pressure_mid". With ``past_empty_levels``, each level is paired with the next one that has a
    pressure.
    """
    by_name = {}
    index = ocean.ds.variables.get(ocean.zdim)
    if index is not None and index.dtype.kind in "fiu":
        middle = put_between_levels(
            between(index.to_base_variable().astype(float), ocean.zdim), ocean
        )
        # An s-coordinate is not a depth, so its mid-points must not pass for a vertical axis.
        kept = ("units", "positive", "axis") if ocean.roles.vertical.kind != "formula" else ()
        middle.attrs = {key: index.attrs[key] for key in kept if key in index.attrs}
        middle.attrs["long_name"] = f"{ocean.zdim} midway between levels"
        by_name[dim(ocean)] = middle
    if past_empty_levels and may_be_empty(ocean):
        options: dict = {"core": {"p": [ocean.zdim]}, "sizes": sizes(ocean)}
        pressure = apply_one(
            middle_pressures, {"p": ocean.pressure}, Output([dim(ocean)]), **options
        )
    else:
        pressure = put_between_levels(between(ocean.pressure, ocean.zdim), ocean)
    # A coordinate that has the name of its dimension must be one-dimensional.
    if dim(ocean) != "pressure_mid" or pressure.ndim == 1:
        pressure.attrs = attributes("pressure_mid")
        by_name["pressure_mid"] = pressure
    return by_name
