"""Settings, kept as attributes of the variables so that they travel with the data.

There are three sorts of setting. A role says which variable to use as, say, the salinity or the
latitude, and is stored in that variable's attribute "neutral_role". A kind says which salinity or
temperature a tracer is, such as "practical" or "potential". An option is any other choice, such as
the equation of state, and is stored in an attribute such as "neutral_eos".
"""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...core.checks import choice, flag, number
from ...errors import Configure, OceanError, listing, suggestion
from ...kernels.seawater.eos import equations_of_state
from ...kernels.seawater.formula import Formula
from ..tracers import tracers
from . import plain
from .conventions import TRACERS

PREFIX = "neutral_"
_ROLE = PREFIX + "role"


class Setting(NamedTuple):
    """One keyword of ``configure``. It also makes a flag of the command line and a report's row.

    Its value is one of ``choices``, a number within ``limits``, a list of whole numbers if it
    ``is_codes``, or else the name of a variable.
    """

    meaning: str
    choices: Sequence[Any] = ()
    limits: tuple[float, float] | None = None
    unit: str | None = None
    is_codes: bool = False


def _option(default: Any, meaning: str, *choices: Any, **constraints: Any) -> Any:
    """A field of `Settings`, with the `Setting` that describes it in its metadata.

    ``constraints`` are the `Setting`'s ``limits``, ``unit`` and ``is_codes``.
    """
    return field(default=default, metadata={"setting": Setting(meaning, choices, **constraints)})


