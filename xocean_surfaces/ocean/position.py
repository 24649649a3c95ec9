"""Finding longitude and latitude."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from ..blocks import Output, apply
from ..errors import OceanError, listing
from . import conventions, quality, units
from .evidence import CONFIGURED, Found, attribute, matches, standard_names

_STANDARD = {"lon": "longitude", "lat": "latitude"}
_LIMIT = {"lon": 720.0, "lat": 90.0}


def candidates(ds: xr.Dataset, role: str, dims: Sequence[Hashable]) -> dict[Hashable, str]:
    """The variables on ``dims`` that could be this coordinate, with the evidence."""
    standard, found = standard_names(ds), {}
    for name, variable in ds.variables.items():
        if variable.dtype.kind not in "fiu" or not set(variable.dims) <= set(dims):
            continue
        if standard.get(name) == _STANDARD[role]:
            found[name] = "standard_name"
        elif standard.get(name, "").startswith(("grid_", "projection_")):
            continue
        elif units.spelt(variable, units.DEGREES[role]):
            found[name] = "units"
        elif matches(conventions.POSITION_NAMES[role], name) and not (
            len(str(name)) == 2 and units.scale(variable, "length")  # a Cartesian MITgcm run
        ):
            found[name] = "name"
    return found


def find(
    ds: xr.Dataset, named: Mapping[str, Hashable], tracer: xr.Variable, zdim: Hashable
) -> dict[str, Found]:
    """The tracers' longitude and latitude, as far as the dataset has them."""
    listed = f"{tracer.encoding.get('coordinates', '')} {attribute(tracer, 'coordinates')}"
    found = {}

    def merit(name: Hashable) -> tuple:
        dims = ds.variables[name].dims  # true 2-D positions beat nominal 1-D ones
        own = not matches(conventions.STAGGERED_POSITIONS, name)
        usual = matches(conventions.POSITION_NAMES[role], name)
        return zdim not in dims, own, len(dims), str(name).lower() in listed.lower().split(), usual

    for role in _STANDARD:
        if role in named:
            if not set(ds.variables[named[role]].dims) <= set(tracer.dims):
                raise OceanError(
                    f"{role}={named[role]!r} is on {ds.variables[named[role]].dims}, but the "
                    f"tracers are on {tracer.dims}. Rename its dimensions to theirs."
                )
            found[role] = Found(named[role], CONFIGURED)
            continue
        options = candidates(ds, role, tracer.dims)
        best = [name for name in options if merit(name) == max(map(merit, options))]
        if len(best) > 1 and not _all_equal([ds.variables[name] for name in best]):
            raise OceanError(
                f"{listing(best)} could each be the {_STANDARD[role]} of the tracers. Choose, as "
                f"in: ds = ds.neutral.configure({role}={best[0]!r})"
            )
        if best and not _in_metres(ds.variables[best[0]]):
            found[role] = Found(best[0], options[best[0]])
    return found


def _all_equal(variables: list[xr.Variable]) -> bool:
    return all(v.chunks is None and v.equals(variables[0]) for v in variables)


def _in_metres(variable: xr.Variable) -> bool:
    """Whether most values cannot be degrees: Cartesian runs are often labelled as if they were."""
    if variable.chunks is not None or variable.size < 3:
        return False
    values = np.abs(variable.values)
    return np.unique(values[(values > 720) & (values < 1e8)]).size > max(variable.shape) / 2


def degrees(ds: xr.Dataset, role: str, name: Hashable, zdim: Hashable) -> xr.Variable:
    """A coordinate in degrees, one value a column; NaN where it is missing or flagged."""
    variable = ds.variables[name]
    flags = ds.variables.get("POSITION_QC")
    flagged = flags is not None and flags.dims == variable.dims
    values = quality.unflagged(ds, name, "POSITION_QC" if flagged else None)
    radians = units.spelt(variable, units.RADIANS) or (
        matches(conventions.RADIAN_NAMES, name) and not units.spelling(variable)
    )
    if radians and values.chunks is None:
        size = np.abs(values.values)
        radians = not np.any((size > np.radians(_LIMIT[role]) * 1.001) & (size <= _LIMIT[role]))
    options: dict = {"factor": 180 / np.pi if radians else 1.0, "limit": _LIMIT[role]}
    values = apply(_in_range, {"values": values}, {role: Output()}, **options)[role]
    return values.max([zdim]) if zdim in values.dims else values


def _in_range(values: np.ndarray, factor: float, limit: float) -> np.ndarray:
    values = values.astype(np.float64) * factor
    return np.where(np.abs(values) <= limit + 1e-4, values.clip(-limit, limit), np.nan)
