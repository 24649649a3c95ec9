"""Data of the sea surface alone, as a dataset with one level.

A role is what a variable is used as, such as "salinity", and `Roles` records them all. A tracer's
kind is, for example, "practical" or "potential". `settings.write` returns the dataset with settings
added, as if the user had configured them, and ``named`` has the variables so chosen.
``producers.pattern(role)`` matches the names that known models and data products use for a role.
"""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ...errors import Configure, NoCastsError, OceanError, listing
from .. import producers
from ..metadata import cf, plain, settings
from ..metadata.conventions import TRACERS
from ..metadata.evidence import matches
from ..roles import Roles, find_roles
from ..tracers import tracers
from . import depths, geometry, s_coordinates, vertical

_LEVEL = "level at the sea surface"  # the name of the new dimension
_NEAR_SURFACE = 15.0  # m: a level above this is taken as the surface, as in gridded observations
_DEEPEST_TOP = 150.0  # m: the middle of a very coarse top cell
_KINDS = {"salinity": "practical", "temperature": "potential"}  # assumed if none is stated


def with_a_level(ds: xr.Dataset) -> xr.Dataset:
    """The dataset itself if it has profiles; otherwise with its tracers put on one level."""
    # `plain.dataset` turns text, pint quantities and packed values into plain numbers.
    ds = _with_surface_tracers(plain.dataset(ds))
    try:
        find_roles(ds)  # called only to see whether it finds a vertical dimension
    except NoCastsError:
        chosen = tracers.choose(ds, settings.read(ds).named)
        pair = {role: tracer.name for role, tracer in chosen.items()}
        return settings.write(on_one_level(ds, list(pair.values())), pair)
    return ds


def on_one_level(ds: xr.Dataset, names: list[Hashable]) -> xr.Dataset:
    """The dataset with these variables on a vertical dimension of one level.

    The level is at the depth of the dataset's scalar vertical coordinate, or at 0 m if it has none.
    """
    dims = max((ds.variables[name].dims for name in names), key=len)
    # Asking for candidates on no dimensions finds the scalar ones.
    scalar_depths = [
        name
        for name in vertical.candidates(ds, {}, ())
        if name in ds.coords and not s_coordinates.is_parametric(name, ds.variables[name])
    ]
    level = (
        ds.variables[scalar_depths[0]] if scalar_depths else xr.Variable((), 0.0, {"units": "m"})
    )
    attrs = {"units": level.attrs.get("units", "m"), "positive": "down"}
    # The new dimension goes after any times and ensemble members, and before the horizontal ones.
    order = dict.fromkeys([*vertical.step_dims(ds, dims), _LEVEL, *dims])
    on_level = {
        name: ds.variables[name].set_dims([d for d in order if d in (_LEVEL, *ds[name].dims)])
        for name in names
    }
    bounds = level.attrs.get("bounds")
    if bounds in ds.variables and ds.variables[bounds].shape == (2,):
        attrs["bounds"] = bounds
        on_level[bounds] = abs(ds.variables[bounds]).set_dims([_LEVEL, *ds[bounds].dims])
    if "edges" in level.attrs:  # MOM's name for the variable of all the interfaces
        attrs["edges"] = level.attrs["edges"]
    ds = ds.drop_vars(scalar_depths).assign(on_level)
    ds = ds.assign_coords({_LEVEL: (_LEVEL, np.abs([level.values]), attrs)})
    return settings.write(ds, {"vertical": _LEVEL, "vertical_dim": _LEVEL})


def top_level(roles: Roles) -> xr.Dataset:
    """The dataset cut to its shallowest level, if that is the top of every column.

    It is returned whole if it may have ice shelves, or if its levels differ between columns.
    """
    ds = roles.ds
    levels = _plain_levels(roles)
    has_ice_shelves = any(matches(producers.pattern("top"), name) for name in ds.variables)
    if has_ice_shelves or levels is None:
        return ds
    top = int(np.nanargmin(levels))
    cut = ds.isel({roles.zdim: slice(top, top + 1)})
    return settings.write(cut, {"vertical_dim": roles.zdim})