@dataclass(frozen=True)
class Settings:
    """The user's choices. ``named`` maps each role to the variable that the user chose for it.

    An option whose default is None is worked out from the dataset, or not used, unless it is set.
    """

    named: dict[str, Hashable] = field(default_factory=dict)
    eos: str = _option("teos10", "the equation of state", *equations_of_state())
    alpha: float = _option(Formula.alpha, "of the linear one, per K", limits=(-0.01, 0.01))
    beta: float = _option(
        Formula.beta, "of the linear one, per unit salinity", limits=(-0.01, 0.01)
    )
    boussinesq: float | None = _option(
        None, "a reference density", limits=(900, 1200), unit="kg m-3"
    )
    heat_capacity: float | None = _option(
        None, "the model's", limits=(3500, 4500), unit="J kg-1 K-1"
    )
    interp: str = _option("pchip", "the vertical interpolation", "pchip", "linear")
    mixed_layer: float | None = _option(
        0.03, "a variable, none, or a threshold", limits=(1e-6, 10), unit="kg m-3"
    )
    n2_floor: float = _option(1e-8, "the least N2 to divide by", limits=(1e-14, 1e-3), unit="s-2")
    max_slope: float = _option(0.01, "totals leave out steeper cells", limits=(1e-6, math.inf))
    stagger: str | None = _option(None, "the Arakawa grid", "A", "B", "C")
    stagger_side: str | None = _option(None, "of u and v from the tracer", "northeast", "southwest")
    velocity_axes: str | None = _option(None, "which way u and v point", "grid", "geographic")
    velocity_kind: str | None = _option(None, "the flow that u and v hold", "resolved", "total")
    wrap: bool | None = _option(None, "whether the grid is periodic in x", True, False)
    fold: bool | None = _option(None, "whether it has a northern fold", True, False)
    good_flags: str | None = _option(None, "the codes of good data, as in 1,2", is_codes=True)

    def changed(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        return {key: getattr(self, key) for key in OPTIONS if getattr(self, key) != default(key)}


OPTIONS: dict[str, Setting] = {
    f.name: f.metadata["setting"] for f in fields(Settings) if f.metadata
}
_ROLES = (
    "salinity temperature vertical lon lat u v u_eddy v_eddy mask n2 gravity dx dy area thickness"
)
ROLES = {role: Setting(f"the variable that is {role}") for role in _ROLES.split()}
ROLES["vertical_dim"] = Setting("the vertical dimension")
KINDS = {f"{role}_kind": Setting(f"what the {role} is", [*TRACERS[role].kinds]) for role in TRACERS}
SETTINGS = ROLES | KINDS | OPTIONS


def default(key: str) -> Any:
    """The default value of a setting; None for a role or a kind, which have none."""
    return getattr(Settings, key, None)


def _parse_option(key: str, value: Any) -> Any:
    """An option's value, validated and in its proper type.

    The user may have passed it, or it may come from an attribute, where True, False and None are
    stored as text. A list of codes is returned as one string, such as "1,2".
    """
    meaning, choices, limits, unit, is_codes = OPTIONS[key]
    if isinstance(value, str):
        by_spelling = {str(allowed).lower(): allowed for allowed in (*choices, None)}
        value = by_spelling.get(value.lower(), value)
    # None unsets an option that has no default. For mixed_layer it means that there is none.
    if value is None and (default(key) is None or key == "mixed_layer"):
        return None
    if is_codes:
        codes = ",".join(map(str, np.ravel(value)))
        if not re.fullmatch(r"\s*\d+([\s,]+\d+)*\s*", codes):  # separated by commas or spaces
            raise OceanError(f"{key} takes whole numbers, as in [1, 2], not {value!r}.")
        return codes
    if limits:
        label = f"{key} ({meaning}, in {unit})" if unit else f"{key} ({meaning})"
        return number(label, value, *limits, unit)
    is_boolean = True in choices
    return flag(key, value) if is_boolean else choice(key, value, choices)


def read(ds: xr.Dataset) -> Settings:
    """The settings stored in the variables' attributes. Conflicting ones are an error."""
    names_by_role: dict[str, list[Hashable]] = {}
    # For each option, the values that are stored, each with one variable that has it.
    values_by_option: dict[str, dict[Any, Hashable]] = {}
    for name, variable in ds.variables.items():
        for key, value in variable.attrs.items():
            option = key.removeprefix(PREFIX) if isinstance(key, str) else key
            if key == _ROLE:
                for role in str(value).split():
                    names_by_role.setdefault(role, []).append(name)
            elif option != key and option in OPTIONS:  # the key has the prefix
                values_by_option.setdefault(option, {})[_parse_option(option, value)] = name
    for role, names in names_by_role.items():
        if len(names) > 1:
            raise OceanError(
                f"{listing(names)} are all marked as {role}, because xarray copies attributes to "
                "derived variables. Choose one: ",
                Configure(**{role: names[0]}),
            )
    for option, name_by_value in values_by_option.items():
        if len(name_by_value) > 1:
            raise OceanError(
                f"{listing(name_by_value.values())} were configured with different {option}: "
                f"{listing(name_by_value)}. Choose one: ",
                Configure(**{option: next(iter(name_by_value))}),
            )
    named = {role: names[0] for role, names in names_by_role.items()}
    options = {option: next(iter(values)) for option, values in values_by_option.items()}
    return Settings(named, **options)


def write(ds: xr.Dataset, given: Mapping[str, Any]) -> xr.Dataset:
    """A shallow copy of ``ds`` with these settings added to those that it has.

    ``given`` holds the keywords of ``configure``: roles, kinds and options.
    """
    given = dict(given)
    ds = plain.replaced(ds, plain.numbers_from_text(ds)).copy()
    roles = {role: given.pop(role) for role in ROLES if role in given}
    # mixed_layer is a role if it names a variable. Otherwise it is an option, and clears the role.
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
    # Options are stored on the tracers, or on every data variable if no tracer is found.
    tracer_names = [name for role in TRACERS for name in tracers.candidates(ds, role)]
    for name, variable in ds.variables.items():
        tracer_roles = set(str(variable.attrs.get(_ROLE, "")).split()) & TRACERS.keys()
        for key, value in options.items():
            variable.attrs.pop(PREFIX + key, None)
            if tracer_roles or name in (tracer_names or ds.data_vars):
                # netCDF has no attributes that are True, False or None, so those become text.
                stored = value if isinstance(value, str | float) else str(value).lower()
                variable.attrs[PREFIX + key] = stored
    for role, kind in kinds.items():
        choice(f"{role}_kind", kind, TRACERS[role].kinds)  # raises if the kind is unknown
        tracer = tracers.choose(ds, read(ds).named)[role]
        standard_name, _ = TRACERS[role].kinds[kind]
        attrs = ds.variables[tracer.name].attrs
        attrs["standard_name"] = standard_name
        attrs[tracers.CONFIRMED] = kind
    return ds


def _assign_role(ds: xr.Dataset, role: str, name: Any) -> None:
    """Record ``role`` in the attributes of the variable ``name``, and remove it from all others.

    This changes ``ds`` in place. If ``name`` is None, no variable has the role afterwards.
    """
    if name is not None and not (isinstance(name, Hashable) and name in ds.variables):
        shown = repr(name) if isinstance(name, str) else f"a {type(name).__name__}"
        raise OceanError(
            f"{role} takes the name of a variable, and the dataset has none called {shown}."
            f"{suggestion(name, ds.variables)} It has {listing(list(ds.variables)[:30])}."
        )
    for other, variable in ds.variables.items():
        roles = [
            other_role
            for other_role in str(variable.attrs.pop(_ROLE, "")).split()
            if other_role != role
        ]
        if other == name:
            roles.append(role)
        if roles:
            variable.attrs[_ROLE] = " ".join(roles)
