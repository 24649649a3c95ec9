"""Parametric vertical coordinates: all of those for the ocean in appendix D of CF.

cf-xarray reads their terms. Its decoder is not used: in version 0.11 it departs from CF's formulas
for ocean_s_coordinate and its form g1, and it needs standard names that ROMS does not write.

The terms have CF's names: "eta" is the height of the free surface, "depth" that of the sea floor
below the datum, "depth_c" a critical depth, "s" and "sigma" the dimensionless coordinate, and "C"
its stretching. ``term("eta", 0.0)`` reads a term, with a default. Each formula returns the depth
below the free surface, which is eta - z in CF's notation.

``producers.pattern(role)`` matches the names that known models and data products use for a role.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable

import numpy as np
import xarray as xr

from ...core.variables import renamed
from ...errors import Configure, Merge, OceanError
from .. import producers
from ..horizontal.axes import direction
from ..metadata import cf, conventions, units
from ..metadata.evidence import attribute, matches

_LENGTHS = "eta", "depth", "depth_c", "zlev", "z1", "z2", "href"  # the terms in metres
_SAME_IN_ALL_COLUMNS = "s", "C", "depth_c", "a", "b"


class _Terms:
    """The terms of the coordinate ``name`` on the levels of ``dim``. Lengths are in metres."""

    def __init__(self, ds: xr.Dataset, name: Hashable, dim: Hashable) -> None:
        """Read the coordinate's formula_terms, and its standard name, which is its ``form``."""
        self.ds = ds
        self.name = name
        self.dim = dim
        variable = ds.variables[name]
        self.form = attribute(variable, "standard_name")
        self.coordinate = variable.to_base_variable().astype(float)
        self._stated = cf.formula_terms(variable)

    def __call__(self, key: str, default: xr.Variable | float | None = None) -> xr.Variable:
        """The term ``key``, from formula_terms or else by its usual names; else the default.

        A term may be a variable or a global attribute. With no default, a missing term is an error.
        """
        ds = self.ds
        usual_names = producers.ranked(f"term_{key}")
        by_lower_case = {str(name).lower(): name for name in (*ds.attrs, *ds.variables)}
        sources = self._stated.get(key), *(by_lower_case.get(name, name) for name in usual_names)
        for source in filter(None, sources):
            term = ds.variables[source] if source in ds.variables else self._attribute(source)
            if term is None or term.dtype.kind not in "fiu":
                continue
            if key in ("s", "C", "sigma", "zlev") and self.dim not in term.dims:
                continue  # it belongs to other levels, such as the interfaces
            term = units.converted(source, term, "length") if key in _LENGTHS else term
            term = xr.Variable(term.dims, term.data).astype(float)
            return self._without_repeats(term, key) if key in _SAME_IN_ALL_COLUMNS else term
        if default is None:
            raise OceanError(
                f"The vertical coordinate {self.name!r} needs its term {key!r} "
                f"({next(filter(None, sources), 'not in its formula_terms')}), which the dataset "
                "lacks. Merge in the grid file, as in ",
                Merge("grid"),
                ", or compute the depths and name them: ",
                Configure(vertical=...),
            )
        return default if isinstance(default, xr.Variable) else xr.Variable((), default)

    def _without_repeats(self, term: xr.Variable, key: str) -> xr.Variable:
        """A term without the dimensions that ``ds.where(mask)`` has broadcast it along."""
        may_vary = f"{conventions.TIME_DIMS}|{conventions.MEMBER_DIMS}"
        own_dims = [self.dim] if key in ("s", "C") else []
        repeats = [dim for dim in term.dims if dim not in own_dims and not matches(may_vary, dim)]
        if not repeats:
            return term
        # Masked values may be zero. s and C are negative, and the other terms are positive.
        return term.min(repeats) if own_dims else term.max(repeats)

    def _attribute(self, name: Hashable) -> xr.Variable | None:
        """A global attribute that has one value, or one for each level; otherwise None."""
        values = np.ravel(self.ds.attrs.get(name, ()))
        if values.size == self.ds.sizes[self.dim]:
            return self.bottom_first(values)
        return xr.Variable((), values[0]) if values.size == 1 else None

    def bottom_first(self, values: np.ndarray) -> xr.Variable:
        """Values that are stored bottom first, as the model has them, in the dataset's order."""
        return xr.Variable([self.dim], values[:: -1 if direction(self.ds, self.dim) < 0 else 1])

    def number(self) -> xr.Variable:
        """The number of each level, counted from 1 at the top."""
        number = np.arange(1, self.coordinate.size + 1)
        values = abs(self.coordinate.values)
        return xr.Variable([self.dim], number[::-1] if values[0] > values[-1] else number)

    def draft(self) -> xr.Variable:
        """The ice shelf's draft, or 0. Under a shelf, the coordinate spans only the cavity."""
        ice = self.ds.variables.get("zice")
        return xr.Variable((), 0.0) if ice is None else abs(units.converted("zice", ice, "length"))


