"""Find the vertical dimension, and the variable that gives depth or pressure along it.

``dims`` are the tracers' dimensions. ``named`` has the variables and dimensions that the user
chose, such as "vertical". The evidence for a choice is what showed it, such as "standard_name",
"units" or "name", or CONFIGURED if the user made it. A cast is one observed profile.
``producers.pattern(role)`` matches the names that known models and data products use for a role.
`units.spelling` is a variable's units as text, empty if it has none. `units.scale` is their factor
to m or dbar, or None if they measure something else.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...errors import Arrange, Configure, Merge, NoCastsError, OceanError, listing
from .. import producers
from ..horizontal import position
from ..metadata import cf, conventions, units
from ..metadata.evidence import (
    CONFIGURED,
    attribute,
    best_of,
    description,
    is_derived,
    matches,
)
from . import s_coordinates, visits

_ORDER = "formula", "pressure", "depth", "thickness"  # the kinds of coordinate, best first


class Vertical(NamedTuple):
    """The vertical coordinate's variable and dimension, and the evidence for it.

    ``kind`` is "pressure", "depth" (heights too), "formula" or "thickness".
    """

    name: Hashable
    dim: Hashable
    kind: str
    evidence: str


def is_time(ds: xr.Dataset, dim: Hashable) -> bool:
    """Whether a dimension is time, by its coordinate's type or attributes, or by its name."""
    index = ds.variables.get(dim)
    dated = index is not None and (index.dtype.kind in "Mm" or cf.axis(index) == "T")
    return dated or matches(conventions.TIME_DIMS, dim)


def step_dims(ds: xr.Dataset, dims: Sequence[Hashable]) -> list[Hashable]:
    """Those of the dimensions that are times or ensemble members."""
    return [dim for dim in dims if is_time(ds, dim) or matches(conventions.MEMBER_DIMS, dim)]


def candidates(
    ds: xr.Dataset, named: Mapping[str, Hashable], dims: tuple[Hashable, ...]
) -> dict[Hashable, tuple[str, str]]:
    """The variables on ``dims``, or on none, that could be the vertical, with kind and evidence."""
    standard = cf.standard_names(ds)
    is_grid = len(dims) - len(step_dims(ds, dims)) > 2  # levels and two horizontal dimensions
    options = {
        name: _kind_and_evidence(name, variable, standard.get(name, ""), "vertical" in named)
        for name, variable in ds.variables.items()
        if variable.dtype.kind in "fiu"
        and set(variable.dims) <= set(dims)
        and named.get("vertical", name) == name
        and (
            s_coordinates.is_parametric(name, variable)
            or not _is_level_index(name, variable, is_grid)
        )
    }
    return {name: option for name, option in options.items() if option}


