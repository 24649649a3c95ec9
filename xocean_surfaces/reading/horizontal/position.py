"""Finding longitude and latitude.

A ``role`` here is "lon" or "lat", and ``named`` has the variables that the user chose. A `Found` is
a variable's name with the evidence for choosing it: "standard_name", "units", "name", or CONFIGURED
if the user did. ``zdim`` is the vertical dimension. ``producers.pattern(role)`` matches the names
that known models and data products use for a role. `units.spelt` tests a variable's units against a
regular expression.
"""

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
_LIMIT = {"lon": 720.0, "lat": 90.0}  # the largest magnitudes, in degrees
_ROUNDING = 1e-4  # degrees by which a stored position may exceed its limit
_HUGE = 1e8  # larger than any position, even in metres, and so a fill value
# Units of angle that are not converted: minutes and seconds of arc, gradians and turns.
_OTHER_ANGLES = "arc(min|sec).*|(angular)?(minutes?|seconds?)|grad(e|ian)?s?|turns?"


def candidates(ds: xr.Dataset, role: str, dims: Sequence[Hashable]) -> dict[Hashable, str]:
    """The variables on ``dims`` that could be this coordinate, with the evidence."""
    standard_names = cf.standard_names(ds)
    evidence_by_name = {}
    for name, variable in ds.variables.items():
        if variable.dtype.kind not in "fiu" or not set(variable.dims) <= set(dims):
            continue
        if standard_names.get(name) == _STANDARD[role]:
            evidence_by_name[name] = "standard_name"
        elif matches("grid_(longitude|latitude)|projection_.*", standard_names.get(name, "")):
            continue  # a coordinate of a rotated or projected grid
        elif units.spelt(variable, units.DEGREES[role]):
            evidence_by_name[name] = "units"
        elif matches(producers.pattern(role), name) and not _is_cartesian(name, variable):
            evidence_by_name[name] = "name"
    return evidence_by_name


def _is_cartesian(name: Hashable, variable: xr.Variable) -> bool:
    """Whether a variable that is named like a position is really a distance, by its units.

    Some ROMS files give "meters" for degrees. So units are trusted only on a dimension's own
    coordinate, and on MITgcm's XC and YC.
    """
    trust_units = variable.dims == (name,) or matches("[xy]c", name)
    return trust_units and units.scale(variable, "length") is not None


