"""Dynamic height, geostrophic streamfunctions on a surface, and geostrophic velocity.

p, s and t are pressure, salinity and temperature, and ``psi`` is a streamfunction. ``p_ref`` is the
reference level: a pressure in dbar, an array or a variable's name with one for each column, or
`DEEPEST_COMMON`. ``column`` is the integral ∫₀^P v dP′ of specific volume down a cast.
"""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import xarray as xr

from ...core.checks import choice, reference_pressure
from ...errors import NoGridError, OceanError
from ...kernels.column import integrals
from ...kernels.jit import Floats
from ...kernels.surface import geostrophy as kernels
from ...ocean import Ocean, gate, results
from ...ocean.columns import has_top, integrated
from ...ocean.memory import require_snapshot
from ...ocean.surface import Surface
from ...run import OnGrid, Output, apply_one, per_column, per_snapshot

Streamfunction = Literal[
    "mcdougall_klocker", "montgomery", "zhang_hogg", "cunningham", "pressure_gradient"
]
ReferencePressure = float | str | xr.DataArray
DEEPEST_COMMON = "deepest_common"  # a cast's deepest valid level; of two casts, the shallower
METHODS = {
    "mcdougall_klocker": "McDougall and Klocker (2010), by least squares",
    "montgomery": "Montgomery (1937)",
    "zhang_hogg": "Zhang and Hogg (1992)",
    "cunningham": "Cunningham (2000)",
    "pressure_gradient": "differences at constant pressure, by least squares",
}


def dynamic_height(ocean: Ocean, p_ref: ReferencePressure) -> xr.DataArray:
    """The dynamic height anomaly on the levels, relative to ``p_ref``.

    It is NaN in a cast that starts too far below ``p_ref``.
    """
    column = integrated(ocean, integrals.GEOPOTENTIAL)
    heights = _height(ocean, ocean.pressure, column) - _reference_height(ocean, p_ref)
    heights = heights.where(has_top(ocean, reference_level(ocean, p_ref)))
    method = "integral of the specific volume anomaly along the interpolated cast"
    variables = results.described(
        ocean, {"dynamic_height": heights}, method, **_reference_attribute(p_ref)
    )
    return results.array(ocean, variables)


def streamfunction(
    surface: Surface, method: Streamfunction, p_ref: ReferencePressure
) -> dict[str, xr.Variable]:
    """The geostrophic streamfunction on the surface, relative to ``p_ref``, by this ``method``.

    Two methods solve a least-squares problem over the whole grid. The others are closed formulas,
    which are evaluated column by column.
    """
    ocean = surface.ocean
    choice("method", method, METHODS)
    reference = _reference_height(ocean, p_ref)
    fields = {"p": surface.p, "s": surface.s, "t": surface.t}
    if method != "pressure_gradient":
        fields["column"] = _geopotential(ocean, surface.p)
    if method == "pressure_gradient":
        require_snapshot(ocean.grid)  # all the casts of a time step must fit in memory
        solved = per_snapshot(
            ocean,
            kernels.pressure_gradient,
            {"streamfunction": OnGrid()},
            fields={"p": surface.p, "reference": reference},
            casts={"water": ocean.casts},
            eos=ocean.eos,
        )
    elif method == "mcdougall_klocker":
        solved = per_snapshot(
            ocean,
            kernels.mcdougall_klocker,
            {"streamfunction": OnGrid()},
            fields=fields | {"reference": reference},
            eos=ocean.eos,
        )
    else:
        inputs = fields | _reference_parcel(surface, method)
        psi = apply_one(kernels.closed_form, inputs, eos=ocean.eos, method=method)
        solved = {"streamfunction": psi - reference}
    return surface.described(solved, METHODS[method], **_reference_attribute(p_ref))


def where_cast_has_top(
    surface: Surface, psi: results.Variables, p_ref: ReferencePressure
) -> dict[str, xr.Variable]:
    """The streamfunction, with NaN where the cast starts too far below ``p_ref``."""
    is_known = has_top(surface.ocean, reference_level(surface.ocean, p_ref))
    masked = {name: (values.where(is_known), values.attrs) for name, values in psi.items()}
    return {name: xr.Variable(v.dims, v.data, attrs) for name, (v, attrs) in masked.items()}


def geostrophic_velocity(
    surface: Surface,
    method: Streamfunction,
    p_ref: ReferencePressure,
    psi: xr.Variable | None = None,
) -> dict[str, xr.Variable]:
    """The geostrophic velocity on the surface, relative to ``p_ref``.

    ``psi`` is the method's streamfunction, if the caller has it already.
    """
    ocean = surface.ocean
    lat = latitude(ocean)
    level = reference_level(ocean, p_ref)
    # The pressure in each cast that is nearest to the reference level. If the cast starts below
    # that level, their difference is how much water is missing at its top.
    nearest_in_cast = Surface(ocean, level).interpolate(ocean.profiles(ocean.pressure), extend=True)
    fields = {"lat": ocean.grid.static(lat), "p_ref": level, "missing_top": nearest_in_cast - level}
    by_pressure_gradient = choice("method", method, METHODS) == "pressure_gradient"
    if by_pressure_gradient:
        # The kernel takes the differences on the surface itself, so psi has only the reference.
        fields |= {"p": surface.p, "psi": -_reference_height(ocean, p_ref)}
    else:
        fields["psi"] = (
            streamfunction(surface, method, p_ref)["streamfunction"] if psi is None else psi
        )
    level_varies_by_column = bool(set(level.dims) & set(ocean.grid.dims))
    needs_casts = by_pressure_gradient or level_varies_by_column
    current = per_snapshot(
        ocean,
        kernels.geostrophic,
        {"u_geo": OnGrid(), "v_geo": OnGrid(), "status": OnGrid(dtype=np.int8)},
        fields=fields | {"surface_status": surface.status},
        casts={"water": ocean.casts} if needs_casts else {},
        eos=ocean.eos,
    )
    variables = surface.described(current, METHODS[method], **_reference_attribute(p_ref))
    for name in ("u_geo", "v_geo"):
        variables[name].attrs["long_name"] += f", relative to {reference_in_words(p_ref)}"
    return variables


