"""Assemble results: add coordinates, dimension order and attributes to bare variables."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from ..core.metadata import GLOBAL_ATTRIBUTES, QUANTITIES, attributes
from ..errors import OceanError
from . import coordinates
from .domain import Domain
from .ocean import with_tracers

Variables = Mapping[str, xr.Variable]
# Bytes. With an unlimited dimension netCDF caches this much of each variable, which would make the
# memory of a large lazy write grow with its steps.
_SMALL = 2**26


def described(
    domain: Domain, variables: Variables, method: str, **extra: Any
) -> dict[str, xr.Variable]:
    """Variables under their output names, with their standard attributes and their provenance.

    Each key is an entry of ``QUANTITIES``, the table of outputs, or else "salinity" or
    "temperature". A key such as "name:variant" picks a variant's attributes, and is output as
    "name". Every variable also records the ``method``, the equation of state and any ``extra``
    attributes.
    """
    common = {"method": method, "equation_of_state": domain.eos.table, **extra}
    if domain.eos.table == "linear":
        common |= {"alpha": domain.eos.alpha, "beta": domain.eos.beta}
    if domain.settings.boussinesq:
        common["boussinesq_density"] = domain.settings.boussinesq
    by_name = {}
    for key, variable in variables.items():
        variant = key
        if key not in QUANTITIES:  # a tracer, which is described by its kind
            kind = getattr(with_tracers(domain, key).kinds, key)  # such as "absolute"
            variant = f"{key}:{kind}"
        output_name = key.partition(":")[0]
        by_name[output_name] = xr.Variable(
            variable.dims, variable.data, attributes(variant) | common
        )
    return by_name


def dataset(
    domain: Domain, variables: Variables, coords: Mapping[Any, xr.Variable] | None = None
) -> xr.Dataset:
    """A Dataset of these variables in the input's dimension order, with the input's coordinates.

    New dimensions, such as ``surface``, take the place of the vertical one, with ``region`` and
    ``section`` first. A solver's ``iteration`` comes last of all. ``coords`` are the result's own
    coordinates, which replace any of the input's with the same names.
    """
    result_dims = dict.fromkeys(dim for variable in variables.values() for dim in variable.dims)
    # A variable cannot have the name of a dimension, unless it is that dimension's index.
    clashing = [name for name, v in variables.items() if name in result_dims and v.dims != (name,)]
    require_free(domain, *clashing, vertical_too=True)
    new_dims = [
        d for d in result_dims if d != "iteration" and (d not in domain.dims or d in (coords or ()))
    ]
    new_dims.sort(key=lambda dim: dim not in ("region", "section"))
    vertical_axis = domain.dims.index(domain.zdim)
    before, after = (
        [d for d in part if d not in new_dims]
        for part in (domain.dims[:vertical_axis], domain.dims[vertical_axis:])
    )
    order = dict.fromkeys([*before, *new_dims, *after, "iteration"])

    def arranged(variable: xr.Variable) -> xr.Variable:
        return variable.transpose(*(dim for dim in order if dim in variable.dims))

    ds = domain.ds
    identifiers = coordinates.identifiers(domain)
    new_coords = {
        name: arranged(value)
        for name, value in (coords or {}).items()
        if set(value.dims) <= result_dims.keys()
    }
    kept_coords: list[Hashable] = [
        name
        for name, variable in ds.variables.items()
        if (name in ds.coords or name in identifiers)
        and set(variable.dims) <= result_dims.keys() & {*before, *after}
        and name not in (*variables, *new_coords, *new_dims)
    ]
    result = (
        ds.drop_vars([name for name in ds.variables if name not in kept_coords])
        .set_coords(kept_coords)
        .copy()
    )
    for name, variable in result.variables.items():
        coordinates.make_valid(domain, name, variable)
    result = result.assign(
        {name: arranged(value) for name, value in variables.items()} | new_coords
    )
    result = result.set_coords(list(new_coords))
    for name in new_coords:
        result.variables[name].encoding = coordinates.encoding_of(name, result.variables[name])
    result.encoding = {}
    # Time is saved as an unlimited dimension, except in a large lazy result; see _SMALL.
    if result.nbytes < _SMALL or not any(v.chunks for v in result.variables.values()):
        result.encoding["unlimited_dims"] = coordinates.time_dims(result)
    result.attrs = dict(GLOBAL_ATTRIBUTES)
    return result


def array(
    domain: Domain, variables: Variables, coords: Mapping[Any, xr.Variable] | None = None
) -> xr.DataArray:
    """`dataset` for a single variable, which is returned as a DataArray."""
    (name,) = variables
    return dataset(domain, variables, coords)[name]


def require_free(domain: Domain, *names: Hashable, vertical_too: bool = False) -> None:
    """Raise an error if the dataset has a dimension with a name that the result needs.

    The vertical dimension may have such a name, unless ``vertical_too``.
    """
    for name in names:
        if name in domain.dims and (vertical_too or name != domain.zdim):
            raise OceanError(
                f"The result needs the name {name!r}, which is a dimension of the dataset. "
                f"Rename the dataset's: ds = ds.rename({{{name!r}: 'my_{name}'}})"
            )


def inherited(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """The attributes of a user's variable that still hold when it is interpolated."""
    return {k: attrs[k] for k in ("long_name", "standard_name", "units") if k in attrs}