def _sigma(term: _Terms) -> xr.Variable:
    """The depths of CF's ocean_sigma_coordinate, which runs from 0 at the top to -1."""
    return -term("sigma", term.coordinate) * (term("depth") + term("eta", 0.0))


def _song_haidvogel(term: _Terms) -> xr.Variable:
    """The depths of CF's ocean_s_coordinate, that of Song and Haidvogel (1994).

    The terms "a" and "b" control the stretching at the surface and at the bottom.
    """
    s = term("s", term.coordinate)
    a = term("a")
    b = term("b")
    critical_depth = term("depth_c")
    stretching = (1 - b) * np.sinh(a * s) / np.sinh(a)
    stretching = stretching + b * (np.tanh(a * (s + 0.5)) / (2 * np.tanh(a / 2)) - 0.5)
    return -s * (term("eta", 0.0) + critical_depth) - (term("depth") - critical_depth) * stretching


def _roms(term: _Terms) -> xr.Variable:
    """The depths of ROMS's levels: CF's ocean_s_coordinate_g1 and g2, or Vtransform 1 and 2.

    It also serves files that have ROMS's variable names but no standard name.
    """
    count = term.ds.sizes[term.dim]
    is_cf_form = term.form in _FORMS
    # If s is not stated, it is at the middles of equal steps from -1 at the bottom to 0.
    default_s = (
        term.coordinate if is_cf_form else term.bottom_first((np.arange(count) + 0.5) / count - 1)
    )
    s = term("s", default_s)
    stretching = term("C")
    critical_depth = term("depth_c")
    floor = term("depth") - term.draft()
    is_vtransform_1 = (
        xr.Variable((), term.form.endswith("g1")) if is_cf_form else _is_vtransform_1(term.ds)
    )
    # The height as a fraction of the column, from -1 to 0: by Vtransform 2, or else by 1.
    stretched = (critical_depth * s + floor * stretching) / (critical_depth + floor)
    stretched = stretched.where(
        ~is_vtransform_1, (critical_depth * s + (floor - critical_depth) * stretching) / floor
    )
    return term.draft() - stretched * (floor + term("eta", 0.0))


def _sigma_z(term: _Terms) -> xr.Variable:
    """The depths of CF's ocean_sigma_z_coordinate: sigma levels above levels of fixed depth.

    A level follows sigma if it is among the top ``nsigma``. If the file has no ``nsigma``, it does
    so if its fixed depth, ``zlev``, is missing.
    """
    eta = term("eta", 0.0)
    z_level = abs(term("zlev"))
    n_sigma = term("nsigma", np.nan)
    sigma = abs(term("sigma"))
    sigma_depth = sigma * (term("depth").clip(max=term("depth_c")) + eta)
    is_sigma = (term.number() <= n_sigma) | (n_sigma.isnull() & z_level.isnull())
    return sigma_depth.where(is_sigma, z_level + eta)


def _double_sigma(term: _Terms) -> xr.Variable:
    """The depths of CF's ocean_double_sigma_coordinate: two stacks of sigma levels.

    The top "k_c" levels span the water above ``middle``, and the rest span that below. ``middle``
    is CF's f, which passes between "z1" and "z2" as the sea floor passes the depth "href".
    """
    sigma = term("sigma", term.coordinate)
    floor = term("depth")
    z1 = term("z1")
    z2 = term("z2")
    spread = np.tanh(2 * term("a") / (z1 - z2) * (floor - term("href")))
    middle = (z1 + z2) / 2 + (z1 - z2) / 2 * spread
    return abs(
        (sigma * middle).where(
            term.number() <= term("k_c"), middle + (sigma - 1) * (floor - middle)
        )
    )


_FORMS: dict[str, Callable[[_Terms], xr.Variable]] = {
    "ocean_sigma_coordinate": _sigma,
    "ocean_sigma/general_coordinate": _sigma,  # FVCOM's name for it
    "ocean_s_coordinate": _song_haidvogel,
    "ocean_s_coordinate_g1": _roms,
    "ocean_s_coordinate_g2": _roms,
    "ocean_sigma_z_coordinate": _sigma_z,
    "ocean_sigma_z": _sigma_z,  # as CMIP6 spells it
    "ocean_double_sigma_coordinate": _double_sigma,
}


def is_parametric(name: Hashable, variable: xr.Variable) -> bool:
    """Whether a variable has one of CF's parametric standard names, or ROMS's name for s or C."""
    return attribute(variable, "standard_name") in _FORMS or matches(
        producers.pattern("term_C", "term_s"), name
    )


def depth(ds: xr.Dataset, name: Hashable, dim: Hashable) -> xr.Variable:
    """Depth below the free surface, in metres. A missing free surface is taken as level.

    A coordinate without a known standard name was recognised by its name, so it is ROMS's.
    """
    terms = _Terms(ds, name, dim)
    return _FORMS.get(terms.form, _roms)(terms)