def find(ds: xr.Dataset, named: Mapping[str, Hashable], dims: tuple[Hashable, ...]) -> Vertical:
    """The best vertical coordinate for tracers on ``dims``. A tie is an error."""
    options = {
        name: option
        for name, option in candidates(ds, named, dims).items()
        if ds.variables[name].ndim
    }
    dim = named.get("vertical_dim") or (_vertical_dim(ds, list(options), dims) if options else None)
    options = {name: option for name, option in options.items() if dim in ds.variables[name].dims}
    if not options:
        raise _no_vertical_error(ds, named, dims)

    def merit(name: Hashable) -> tuple:
        """A key by which the best coordinate is the greatest. Its four parts count in this order.

        They are: not being a field that only inherited a coordinate's attributes; the rank of its
        kind; its number of dimensions; and some tie-breakers.
        """
        variable = ds.variables[name]
        kind, evidence = options[name]
        has_vertical_name = re.search("dep|pres|^z", str(name).lower())  # depth, pressure or z
        is_inherited = is_derived(ds, name) and not has_vertical_name
        nominal = re.search(conventions.NOMINAL_LEVELS, attribute(variable, "long_name"))
        uniform = kind == "thickness" and variable.ndim == 1  # the same in every column
        # A model's "p" is often only a pressure anomaly, and is then seldom in dbar.
        is_pressure_by_name = kind == "pressure" and evidence == "name"
        may_be_anomaly = is_pressure_by_name and units.scale(variable, kind) != 1
        # 3 puts a nominal depth behind a true thickness, and 1.5 puts a pressure behind a depth.
        penalty = 3 if nominal or uniform else 1.5 if may_be_anomaly else 0
        order = _ORDER.index(kind) + penalty
        tie_breakers = (
            evidence == "standard_name",
            not includes_air(ds, name),
            matches(producers.pattern("preferred"), name),
            name == dim,
            matches(producers.pattern("term_C"), name),  # ROMS's stretching, Cs_r
        )
        # Prefer more dimensions, except in formula terms, which gain spurious ones in concat/where.
        ndim_score = -variable.ndim if kind == "formula" else variable.ndim
        return not is_inherited, -order, ndim_score, tie_breakers

    best = best_of(options, merit)
    if len(best) > 1:
        raise OceanError(
            f"{listing(best)} could each be the vertical coordinate. Choose, as in: ",
            Configure(vertical=best[0]),
        )
    kind, evidence = options[best[0]]
    long_name = attribute(ds.variables[best[0]], "long_name")
    if "vertical" not in named and re.search(conventions.MOVING_LEVELS, long_name):
        raise OceanError(
            f"{best[0]!r} ({long_name}) only names layers whose depth varies. Merge in their "
            "thicknesses, such as thkcello: ",
            Merge("other"),
            ". To use it as it is: ",
            Configure(vertical=best[0]),
        )
    return Vertical(best[0], dim, kind, CONFIGURED if "vertical" in named else evidence)


def _kind_and_evidence(
    name: Hashable, variable: xr.Variable, stated: str, named: bool
) -> tuple[str, str] | None:
    """The kind of vertical coordinate that a variable could be, and the evidence; else None.

    ``stated`` is its standard name, and ``named`` says that the user chose it.
    """
    if s_coordinates.is_parametric(name, variable):
        return "formula", "standard_name" if stated else "name"
    if not named and variable.dims != (name,) and matches(conventions.ANCILLARY, name):
        return None  # an error estimate or a flag, such as "pres_qc"
    if not named and matches(producers.pattern("floor"), name) and not matches("depth|h", name):
        return None  # the sea floor, to which ds.where() may have given levels
    unit_text = units.spelling(variable)
    long_name = description(variable)
    is_z_axis = cf.axis(variable) == "Z" or attribute(variable, "positive")
    if units.scale(variable, "pressure") or not unit_text:
        if stated in conventions.PRESSURE_STANDARD:
            return "pressure", "standard_name"
        if unit_text and (is_z_axis or named):
            return "pressure", "units"
        is_described = long_name in ("pressure", "sea pressure")
        if matches(producers.pattern("pressure"), name) or is_described:
            return "pressure", "name"
    if not (units.scale(variable, "length") or not unit_text):
        return None
    if stated == "cell_thickness" or matches(producers.pattern("thickness"), name):
        return "thickness", "standard_name" if stated else "name"
    if stated in conventions.DEPTH_STANDARD:
        return "depth", "standard_name"
    if "_" in stated and not named and not is_z_axis:
        return None  # its standard name is that of some other length, such as the sea floor's depth
    if is_z_axis and (unit_text or "depth" in long_name):
        return "depth", "axis"
    has_level_name = unit_text and matches(producers.pattern("vertical_dim"), name)
    if (
        has_level_name
        or matches(producers.pattern("depth"), name)
        or long_name in ("depth", "height")
    ):
        return "depth", "name"
    return ("depth", "units") if named and unit_text else None


