"""Finding longitude and latitude."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from ...errors import Configure, Merge, OceanError, Remedy, listing, warn
from ...run import Output, apply_one
from .. import producers
from ..metadata import cf, conventions, quality, units
from ..metadata.evidence import (
    CONFIGURED,
    Found,
    attribute,
    best_of,
    description,
    is_derived,
    matches,
)

_STANDARD = {"lon": "longitude", "lat": "latitude"}
_OTHER = {"lon": "lat", "lat": "lon"}
_TRIPOLAR = 64.0  # degrees north, beyond which a global model's grid is curved
_LIMIT = {"lon": 720.0, "lat": 90.0}


def candidates(ds: xr.Dataset, role: str, dims: Sequence[Hashable]) -> dict[Hashable, str]:
    """The variables on ``dims`` that could be this coordinate, with the evidence."""
    standard, found = cf.standard_names(ds), {}
    for name, variable in ds.variables.items():
        if variable.dtype.kind not in "fiu" or not set(variable.dims) <= set(dims):
            continue
        if standard.get(name) == _STANDARD[role]:
            found[name] = "standard_name"
        elif matches("grid_(longitude|latitude)|projection_.*", standard.get(name, "")):
            continue
        elif units.spelt(variable, units.DEGREES[role]):
            found[name] = "units"
        elif matches(producers.pattern(role), name) and not _is_cartesian(name, variable):
            found[name] = "name"
    return found


def _is_cartesian(name: Hashable, variable: xr.Variable) -> bool:
    """Whether a position is really a distance. Some ROMS files give "meters" for degrees."""
    trust_units = variable.dims == (name,) or matches("[xy]c", name)
    return trust_units and units.scale(variable, "length") is not None


def find(
    ds: xr.Dataset, named: Mapping[str, Hashable], tracer: xr.Variable, zdim: Hashable
) -> dict[str, Found]:
    """The tracers' longitude and latitude, as far as the dataset has them."""
    listed = cf.reference(tracer, "coordinates")
    found = {}

    def merit(name: Hashable) -> tuple:
        dims = ds.variables[name].dims  # true 2-D positions beat nominal 1-D ones
        at_tracers = not matches(producers.pattern("staggered_position"), name)
        usual_name = matches(producers.pattern(role), name)
        copied = is_derived(ds, name) and not (usual_name or matches(f"(.*_)?{role}.*", name))
        declared = str(name).lower() in listed.lower().split()
        return (
            not copied,
            zdim not in dims,
            at_tracers,
            len(dims),
            declared,
            usual_name,
            not matches("nav_.*", name),
        )

    for role in _STANDARD:
        if role in named:
            if not set(ds.variables[named[role]].dims) <= set(tracer.dims):
                raise OceanError(
                    f"{role}={named[role]!r} is on {ds.variables[named[role]].dims}, but the "
                    f"tracers are on {tracer.dims}. Rename its dimensions to theirs."
                )
            if units.spelt(ds.variables[named[role]], units.DEGREES[_OTHER[role]]):
                raise OceanError(
                    f"{role}={named[role]!r} has the units of a {_STANDARD[_OTHER[role]]}. Swap "
                    "lon and lat, or correct the units."
                )
            found[role] = Found(named[role], CONFIGURED)
            continue
        options = candidates(ds, role, tracer.dims)
        best = best_of([name for name in options if not _in_metres(ds.variables[name])], merit)
        if len(best) > 1 and not _all_equal([ds.variables[name] for name in best]):
            raise OceanError(
                f"{listing(best)} could each be the {_STANDARD[role]} of the tracers. Choose, as "
                "in: ",
                Configure(**{role: best[0]}),
            )
        if best:
            found[role] = Found(best[0], options[best[0]])
        elif not options:
            _warn_if_on_other_dims(ds, role, {d: n for d, n in tracer.sizes.items() if d != zdim})
    return {} if not named.keys() & found.keys() and _is_plane(ds, found) else found


def _is_plane(ds: xr.Dataset, found: Mapping[str, Found]) -> bool:
    """A model on a plane may still write longitudes and latitudes, all zero, beside its x and y."""
    places = [ds.variables[name] for name, _ in found.values()]
    if not places or not any(matches(producers.pattern("x"), name) for name in ds.variables):
        return False
    if attribute(ds, "on_a_sphere") == "no":
        return True
    if any(place.chunks for place in places):
        return attribute(ds, "coordinatesystem") == "cartesian" and "none" in attribute(
            ds, "coordinateprojection"
        )
    return all(place.size > 1 and not place.values.any() for place in places)