def reference_in_words(p_ref: ReferencePressure) -> str:
    """The reference level as a phrase for attributes, such as "2000 dbar"."""
    if isinstance(p_ref, str) and p_ref == DEEPEST_COMMON:
        return "the deepest common level"
    if isinstance(p_ref, xr.DataArray | str):
        return "a pressure that varies by column"
    return f"{reference_pressure(p_ref):g} dbar"


def latitude(ocean: Ocean) -> xr.Variable:
    """The latitude of the columns. It is an error if the dataset has none."""
    if ocean.roles.lat is None:
        raise OceanError(
            "Geostrophic velocity needs a latitude, for the Coriolis parameter. One value will do: "
            "ds = ds.assign_coords(lat=45.0)"
        )
    return ocean.roles.lat


def _reference_parcel(surface: Surface, method: Streamfunction) -> dict[str, xr.Variable]:
    """The reference parcel (p0, s0, t0) of a closed-form streamfunction.

    It is the standard parcel, or for Zhang and Hogg one that is typical of the surface. A surface
    of specific volume anomaly supplies the salinity and temperature that define it.
    """
    ocean = surface.ocean
    coordinate = surface.coords.get("surface")
    s0, t0 = kernels.standard_parcel(ocean.eos)
    parcel = {"p0": xr.Variable((), 0.0), "s0": xr.Variable((), s0), "t0": xr.Variable((), t0)}
    if method == "zhang_hogg":
        fields = {"p": surface.p, "s": surface.s, "t": surface.t}
        try:
            outputs = dict.fromkeys(parcel, Output())
            parcel = per_snapshot(ocean, kernels.typical_parcel, outputs, fields=fields)
        except NoGridError:  # casts that form no grid have no areas to weight by
            lateral = [
                dim
                for dim in surface.p.dims
                if ocean.roles.lat is not None and dim in ocean.roles.lat.dims
            ]
            parcel = {f"{name}0": values.mean(lateral) for name, values in fields.items()}
    if coordinate is not None and "reference_salinity" in coordinate.attrs:
        parcel["s0"] = xr.Variable((), coordinate.attrs["reference_salinity"])
        parcel["t0"] = xr.Variable((), coordinate.attrs["reference_temperature"])
    return parcel


def _reference_attribute(p_ref: ReferencePressure) -> dict[str, Any]:
    is_field = isinstance(p_ref, xr.DataArray | str)
    return {"reference_pressure": "varies by column" if is_field else float(p_ref)}


def reference_level(ocean: Ocean, p_ref: ReferencePressure) -> xr.Variable:
    """The reference pressure in dbar: one value, or one per column."""
    if isinstance(p_ref, str) and p_ref == DEEPEST_COMMON:
        # The deepest valid pressure of each cast, and 0 on land.
        return ocean.pressure.where(ocean.casts.s.notnull(), -1).max([ocean.zdim]).clip(0)
    if not isinstance(p_ref, xr.DataArray | str):
        return xr.Variable((), reference_pressure(p_ref))
    return gate.by_column(ocean, p_ref, "p_ref", quantity="pressure", any_time=True).variable


def _reference_height(ocean: Ocean, p_ref: ReferencePressure) -> xr.Variable:
    """The dynamic height anomaly at the reference level, relative to the sea surface."""
    p = reference_level(ocean, p_ref)
    if not p.ndim and p.chunks is None and p == 0:
        return p  # at the sea surface the height is zero too, and no integral is needed
    return _height(ocean, p, _geopotential(ocean, p))


def _height(ocean: Ocean, p: xr.Variable, column: xr.Variable) -> xr.Variable:
    """The dynamic height anomaly at ``p``, relative to the sea surface."""
    inputs = {"column": column, "p": p}
    return apply_one(kernels.dynamic_height, inputs, eos=ocean.eos)


def _geopotential(ocean: Ocean, where: xr.Variable) -> xr.Variable:
    """∫₀^P v dP′ down the casts, to one pressure in each."""
    return per_column(
        ocean,
        _to_one_pressure,
        {"integral": Output()},
        columns=ocean.casts._asdict(),
        fields={"where": where},
        eos=ocean.eos,
        pchip=ocean.pchip,
    )["integral"]


def _to_one_pressure(where: Floats, **others: Any) -> dict[str, Floats]:
    """The kernel of `_geopotential`. `down_to` takes a list of pressures, here of length one."""
    integrated_to = integrals.down_to(where=where[..., None], kind=integrals.GEOPOTENTIAL, **others)
    return {"integral": integrated_to["integral"][..., 0]}
