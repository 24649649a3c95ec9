"""Settings, kept as attributes of the variables so that they travel with the data."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ..core.checks import choice, flag, number
from ..errors import Configure, OceanError, listing, suggestion
from ..kernels.seawater.eos import equations_of_state
from ..kernels.seawater.formula import Formula
from . import tracers
from .conventions import TRACERS

PREFIX = "neutral_"
ROLES = ("salinity", "temperature", "vertical", "lon", "lat", "u", "v", "mask", "n2", "gravity")
ROLES += ("dx", "dy", "area", "thickness")  # type: ignore[assignment]
_ROLE = PREFIX + "role"


@dataclass(frozen=True)
class Settings:
    """The user's choices. ``named`` maps each role to the variable that the user chose for it."""

    named: dict[str, Hashable] = field(default_factory=dict)
    eos: str = "teos10"
    alpha: float = Formula.alpha
    beta: float = Formula.beta
    boussinesq: float | None = None
    interp: str = "pchip"
    mixed_layer: float | None = 0.03
    n2_floor: float = 1e-8
    max_slope: float = 0.01
    stagger: str | None = None
    stagger_side: str | None = None
    velocity_axes: str | None = None
    wrap: bool | None = None
    fold: bool | None = None

    def changed(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        defaults = vars(Settings(self.named))
        return {key: value for key, value in vars(self).items() if value != defaults[key]}


def _parse_option(key: str, value: Any) -> Any:
    """Validate an option's value, whether the user passed it or it was stored in an attribute."""
    if isinstance(value, str) and key not in (
        "eos",
        "interp",
        "stagger",
        "stagger_side",
        "velocity_axes",
    ):
        value = {"none": None, "true": True, "false": False}.get(value, value)
    if key == "eos":
        return choice(key, value, equations_of_state())
    if key == "interp":
        return choice(key, value, ("pchip", "linear"))
    if key in ("alpha", "beta"):
        return number(f"{key} (a relative change of density, such as 2e-4)", value, -0.01, 0.01)
    if key == "max_slope":
        return number(key, value, 1e-6)
    if key == "n2_floor":
        return number(key, value, 1e-14, 1e-3, "s-2")
    if value is None or (isinstance(value, str) and value == "none"):
        return None
    if key == "stagger":
        return choice(key, value.upper() if isinstance(value, str) else value, ("A", "B", "C"))
    if key == "stagger_side":
        return choice(key, value, ("northeast", "southwest"))
    if key == "velocity_axes":
        return choice(key, value, ("grid", "geographic"))
    if key == "boussinesq":
        return number("boussinesq (a reference density in kg m-3)", value, 900, 1200, "kg m-3")
    if key == "mixed_layer":
        return number("mixed_layer (a threshold in kg m-3)", value, 1e-6, 10, "kg m-3")
    return flag(key, value)


def read(ds: xr.Dataset) -> Settings:
    holders: dict[str, list[Hashable]] = {}
    values: dict[str, dict[Any, Hashable]] = {}
    for name, variable in ds.variables.items():
        for key, value in variable.attrs.items():
            option = key.removeprefix(PREFIX) if isinstance(key, str) else key
            if key == _ROLE:
                for role in str(value).split():
                    holders.setdefault(role, []).append(name)
            elif option != key and option in Settings.__annotations__:
                values.setdefault(option, {})[_parse_option(option, value)] = name
    for role, names in holders.items():
        if len(names) > 1:
            raise OceanError(
                f"{listing(names)} are all marked as {role}, because xarray copies attributes to "
                "derived variables. Choose one: ",
                Configure(**{role: names[0]}),
            )
    for option, found in values.items():
        if len(found) > 1:
            raise OceanError(
                f"{listing(found.values())} were configured with different {option}: "
                f"{listing(found)}. Choose one: ",
                Configure(**{option: next(iter(found))}),
            )
    named = {role: names[0] for role, names in holders.items()}
    return Settings(named, **{option: next(iter(found)) for option, found in values.items()})


def write(ds: xr.Dataset, given: Mapping[str, Any]) -> xr.Dataset:
    """A shallow copy of ``ds`` with these settings added to those that it has."""
    given = dict(given)
    ds = ds.copy()
    roles = {role: given.pop(role) for role in (*ROLES, "vertical_dim") if role in given}
    if "mixed_layer" in given:
        by_name = isinstance(given["mixed_layer"], str)
        roles["mixed_layer"] = given.pop("mixed_layer") if by_name else None
    dim = roles.get("vertical_dim")
    if dim is not None and not (isinstance(dim, Hashable) and dim in ds.dims):
        raise OceanError(f"vertical_dim={dim!r} is not among the dimensions: {listing(ds.dims)}.")
    if dim is not None and dim not in ds.variables:  # the role is stored on a coordinate
        ds = ds.assign_coords({dim: np.arange(ds.sizes[dim])})
    for role, name in roles.items():
        _assign_role(ds, role, name)

    kinds = {role: given.pop(f"{role}_kind") for role in TRACERS if f"{role}_kind" in given}
    options = {key: _parse_option(key, value) for key, value in given.items()}
    if options.keys() & {"alpha", "beta"} and options.get("eos", read(ds).eos) != "linear":
        raise OceanError(
            "alpha and beta go with the linear equation of state: ", Configure(eos="linear")
        )
    carriers = [name for role in TRACERS for name in tracers.candidates(ds, role)]
    for name, variable in ds.variables.items():
        marked = set(str(variable.attrs.get(_ROLE, "")).split()) & TRACERS.keys()
        for key, value in options.items():
            variable.attrs.pop(PREFIX + key, None)
            if marked or name in (carriers or ds.data_vars):
                stored = value if isinstance(value, str | float) else str(value).lower()
                variable.attrs[PREFIX + key] = stored
    for role, kind in kinds.items():
        choice(f"{role}_kind", kind, TRACERS[role].kinds)
        attrs = ds.variables[tracers.choose(ds, read(ds).named)[role].name].attrs
        attrs["standard_name"], attrs[tracers.CONFIRMED] = TRACERS[role].kinds[kind][0], kind
    return ds


def _assign_role(ds: xr.Dataset, role: str, name: Any) -> None:
    """Record ``role`` in the attributes of the variable ``name``, and remove it from all others."""
    if name is not None and not (isinstance(name, Hashable) and name in ds.variables):
        shown = repr(name) if isinstance(name, str) else f"a {type(name).__name__}"
        raise OceanError(
            f"{role} takes the name of a variable, and the dataset has none called {shown}."
            f"{suggestion(name, ds.variables)} It has {listing(list(ds.variables)[:30])}."
        )
    for other, variable in ds.variables.items():
        roles = [r for r in str(variable.attrs.pop(_ROLE, "")).split() if r != role]
        if other == name:
            roles.append(role)
        if roles:
            variable.attrs[_ROLE] = " ".join(roles)