def _warn_if_on_other_dims(ds: xr.Dataset, role: str, sizes: Mapping[Hashable, int]) -> None:
    """Warn if a position seems to be the tracers' but is not on their dimensions.

    OceanSITES files give positions their own dimensions, with one entry per cast or one in all.
    """
    for name in candidates(ds, role, [dim for dim in ds.dims if matches(_STANDARD[role], dim)]):
        size = ds.variables[name].size
        alike = [dim for dim, count in sizes.items() if count == size]
        if alike or size == 1:
            values = f"({alike[0]!r}, ds[{name!r}].values)" if alike else f"ds[{name!r}].item()"
            warn(
                f"{name!r} is not on the tracers' dimensions, so they have no {_STANDARD[role]}. "
                f"If it is theirs: ds = ds.assign_coords({role}={values})"
            )


def _all_equal(variables: list[xr.Variable]) -> bool:
    return all(v.chunks is None and v.equals(variables[0]) for v in variables)


def _in_metres(variable: xr.Variable) -> bool:
    """Whether most values cannot be degrees: Cartesian runs are often labelled as if they were."""
    if variable.chunks is not None or variable.size < 3:
        return False
    values = np.abs(variable.values)
    return np.unique(values[(values > 720) & (values < 1e8)]).size > max(variable.shape) / 2


def unflagged(ds: xr.Dataset, name: Hashable) -> xr.Variable:
    dims = set(ds.variables[name].dims)
    flags = [
        n
        for n, v in ds.variables.items()
        if matches("(position|location)_(qc|flag)", n) and set(v.dims) <= dims
    ]
    return quality.unflagged(ds, name, also=flags)


def ambiguity(
    ds: xr.Dataset, found: Mapping[str, Found], tracer: xr.Variable
) -> list[str | Remedy]:
    """The parts of a message, if the positions are too uncertain to build a grid from."""
    if len(found) == 2 and found["lon"].evidence != CONFIGURED:
        (lon, _), (lat, _) = found.values()
        is_nominal = "nominal" in description(ds.variables[lon])
        is_nominal |= "geolat" in cf.reference(tracer, "coordinates")
        if is_nominal and ds.variables[lat].dims == (lat,) and ds[lat].values.max() > _TRIPOLAR:
            return [
                f"{lon!r} and {lat!r} are only nominal, and wrong wherever the grid is curved. "
                "Merge in the file that has geolon and geolat: ",
                Merge("static"),
                ". If they are the true positions: ",
                Configure(lon=lon, lat=lat),
            ]
    names = [n for role in _STANDARD for n in ds.indexes if matches(producers.pattern(role), n)]
    sizes = [
        v
        for n, v in ds.variables.items()
        if matches(producers.pattern("cell_sizes").replace(",", "|"), n)
    ]
    if not found and len(names) == 2 and sizes:
        x, y = (abs(ds[name].values).max() for name in names)
        if x <= 360 and y <= 90 and (sizes[0].chunks is not None or sizes[0].max() > 10 * x):
            return [
                f"{names[0]!r} and {names[1]!r} are labelled as distances, but they have the range "
                "of degrees and the cells are far larger. If they are degrees: ",
                Configure(lon=names[0], lat=names[1]),
            ]
    return []


def degrees(ds: xr.Dataset, role: str, name: Hashable, zdim: Hashable) -> xr.Variable:
    """A coordinate in degrees, one value a column; NaN where it is missing or flagged."""
    variable = ds.variables[name]
    values = unflagged(ds, name)
    if units.spelt(variable, units.REVERSED_DEGREES):
        values = -values
    elif units.spelt(
        variable, "arc(min|sec).*|(angular)?(minutes?|seconds?)|grad(e|ian)?s?|turns?"
    ):
        raise OceanError(
            f"{name!r} is in {units.stated(variable)!r}. Convert it to degrees, and state them."
        )
    radians = units.spelt(variable, units.RADIANS) or (
        matches(producers.pattern("in_radians"), name) and not units.spelling(variable)
    )
    options: dict = {"name": name, "role": role, "radians": radians}
    # Whether they are radians is decided from all of them, not block by block.
    core_dims = [dim for dim in values.dims if radians and not matches(conventions.TIME_DIMS, dim)]
    values = apply_one(
        _valid_degrees, {"values": values}, Output(core_dims), core={"values": core_dims}, **options
    )
    return values.max([zdim]) if zdim in values.dims else values


def _valid_degrees(values: np.ndarray, name: Hashable, role: str, radians: bool) -> np.ndarray:
    values, limit = values.astype(np.float64), _LIMIT[role]
    size = np.abs(values)
    if radians and not np.any((size > np.radians(limit) * 1.001) & (size <= limit)):
        values, size = np.degrees(values), np.degrees(size)
    beyond = size[(size > limit + 1e-4) & (size < 1e8)]
    if beyond.size > 0.1 * size.size and np.unique(beyond).size > 3:  # so not fill values
        raise OceanError(
            f"{name!r} reaches {beyond.max():g}, so it is not a {_STANDARD[role]} in degrees. Name "
            "the right one with ",
            Configure(**{role: ...}),
            f", or if it is a distance in metres, say so: ds[{name!r}].attrs = {{'units': 'm'}}",
        )
    return np.where(size <= limit + 1e-4, values.clip(-limit, limit), np.nan)