def require_top(roles: Roles, flux: str) -> None:
    """Raise an error if the upper levels have been cut away. ``flux`` names the surface flux."""
    if s_coordinates.lacks_top(roles.ds, roles.zdim):
        raise OceanError(
            f"{flux!r} acts at the sea surface, but the top level is not in the dataset. Keep it, "
            "or drop that flux. In ROMS the top level is the last: ds.isel(s_rho=-1)"
        )
    levels = _plain_levels(roles)
    if levels is not None and _start_below_surface(roles, levels):
        raise OceanError(
            f"{flux!r} acts at the sea surface, but the shallowest level is at about "
            f"{np.nanmin(levels):.0f} m. Keep the upper levels, or drop that flux."
        )


def _start_below_surface(roles: Roles, levels: np.ndarray) -> bool:
    """Whether there must be cells above the shallowest of the ``levels``, which are in metres."""
    first, *deeper = np.sort(levels)
    if first <= _NEAR_SURFACE or first > _DEEPEST_TOP:
        return bool(first > _DEEPEST_TOP)
    # With equal cells, the first level is half of their spacing deep, and the second 1.5 times it.
    if deeper and first > 1.4 * (deeper[0] - first):
        return True
    # The top of a second cell is at about two thirds of its centre's depth, and that of a first
    # cell at about 0. So look for a top at more than 0.4 of it. Lazy variables are not computed.
    coordinate = roles.ds.variables[roles.vertical.name]
    interfaces = _interfaces(roles.ds, coordinate)
    if interfaces is not None and interfaces.chunks is None:
        share_of_depth = abs(interfaces) / abs(coordinate.values).min()
        return bool(((share_of_depth > 0.4) & (share_of_depth < 0.9)).any())
    stated = geometry.thickness(roles)
    if stated and stated.values.ndim == 1 and stated.values.chunks is None:
        return bool(first - stated.values.values[np.nanargmin(levels)] / 2 > 0.4 * first)
    return False


def _interfaces(ds: xr.Dataset, coordinate: xr.Variable) -> xr.Variable | None:
    """The variable that a vertical coordinate names as its CF bounds, or as MOM's edges."""
    return ds.variables.get(coordinate.attrs.get("bounds", coordinate.attrs.get("edges")))


def _plain_levels(roles: Roles) -> np.ndarray | None:
    """The levels' depths in m or pressures in dbar; None unless all columns share them."""
    name = roles.vertical.name
    if roles.vertical.kind in ("depth", "pressure") and roles.ds.variables[name].dims == (name,):
        return depths.values(roles.ds, roles.vertical).values
    return None


def _with_surface_tracers(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with surface fields, such as "tos", configured as any tracers that it lacks.

    A surface field that the user named is also given its kind. Two candidates are an error.
    """
    named = settings.read(ds).named
    new_settings: dict[str, Hashable] = {}
    for role, default_kind in _KINDS.items():
        if role in named or not tracers.candidates(ds, role):
            names = [named[role]] if role in named else list(ds.data_vars)
            at_surface = [name for name in names if _is_at_surface(ds, role, name)]
            # Leave out a variable whose kind the user has already confirmed.
            at_surface = [
                name for name in at_surface if tracers.CONFIRMED not in ds.variables[name].attrs
            ]
            if len(at_surface) > 1:
                raise OceanError(
                    f"{listing(at_surface)} could each be the {role}. Name one: ",
                    Configure(**{role: at_surface[0]}),
                )
            if at_surface:
                # The kind is the first whose pattern occurs in any of the variable's attributes.
                words = " ".join(map(str, ds.variables[at_surface[0]].attrs.values())).lower()
                stated_kinds = (
                    kind
                    for kind, (_, pattern) in TRACERS[role].kinds.items()
                    if re.search(pattern, words)
                )
                new_settings |= {
                    role: at_surface[0],
                    f"{role}_kind": next(stated_kinds, default_kind),
                }
    return settings.write(ds, new_settings) if new_settings else ds


def _is_at_surface(ds: xr.Dataset, role: str, name: Hashable) -> bool:
    """Whether a variable is the surface salinity or temperature, by its standard name or its name.

    The standard name is "sea_surface_" and the role, perhaps with "foundation", "skin" or "subskin"
    between them.
    """
    standard = cf.standard_names(ds).get(name, "")
    by_standard_name = re.fullmatch(rf"sea_surface_(foundation_|(sub)?skin_)?{role}", standard)
    return bool(by_standard_name) or matches(producers.pattern(f"surface_{role}"), name)