def find(
    ds: xr.Dataset, named: Mapping[str, Hashable], tracer: xr.Variable, zdim: Hashable
) -> dict[str, Found]:
    """The tracers' longitude and latitude, as far as the dataset has them.

    The keys are "lon" and "lat". ``tracer`` is the salinity or the temperature. Neither is returned
    for a grid on a plane, unless the user named one.
    """
    coordinates_attribute = cf.reference(tracer, "coordinates")
    positions = {}

    def merit(name: Hashable) -> tuple:
        """A key by which the best candidate for the current ``role`` is the greatest."""
        dims = ds.variables[name].dims
        at_tracers = not matches(producers.pattern("staggered_position"), name)
        usual_name = matches(producers.pattern(role), name)
        is_inherited = is_derived(ds, name) and not (usual_name or matches(f"(.*_)?{role}.*", name))
        declared = str(name).lower() in coordinates_attribute.lower().split()
        return (
            not is_inherited,  # not a field, such as cos(lat), that only kept the attributes
            zdim not in dims,  # one position for each column
            at_tracers,
            len(dims),  # true 2-D positions beat nominal 1-D ones
            declared,  # listed in the tracer's "coordinates" attribute
            usual_name,
            not matches("nav_.*", name),  # NEMO's glamt and gphit beat its nav_lon and nav_lat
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
            positions[role] = Found(named[role], CONFIGURED)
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
            positions[role] = Found(best[0], options[best[0]])
        elif not options:
            _warn_if_on_other_dims(ds, role, {d: n for d, n in tracer.sizes.items() if d != zdim})
    is_named = bool(named.keys() & positions.keys())
    return {} if not is_named and _is_plane(ds, positions) else positions


def _is_plane(ds: xr.Dataset, positions: Mapping[str, Found]) -> bool:
    """Whether the grid is Cartesian, although the dataset has longitudes and latitudes.

    A model on a plane may still write them, all zero, beside its x and y.
    """
    variables = [ds.variables[name] for name, _ in positions.values()]
    if not variables or not any(matches(producers.pattern("x"), name) for name in ds.variables):
        return False
    if attribute(ds, "on_a_sphere") == "no":  # MPAS says so
        return True
    # Lazy values are not read, so only the global attributes can show it.
    if any(variable.chunks for variable in variables):
        return attribute(ds, "coordinatesystem") == "cartesian" and "none" in attribute(
            ds, "coordinateprojection"
        )
    return all(variable.size > 1 and not variable.values.any() for variable in variables)


def _warn_if_on_other_dims(ds: xr.Dataset, role: str, sizes: Mapping[Hashable, int]) -> None:
    """Warn if a position seems to be the tracers' but is not on their dimensions.

    OceanSITES files give positions their own dimensions, with one entry per cast or one in all.

    ``sizes`` are the lengths of the tracers' dimensions, apart from the vertical.
    """
    for name in candidates(ds, role, [dim for dim in ds.dims if matches(_STANDARD[role], dim)]):
        size = ds.variables[name].size
        same_size_dims = [dim for dim, count in sizes.items() if count == size]
        if same_size_dims or size == 1:
            values = (
                f"({same_size_dims[0]!r}, ds[{name!r}].values)"
                if same_size_dims
                else f"ds[{name!r}].item()"
            )
            warn(
                f"{name!r} is not on the tracers' dimensions, so they have no {_STANDARD[role]}. "
                f"If it is theirs: ds = ds.assign_coords({role}={values})"
            )


def _all_equal(variables: list[xr.Variable]) -> bool:
    """Whether the variables are all in memory and equal. Lazy ones are not read."""
    return all(v.chunks is None and v.equals(variables[0]) for v in variables)


def _in_metres(variable: xr.Variable) -> bool:
    """Whether most values cannot be degrees: Cartesian runs are often labelled as if they were."""
    if variable.chunks is not None or variable.size < 3:
        return False
    values = np.abs(variable.values)
    # These are beyond any longitude, but smaller than huge fill values such as 1e20.
    too_large = values[(values > _LIMIT["lon"]) & (values < _HUGE)]
    # Distances differ from point to point along an axis, whereas fill values are all alike.
    return np.unique(too_large).size > max(variable.shape) / 2


def masked_by_flags(ds: xr.Dataset, name: Hashable) -> xr.Variable:
    """A longitude or latitude, with NaN where its own flag or a position flag rejects it."""
    dims = set(ds.variables[name].dims)
    flags = [
        flag_name
        for flag_name, flag in ds.variables.items()
        if matches("(position|location)_(qc|flag)", flag_name) and set(flag.dims) <= dims
    ]
    return quality.masked_by_flags(ds, name, also=flags)


def ambiguity(
    ds: xr.Dataset, positions: Mapping[str, Found], tracer: xr.Variable
) -> list[str | Remedy]:
    """The parts of an error message if the positions are too uncertain for a grid; else empty.

    There are two cases: 1-D nominal positions on a tripolar grid, as in MOM's files, and
    coordinates that are labelled as distances but look like degrees. A `Remedy` is a fix that the
    message offers.
    """
    if len(positions) == 2 and positions["lon"].evidence != CONFIGURED:
        (lon, _), (lat, _) = positions.values()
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
    # The second case. These are the dimensions that are named like a longitude and a latitude.
    names = [
        variable_name
        for role in _STANDARD
        for variable_name in ds.indexes
        if matches(producers.pattern(role), variable_name)
    ]
    # The model's dx and dy. The pattern lists them in pairs, as in "e1t,e2t".
    sizes = [
        variable
        for variable_name, variable in ds.variables.items()
        if matches(producers.pattern("cell_sizes").replace(",", "|"), variable_name)
    ]
    if not positions and len(names) == 2 and sizes:
        x, y = (abs(ds[name].values).max() for name in names)
        # One cell cannot be ten times as wide as the whole domain. Lazy sizes are not read.
        if x <= 360 and y <= 90 and (sizes[0].chunks is not None or sizes[0].max() > 10 * x):
            return [
                f"{names[0]!r} and {names[1]!r} are labelled as distances, but they have the range "
                "of degrees and the cells are far larger. If they are degrees: ",
                Configure(lon=names[0], lat=names[1]),
            ]
    return []


def degrees(ds: xr.Dataset, role: str, name: Hashable, zdim: Hashable) -> xr.Variable:
    """A coordinate in degrees, one value per column; NaN where it is missing or flagged.

    A position that is given for every sample of a cast is reduced to its maximum over the cast.
    """
    variable = ds.variables[name]
    values = masked_by_flags(ds, name)
    if units.spelt(variable, units.REVERSED_DEGREES):  # degrees west or south
        values = -values
    elif units.spelt(variable, _OTHER_ANGLES):
        raise OceanError(
            f"{name!r} is in {units.stated(variable)!r}. Convert it to degrees, and state them."
        )
    radians = units.spelt(variable, units.RADIANS) or (
        matches(producers.pattern("in_radians"), name) and not units.spelling(variable)
    )
    options: dict = {"name": name, "role": role, "radians": radians}
    # Whether they are radians is decided from the whole grid, not block by block.
    core_dims = [dim for dim in values.dims if radians and not matches(conventions.TIME_DIMS, dim)]
    values = apply_one(
        _valid_degrees, {"values": values}, Output(core_dims), core={"values": core_dims}, **options
    )
    return values.max([zdim]) if zdim in values.dims else values


def _valid_degrees(values: np.ndarray, name: Hashable, role: str, radians: bool) -> np.ndarray:
    """Positions in degrees, with NaN for fill values.

    Values that are said to be ``radians`` are converted only if their range fits radians.

    It is an error if over a tenth of the values are out of range and they are not fill values.
    """
    values = values.astype(np.float64)
    limit = _LIMIT[role]
    magnitude = np.abs(values)
    # A value that is too large for radians (beyond rounding) but fits degrees shows degrees.
    if radians and not np.any((magnitude > np.radians(limit) * 1.001) & (magnitude <= limit)):
        values = np.degrees(values)
        magnitude = np.degrees(magnitude)
    out_of_range = magnitude[(magnitude > limit + _ROUNDING) & (magnitude < _HUGE)]
    # Fill values would be rare, or would take only a few distinct values.
    if out_of_range.size > 0.1 * magnitude.size and np.unique(out_of_range).size > 3:
        raise OceanError(
            f"{name!r} reaches {out_of_range.max():g}, so it is not a {_STANDARD[role]} in "
            "degrees. Name the right one with ",
            Configure(**{role: ...}),
            f", or if it is a distance in metres, say so: ds[{name!r}].attrs = {{'units': 'm'}}",
        )
    return np.where(magnitude <= limit + _ROUNDING, values.clip(-limit, limit), np.nan)
