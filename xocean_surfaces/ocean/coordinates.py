"""The input's coordinates, corrected so that a result which carries them is valid CF."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import xarray as xr

from ..reading.metadata import units
from ..reading.metadata.evidence import attribute
from ..reading.metadata.settings import PREFIX
from ..reading.vertical import s_coordinates, vertical, visits
from .domain import Domain

_POSITIONS = {"lon": ("longitude", "degrees_east"), "lat": ("latitude", "degrees_north")}
# Attributes that name variables which a result does not carry, or describe the stored values.
_DROPPED = (
    "bounds", "edges", "formula_terms", "ancillary_variables", "climatology", "coordinates",
    "geometry", "grid_mapping", "computed_standard_name", "valid_min", "valid_max", "valid_range",
    "cf_role",
)  # fmt: skip


def identifiers(domain: Domain) -> list[Hashable]:
    """The variables that say where and when each cast was taken, and which it is.

    These are the longitude, the latitude and the time, and for a list of casts such names as a
    station or float number. A result keeps them even if they are not coordinates of the input.
    """
    ds = domain.ds
    names = [place.name for place in domain.roles.position.values()]
    if len(domain.roles.position_dims) <= 1:
        for dim in set(domain.dims) - {domain.zdim}:
            names += visits.cast_names(ds, [dim])
    return names + [
        name
        for name, variable in ds.variables.items()
        if attribute(variable, "standard_name") == "time" and domain.zdim not in variable.dims
    ]


def make_valid(domain: Domain, name: Hashable, variable: xr.Variable) -> None:
    """Correct the attributes and the encoding of a result's own copy of a coordinate.

    The variable is changed in place. It loses the attributes that no longer hold and this package's
    settings. A position, time or depth gains its standard name. A coordinate that CF would misread,
    such as a time without an origin or an s-coordinate without its formula, loses its own.
    """
    attrs = {
        k: v
        for k, v in variable.attrs.items()
        if k not in _DROPPED and not str(k).startswith(PREFIX)
    }
    standard_name = attribute(variable, "standard_name")
    attrs.setdefault("long_name", standard_name or str(name))
    # "lon" or "lat" if this is one of the dataset's positions, and otherwise None.
    role = next((role for role, place in domain.roles.position.items() if place.name == name), None)
    is_time = vertical.is_time(domain.ds, name)
    is_numeric = variable.dtype.kind in "fiu"
    is_undated = is_time and is_numeric and "since" not in units.spelling(variable)
    # Positions in radians, or in degrees west or south, must not be relabelled as degrees east or
    # north. Those of a mesh's cells, such as lonCell, may be in radians without saying so.
    if (
        role
        and not units.spelt(variable, f"{units.RADIANS}|{units.REVERSED_DEGREES}")
        and "cell" not in str(name).lower()
    ):
        attrs["standard_name"], attrs["units"] = _POSITIONS[role]
    elif is_undated or "grid_index" in standard_name or s_coordinates.is_parametric(name, variable):
        attrs = {k: v for k, v in attrs.items() if k not in ("standard_name", "axis", "positive")}
    elif is_time and variable.dtype.kind in "MO":  # datetime64, or cftime objects
        attrs.setdefault("standard_name", "time")
    elif "positive" in attrs and units.scale(variable, "length"):
        attrs.setdefault(
            "standard_name", "height" if attribute(variable, "positive") == "up" else "depth"
        )
    variable.attrs = attrs
    variable.encoding = encoding_of(name, variable)


def encoding_of(name: Hashable, variable: xr.Variable) -> dict[str, Any]:
    """The netCDF encoding of a coordinate.

    CF 1.8 has no 64-bit integers, and allows no fill value in a dimension's coordinate.
    """
    encoding = {k: variable.encoding[k] for k in ("units", "calendar") if k in variable.encoding}
    is_date_or_duration = variable.dtype.kind in "Mm" or "units" in encoding
    if variable.dtype == "int64" or is_date_or_duration:
        fits_int32 = (
            variable.dtype == "int64"
            and not variable.chunks
            and bool(abs(variable.values).max(initial=0) < 2**31)
        )
        encoding["dtype"] = "int32" if fits_int32 else "float64"
    if variable.dtype.kind == "M" and variable.chunks:  # xarray cannot choose units for these
        encoding.setdefault("units", "seconds since 1970-01-01")
    return encoding | ({"_FillValue": None} if variable.dims == (name,) else {})


def time_dims(ds: xr.Dataset) -> set[Hashable]:
    """The time dimension, if any. It is saved as unlimited, so that CF lets others follow it."""
    times = [dim for dim in ds.dims if vertical.is_time(ds, dim)]
    return set(times[:1])  # classic netCDF allows only one unlimited dimension