def _is_level_index(name: Hashable, variable: xr.Variable, is_grid: bool) -> bool:
    """Whether a coordinate only numbers the levels.

    In a cast, but not on a grid, consecutive whole numbers may be true depths in metres.

    That needs a name like "depth" if they have no units. ``is_grid`` says that the tracers have two
    horizontal dimensions.
    """
    if variable.dims != (name,) or variable.size < 2:
        return False
    numbers = variable.values
    is_consecutive = numbers.min() in (0, 1) and np.all(np.abs(np.diff(numbers)) == 1)
    label = f"{attribute(variable, 'standard_name')} {description(variable)}"
    if re.search("index|level.number", label):
        return bool(is_consecutive) or not units.spelling(variable)
    return bool(
        is_consecutive
        and not units.spelling(variable)
        and (is_grid or "dep" not in str(name).lower())
    )


def _lateral_dims(
    ds: xr.Dataset, names: list[Hashable], dims: tuple[Hashable, ...]
) -> set[Hashable]:
    """Those of ``dims`` that the positions span, or that are named as casts or a mesh's cells.

    ``names`` are the possible vertical coordinates. A position that also varies along a dimension
    that looks vertical, as a glider's does, shows nothing.
    """
    vertical_dims = {
        dim for dim in dims if dim in names or matches(producers.pattern("vertical_dim"), dim)
    }
    lateral = {dim for dim in dims if matches(producers.pattern("mesh_dim"), dim)}
    if len(dims) > 1:
        lateral |= {dim for dim in dims if matches(producers.pattern("cast"), dim)}
    for role in ("lon", "lat"):
        for name in position.candidates(ds, role, dims):
            span = _dims_of_casts(ds.variables[name], dims)
            if not span & vertical_dims:
                lateral |= span
    return lateral


def _vertical_dim(
    ds: xr.Dataset, names: list[Hashable], dims: tuple[Hashable, ...]
) -> Hashable | None:
    """The vertical one of ``dims``, given the ``names`` of the possible vertical coordinates.

    Dimensions of position, casts and time are ruled out first. Returns None if none is left.
    """
    lateral = _lateral_dims(ds, names, dims)
    spanned = {dim for name in names for dim in ds.variables[name].dims}
    possible = [d for d in dims if d in spanned - lateral and not is_time(ds, d)]
    if len(dims) == 1 and not lateral and is_time(ds, dims[0]):  # one cast, against its time
        possible = [
            dim for dim in spanned if any(_is_one_cast(ds.variables[name]) for name in names)
        ]
    if len(dims) == 1 and visits.are_several(ds, dims[0], ds.variables[names[0]]):
        return None
    # Try each way of narrowing the choice, until one leaves a single dimension.
    for narrowed in (
        possible,
        [dim for dim in possible if dim in names],
        [d for d in possible if ds.sizes[d] > 1 and not matches(conventions.MEMBER_DIMS, d)],
        [dim for dim in possible if matches(producers.pattern("vertical_dim"), dim)],
        [dim for dim in possible if any(ds.variables[name].dims == (dim,) for name in names)],
    ):
        if len(narrowed) == 1:
            return narrowed[0]
    if not possible:
        return None
    raise OceanError(
        f"{listing(possible)} could each be the vertical dimension. Choose, as in: ",
        Configure(vertical_dim=possible[-1]),
    )


def _is_one_cast(vertical: xr.Variable) -> bool:
    """Whether a series goes steadily down or up, unlike that of a mooring or of a glider.

    Its net change must exceed both 80% of the distance travelled and 5 m or dbar. A lazy series is
    not read, and does not count.
    """
    if vertical.chunks is not None:
        return False
    steps = np.diff(vertical.values[np.isfinite(vertical.values)].astype(float))
    return bool(abs(steps.sum()) > max(0.8 * abs(steps).sum(), 5))


