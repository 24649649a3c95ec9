"""Which variables are the velocities or transports, and what they hold.

A component is the variable for the role "u" or "v". ``roles`` records which variable is what. A
producer is a model or data product, and a `FlowRecord` has what its table says about one flow.
``producers.pattern(role)`` and ``ranked(role)`` give known models' names for a role.
"""

from __future__ import annotations

import re
from collections.abc import Hashable

import xarray as xr

from ...errors import Configure, OceanError, listing
from .. import producers
from ..metadata import cf, conventions, units
from ..metadata.evidence import CONFIGURED, Found, attribute, description, matches
from ..producers import FlowRecord
from ..roles import Roles
from .quantities import LARGEST


def find_velocities(roles: Roles, *, lone: bool = False, unnamed: bool = False) -> dict[str, Found]:
    """The variables for "u" and "v" on the tracers' levels.

    It is empty unless both are found, or ``lone`` allows just one. With ``unnamed``, a component
    that the user named is left out.
    """
    ds = roles.ds
    named = roles.settings.named
    pair: dict[str, Found] = {}
    standard_names = cf.standard_names(ds)
    for role, accepted in conventions.VELOCITY_STANDARD.items():
        names = producers.ranked(role)
        options = {
            name: "standard_name" if standard_names.get(name) in accepted else "name"
            for name, variable in ds.variables.items()
            if (standard_names.get(name) in accepted or matches("|".join(names), name))
            and is_on_levels(roles, variable)
        }
        # A usual name beats a standard name alone, and a variable averaged onto a mesh's nodes
        # comes last.
        best = [name for name in options if matches("|".join(names), name)] or list(options)
        best = [name for name in best if not matches(producers.pattern("averaged"), name)] or best
        if role in named:
            if not unnamed:
                pair[role] = Found(named[role], CONFIGURED)
        elif len(best) > 1:
            raise OceanError(
                f"{listing(best)} could each be the velocity {role}. Choose, as in: ",
                Configure(**{role: best[0]}),
            )
        elif best:
            pair[role] = Found(best[0], options[best[0]])
    return pair if lone or len(pair) == 2 else {}


def no_velocities(detail: str = "") -> OceanError:
    """The error for a dataset without u and v. ``detail`` is a sentence to add to it."""
    return OceanError(
        f"No pair of velocities on the tracers' levels was found.{detail} Merge them in, or "
        "name them: ",
        Configure(u=..., v=...),
    )


def is_on_levels(roles: Roles, variable: xr.Variable) -> bool:
    """Whether a variable has enough dimensions, none of them the model's classes of density."""
    others = (dim for dim in variable.dims if dim != roles.zdim)
    is_in_classes = any(is_density_class(roles.ds, dim) for dim in others)
    return variable.ndim >= len(roles.dims) and not is_in_classes


def is_density_class(ds: xr.Dataset, dim: Hashable) -> bool:
    """Whether a dimension is one of density classes.

    A hybrid model's layers do not count: they have target densities, but depart from them.
    """
    index = ds.variables.get(dim)
    if index is None or index.dtype.kind not in "fiu":
        return False
    is_hybrid = re.search(conventions.MOVING_LEVELS, attribute(index, "long_name"))
    is_density = units.scale(index, "density") == 1 and not is_hybrid
    return is_density or matches(producers.pattern("density_class"), dim)


def is_geographic(roles: Roles, name: Hashable) -> bool:
    """Whether a component points east or north, rather than along the grid.

    The user's setting decides. Otherwise its name, standard name or long name must say "eastward"
    or the like, and its standard name must not be one such as "sea_water_x_velocity".
    """
    if roles.settings.velocity_axes:
        return roles.settings.velocity_axes == "geographic"
    variable = roles.ds.variables[name]
    standard_name = attribute(variable, "standard_name")
    texts = name, standard_name, description(variable)
    eastward = f"(.*_)?(east|north)ward_.*|{producers.pattern('eastward')}"
    along_grid = re.search("[xy]_(velocity|transport)", standard_name)
    return not along_grid and any(matches(eastward, text) for text in texts)


def quantity_of(variable: xr.Variable, record: FlowRecord | None = None) -> str:
    """The kind of flow: from its units, else its standard name, else its producer's record.

    It is "velocity" (the default), "transport per width", "volume transport" or "mass transport".
    """
    if not units.spelling(variable):
        stated = attribute(variable, "standard_name")
        usual = "kg s-1" if "mass_" in stated else "m3 s-1" if "volume_" in stated else ""
        # A placeholder, only to carry the assumed units to `units.scale`.
        variable = xr.Variable((), 0, {"units": usual or (record.units if record else "")})
    return next((quantity for quantity in LARGEST if units.scale(variable, quantity)), "velocity")
