"""Dynamic height, geostrophic streamfunctions on a surface, and geostrophic velocity."""

from __future__ import annotations

from typing import Any

import xarray as xr

from ..core.apply import Output, apply
from ..core.checks import choice, reference_pressure
from ..errors import NoGridError, OceanError
from ..kernels.column import integrals
from ..kernels.jit import Floats
from ..kernels.surface import geostrophy as kernels
from ..ocean import Ocean, results
from ..ocean.alignment import on_tracers
from ..ocean.columns import integrated
from ..ocean.surface import Surface
from ..reading import units
from ..reading.grid import NODES

METHODS = {
    "mcdougall_klocker": "McDougall and Klocker (2010), by least squares",
    "montgomery": "Montgomery (1937)",
    "zhang_hogg": "Zhang and Hogg (1992)",
    "cunningham": "Cunningham (2000)",
}


def dynamic_height(ocean: Ocean, p_ref: Any) -> xr.DataArray:
    column = integrated(ocean, integrals.GEOPOTENTIAL)
    heights = _height(ocean, ocean.pressure, column) - _reference_height(ocean, p_ref)
    method = "integral of the specific volume anomaly along the interpolated cast"
    found = results.described(ocean, {"dynamic_height": heights}, method, **_noted(p_ref))
    return results.array(ocean, found)


def streamfunction(placed: Surface, method: str, p_ref: Any) -> dict[str, xr.Variable]:
    ocean = placed.ocean
    choice("method", method, METHODS)
    reference = _reference_height(ocean, p_ref)
    fields = {"p": placed.p, "s": placed.s, "t": placed.t, "column": _column(ocean, placed.p)}
    if method == "mcdougall_klocker":
        found = ocean.grid.across(
            kernels.mcdougall_klocker,
            fields | {"reference": reference},
            {"streamfunction": NODES},
            eos=ocean.eos,
        )
    else:
        inputs = fields | _reference_parcel(placed, method)
        psi = apply(kernels.closed_form, inputs, {"psi": Output()}, eos=ocean.eos, method=method)
        found = {"streamfunction": psi["psi"] - reference}
    return placed.described(found, METHODS[method], **_noted(p_ref))


def geostrophic_velocity(placed: Surface, psi: xr.Variable, p_ref: Any) -> dict[str, xr.Variable]:
    ocean = placed.ocean
    if ocean.lat is None:
        raise OceanError(
            "Geostrophic velocity needs a latitude, for the Coriolis parameter. One value will do: "
            "ds = ds.assign_coords(lat=45.0)"
        )
    p, s, t = ocean.casts
    level = _reference_pressure(ocean, p_ref)
    first = Surface(ocean, level, {}).interpolate(p, p, s, hold=True)
    found = ocean.grid.across(
        kernels.geostrophic,
        {"psi": psi, "lat": ocean.grid.static(ocean.lat), "p_ref": level, "unseen": first - level},
        {"u_geo": NODES, "v_geo": NODES},
        casts={"s": s, "t": t, "p": p} if set(level.dims) & set(ocean.grid.dims) else {},
        eos=ocean.eos,
        pchip=ocean.pchip,
    )
    kept = {key: psi.attrs[key] for key in ("method", "reference_pressure")}
    return placed.described(found, **kept)


def _reference_parcel(placed: Surface, method: str) -> dict[str, xr.Variable]:
    """A δ-surface's own parcel; otherwise the standard one, or for Zhang and Hogg a typical one."""
    ocean, label = placed.ocean, placed.coords.get("surface")
    s0, t0 = kernels.standard_parcel(ocean.eos)
    parcel = {"p0": xr.Variable((), 0.0), "s0": xr.Variable((), s0), "t0": xr.Variable((), t0)}
    if method == "zhang_hogg":
        fields = {"p": placed.p, "s": placed.s, "t": placed.t}
        try:
            parcel = ocean.grid.across(
                kernels.typical_parcel, fields, dict.fromkeys(parcel, Output())
            )
        except NoGridError:  # casts that form no grid have no areas to weight by
            lateral = [
                dim for dim in placed.p.dims if ocean.lat is not None and dim in ocean.lat.dims
            ]
            parcel = {f"{name}0": values.mean(lateral) for name, values in fields.items()}
    if label is not None and "reference_salinity" in label.attrs:
        parcel["s0"] = xr.Variable((), label.attrs["reference_salinity"])
        parcel["t0"] = xr.Variable((), label.attrs["reference_temperature"])
    return parcel


def _noted(p_ref: Any) -> dict[str, Any]:
    field = isinstance(p_ref, xr.DataArray | str)
    return {"reference_pressure": "varies by column" if field else float(p_ref)}


def _reference_pressure(ocean: Ocean, p_ref: Any) -> xr.Variable:
    if isinstance(p_ref, str) and p_ref in ocean.ds.variables:
        p_ref = ocean.ds[p_ref]
    if not isinstance(p_ref, xr.DataArray):
        return xr.Variable((), reference_pressure(p_ref))
    if ocean.zdim in p_ref.dims:
        raise OceanError(f"p_ref must be one pressure a column, without {ocean.zdim!r}.")
    return units.converted("p_ref", on_tracers(ocean, p_ref, "p_ref"), "pressure").astype(float)


def _reference_height(ocean: Ocean, p_ref: Any) -> xr.Variable:
    p = _reference_pressure(ocean, p_ref)
    return _height(ocean, p, _column(ocean, p))


def _height(ocean: Ocean, p: xr.Variable, column: xr.Variable) -> xr.Variable:
    inputs = {"column": column, "p": p}
    return apply(kernels.dynamic_height, inputs, {"psi": Output()}, eos=ocean.eos)["psi"]


def _column(ocean: Ocean, where: xr.Variable) -> xr.Variable:
    """∫₀^P v dP′ down the casts, to one pressure in each."""
    options = {"eos": ocean.eos, "pchip": ocean.pchip}
    return ocean.down(
        _to_one, ocean.casts._asdict(), {"where": where}, {"column": Output()}, **options
    )["column"]


def _to_one(where: Floats, **others: Any) -> Floats:
    return integrals.down_to(where=where[..., None], kind=integrals.GEOPOTENTIAL, **others)[..., 0]