def includes_air(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether a pressure is absolute, so that it includes that of the atmosphere.

    Its units or long name may say so. The standard name "sea_water_pressure" counts only in the
    files of a producer that is known to use it in that sense, as IMOS does.
    """
    variable = ds.variables[name]
    by_convention = cf.standard_names(ds).get(name) == "sea_water_pressure" and any(
        producer.pressure_has_air for producer in producers.recognised(ds)
    )
    return (
        by_convention
        or units.spelt(variable, "psia")
        or "absolute pressure" in description(variable)
    )


def _dims_of_casts(coordinate: xr.Variable, dims: tuple[Hashable, ...]) -> set[Hashable]:
    """A position's dimensions, without any along which it is only repeated for each sample.

    ``coordinate`` is a longitude or a latitude. It counts as repeated along a dimension if it
    varies by at most 0.05°, as a drifting ship does. A dimension that is named as one of casts is
    kept.
    """
    if coordinate.chunks is not None or coordinate.ndim < len(dims):
        return set(coordinate.dims)
    repeats = [
        dim
        for dim in coordinate.dims
        if not (coordinate.max([dim]) - coordinate.min([dim]) > 0.05).any()
    ]
    casts = [dim for dim in repeats if matches(producers.pattern("cast"), dim) and len(dims) > 1]
    return set(coordinate.dims) - set(repeats) | set(casts)


def _no_vertical_error(
    ds: xr.Dataset, named: Mapping[str, Hashable], dims: tuple[Hashable, ...]
) -> OceanError:
    """The error for finding no vertical coordinate, with the remedy that fits the dataset.

    In order, the cases are: the user named a variable that does not serve; the levels are only
    numbered; the data are a list of points; and the data have a single level.
    """
    if "vertical" in named and len(dims) > 1:
        name = named["vertical"]
        variable = ds.variables[name]
        advice = f"Give it units, as in ds[{name!r}].attrs['units'] = 'm' or 'dbar', and if"
        return NoCastsError(
            f"vertical={name!r} (on {variable.dims}, units {variable.attrs.get('units')!r}) is not "
            f"a depth, height or pressure along a vertical dimension of the tracers, {dims}. "
            f"{'If' if units.spelling(variable) else advice} need be name the dimension: ",
            Configure(vertical_dim=...),
        )
    start = f"No vertical dimension with a depth or pressure was found: the tracers are on {dims}. "
    for dim in (dim for dim in dims if matches(producers.pattern("depth", "vertical_dim"), dim)):
        if dim in ds.variables and _is_level_index(dim, ds.variables[dim], is_grid=True):
            return OceanError(
                f"{start}{dim!r} only numbers the levels. Merge in a file with their depths, ",
                Merge("grid"),
                f", or give them: ds[{dim!r}] = ({dim!r}, depths, {{'units': 'm'}}). If a variable "
                "has them already, state its units and name it: ",
                Configure(vertical=...),
            )
    if len(dims) == 1 and candidates(ds, named, dims):
        return NoCastsError(
            start + "They are points, which must first be arranged as profiles: ", Arrange()
        )
    return NoCastsError(
        start + "This needs casts, not a single level. If there is a vertical, name it: ",
        Configure(vertical=..., vertical_dim=...),
    )


def spare_depth(ds: xr.Dataset, vertical: Vertical) -> Vertical | None:
    """A depth variable to fall back on for observed profiles that have no pressure.

    It is None unless the vertical is a pressure that the user did not choose, with a depth on the
    same dimensions.
    """
    if vertical.kind != "pressure" or vertical.evidence == CONFIGURED:
        return None
    dims = ds.variables[vertical.name].dims
    names = [
        name
        for name, variable in ds.variables.items()
        if matches(producers.pattern("spare_depth"), name) and variable.dims == dims
    ]
    # Taking the last name in alphabetical order puts "DEPH_ADJUSTED" before "DEPH".
    return Vertical(max(names, key=str), vertical.dim, "depth", "name") if names else None