def interfaces(ds: xr.Dataset, dim: Hashable) -> tuple[Hashable, xr.Variable] | None:
    """The name of the parametric coordinate of the levels between the cells, and their depths.

    The depths are on the dimension "interface", which has one entry more than the levels' ``dim``.
    None is returned if the dataset has no such coordinate.
    """
    for name, variable in ds.variables.items():
        if variable.ndim and is_parametric(name, variable):
            interface_dim = variable.dims[0]
            kept = _around_levels(ds, dim, interface_dim)
            if kept.size == ds.sizes[dim] + 1:
                depths = depth(ds, name, interface_dim).isel({interface_dim: kept})
                return name, renamed(depths, {interface_dim: "interface"})
    return None


def is_resampled(ds: xr.Dataset, dim: Hashable) -> bool:
    """Whether the interfaces show that the levels were thinned, averaged or interpolated."""
    others = {v.dims[0] for name, v in ds.variables.items() if v.ndim and is_parametric(name, v)}
    has_interfaces = dim in ds.indexes and bool((others - {dim}) & ds.indexes.keys())
    return (
        has_interfaces
        and ds.sizes[dim] > 1
        and not any(
            _around_levels(ds, dim, other).size == ds.sizes[dim] + 1 for other in others - {dim}
        )
    )


def _around_levels(ds: xr.Dataset, dim: Hashable, interface_dim: Hashable) -> np.ndarray:
    """The indices of the interfaces from the one before the levels to the one after them.

    That is all of them, unless a selection has removed some levels and left their interfaces.
    """
    indices = np.arange(ds.sizes[interface_dim])
    if indices.size <= ds.sizes[dim] + 1 or not {dim, interface_dim} <= ds.indexes.keys():
        return indices
    s, s_interfaces = ds[dim].values, ds[interface_dim].values
    first = s_interfaces[s_interfaces < s.min()].max(initial=-np.inf)
    last = s_interfaces[s_interfaces > s.max()].min(initial=np.inf)
    return indices[(s_interfaces >= first) & (s_interfaces <= last)]


def ends(ds: xr.Dataset, name: Hashable, dim: Hashable) -> dict[str, xr.Variable]:
    """The depths of the column's "top" and "floor".

    Either is left out if a selection has removed the levels next to it.
    """
    term = _Terms(ds, name, dim)
    if _FORMS.get(term.form) is _sigma_z:  # its deep levels do not follow the floor
        return {}
    limits = {"top": term.draft(), "floor": term("depth") + term("eta", 0.0)}
    return {end: depth for end, depth in limits.items() if end not in _cut_ends(ds, dim)}


def _cut_ends(ds: xr.Dataset, dim: Hashable) -> list[str]:
    """Those of "top" and "floor" whose levels a selection has removed, by the values of s."""
    s = np.sort(abs(ds[dim].values)) if dim in ds.indexes else np.empty(0)
    if s.size < 2 or s.dtype.kind != "f" or s[-1] > 1:  # no values of s to judge by
        return []
    # |s| runs from 0 at the top to 1 at the floor. Levels are missing if the gap at an end is wider
    # than the spacing next to it, with 1% allowed for rounding.
    is_cut = {"top": s[0] > 1.01 * (s[1] - s[0]), "floor": 1 - s[-1] > 1.01 * (s[-1] - s[-2])}
    return [end for end in is_cut if is_cut[end]]


def lacks_top(ds: xr.Dataset, dim: Hashable) -> bool:
    """Whether the levels of ``dim`` follow the terrain, and a selection has removed the top one."""
    coords = [ds.variables[name] for name in ds.coords if is_parametric(name, ds.variables[name])]
    if ds.sizes[dim] > 1:
        return any(coord.dims == (dim,) for coord in coords) and "top" in _cut_ends(ds, dim)
    # A single level has no spacing to judge by. The top one lies in the upper quarter of a column.
    return any(0.25 < abs(coord.values.item()) <= 1 for coord in coords if coord.size == 1)


def _is_vtransform_1(ds: xr.Dataset) -> xr.Variable:
    """Whether ROMS's Vtransform is 1. UCLA ROMS does not record it, and always uses 2.

    CROCO writes VertCoordType only for the new transform.
    """
    if "Vtransform" in ds.variables:
        return (ds.variables["Vtransform"] == 1).any()  # ds.where() may have given it dimensions
    # It may instead be an attribute, of the dataset or of the coordinate.
    holders: list = [ds, *(v for name, v in ds.variables.items() if is_parametric(name, v))]
    if stated := next(filter(None, (attribute(holder, "vtransform") for holder in holders)), ""):
        return xr.Variable((), stated.startswith("1"))
    kind = attribute(ds, "vertcoordtype")
    return xr.Variable((), kind == "old" or (not kind and "croco" in attribute(ds, "type")))


def from_attributes(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The stretching of ROMS's levels as a variable, if only the global attributes have it.

    The result maps the attribute's name to the variable, and is empty if none is needed or found.
    """
    if "s_rho" not in ds.dims or any(is_parametric(*pair) for pair in ds.variables.items()):
        return {}
    stated = (
        (key, np.ravel(values))
        for key, values in ds.attrs.items()
        if matches(producers.pattern("term_C"), key)
    )
    return {
        key: xr.Variable("s_rho", values)
        for key, values in stated
        if values.size == ds.sizes["s_rho"]
    }
