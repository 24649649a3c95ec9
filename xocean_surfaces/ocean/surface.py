"""A surface in a dataset, and the water that lies on it.

``p``, ``s`` and ``t`` are sea pressure, salinity and temperature. A status is a code for each
column that says why the surface is missing there, if it is. `per_column` runs a NumPy kernel down
every column; its ``fields`` have one value a column, and ``where`` is the pressure to interpolate
to. `admit` checks a user's array and aligns it with the tracers.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from ..core.checks import number, pressure_levels
from ..core.metadata import FORMAT_KEY, FORMAT_VERSION, attributes, flags_of
from ..core.variables import renamed
from ..errors import OceanError, listing
from ..kernels.column import interpolate
from ..kernels.column.roots import Status
from ..reading.vertical import depths, vertical
from ..run import Output, apply_one, per_column
from . import angles, columns, results
from .band import read_after
from .domain import Domain
from .gate import admit, at_selected_steps, in_same_longitudes, look_up, remedy_along
from .ocean import Ocean, Profiles

AnyDomain = TypeVar("AnyDomain", bound=Domain)
SurfaceLike = xr.Dataset | xr.DataArray | float | Sequence[float]
# Outputs that record how a surface was made. They cannot be recomputed from its pressures.
_RECORD = (
    "crossings",
    "converged",
    "iterations",
    "error_history",
    "label",
    "label_lon",
    "label_lat",
    "crossed",
)
_HIGHEST_PRESSURE = 12_000  # dbar; beyond the deepest trench
_REASONS = {
    Status.OUTCROP: "most of the water is denser than that",
    Status.BELOW_FLOOR: "most of the water is lighter than that",
    Status.IN_MIXED_LAYER: "it lies in the mixed layer",
    Status.UNSTABLE: "it lies only in inversions",
    Status.PIN_DRY: "the pin is on land or has no such surface, so choose another",
    Status.FAILED: "the solver broke down",
    Status.LABEL_UNDEFINED: "the water has no such label",
}


@dataclass(frozen=True, eq=False)
class Surface:
    """A surface, as one pressure per column. Its other properties are interpolated to that.

    ``given_status`` came with the pressures, and says why the missing ones are missing.
    ``record`` and ``method`` say how the surface was made. ``water`` is what `water_at` would give,
    if the search for the pressures has given it already.
    """

    ocean: Ocean
    requested_pressure: xr.Variable
    coords: Mapping[Any, xr.Variable] = field(default_factory=dict)
    given_status: xr.Variable | None = None
    record: Mapping[str, xr.Variable] = field(default_factory=dict)
    method: str = "given by the user"
    water: Mapping[str, xr.Variable] | None = None

    @classmethod
    def given(cls, ocean: Ocean, surface: SurfaceLike) -> Surface:
        """The surface that a user has passed, checked against the ocean.

        It may be one pressure, a list of pressures, a DataArray of pressures, or a Dataset with the
        variable "pressure". A Dataset that this package made also keeps its status, and its record
        of how it was made if it is applied to the same times.
        """
        if not isinstance(surface, xr.Dataset | xr.DataArray) and np.ndim(surface):
            levels = pressure_levels("A list of pressures", surface)
            attrs = {"long_name": "sea pressure", "units": "dbar", "defined_by": "pressure"}
            coords: dict[Any, xr.Variable] = {"surface": xr.Variable("surface", levels, attrs)}
            results.require_free(ocean, "surface", vertical_too=True)
            return cls(ocean, xr.Variable("surface", levels), coords)
        if not isinstance(surface, xr.Dataset | xr.DataArray):
            level = number(
                "A surface that is not a Dataset or a DataArray",
                surface,
                0,
                _HIGHEST_PRESSURE,
                "dbar",
            )
            return cls(ocean, xr.Variable((), level))
        surface = at_selected_steps(ocean, surface, "The surface")  # type: ignore[type-var]
        pressure = _pressure_of(ocean, surface)
        ocean = part_under(ocean, pressure)
        values = admit(ocean, pressure, "The surface", quantity="pressure", any_time=True).variable
        # After a solve on very large lazy data, the tracers are read afresh, not kept in memory.
        ocean, values = read_after(ocean, values, str(pressure.attrs.get("method")))
        # The surface's own coordinates, such as its density, which the dataset cannot supply.
        coords = {
            name: variable
            for name, variable in pressure.coords.variables.items()
            if name not in (*ocean.dims, "pressure")
            and (name in pressure.dims or name not in ocean.ds.variables)
        }
        if isinstance(surface, xr.DataArray):
            return cls(ocean, values, coords)
        saved = surface.variables
        status = saved["status"].to_base_variable() if _has_our_status(surface) else None
        if not _made_at_same_times(ocean, pressure):
            return cls(ocean, values, coords, status)
        coords |= {name: saved[name] for name in ["iteration"] if name in saved}
        record = {name: saved[name].to_base_variable() for name in _RECORD if name in saved}
        return cls(
            ocean, values, coords, status, record, pressure.attrs.get("method") or cls.method
        )

    @cached_property
    def _water(self) -> Mapping[str, xr.Variable]:
        """The water on the surface, interpolated in one pass unless it was given.

        The keys are "p", "s", "t", "stability" (N²/g²), "dt" (dt/dp) and "status".
        """
        outputs = dict.fromkeys(interpolate.WATER, Output())
        return self.water or per_column(
            self.ocean,
            interpolate.water_at,
            outputs | {"status": Output((), np.int8)},
            columns=self.ocean.casts._asdict(),
            fields={"where": self.requested_pressure},
            eos=self.ocean.eos,
            pchip=self.ocean.pchip,
        )

    def interpolate(self, profiles: Profiles, *, extend: bool = False) -> xr.Variable:
        """A variable on the surface. With ``extend``, its end values hold beyond its ends."""
        return per_column(
            self.ocean,
            interpolate.variable_at,
            {"values": Output()},
            columns=profiles._asdict(),
            fields={"where": self.requested_pressure},
            pchip=self.ocean.pchip,
            extend=extend,
        )["values"]

    def values_of(self, given: Any, *, extend: bool = False, **options: Any) -> xr.Variable:
        """A user's array on the surface. It may have the tracers' levels, its own, or no levels.

        The ``options`` are those of `admit`.
        """
        ocean = self.ocean
        array = look_up(ocean, given)
        levels = _own_levels(ocean, array, self.requested_pressure.dims)
        array = admit(ocean, array, own_dims=["surface", levels and levels.dim], **options)
        if ocean.zdim in array.dims:
            return self._interpolated(array, ocean.profiles(array.variable), extend)
        if levels is None:  # the same at every depth
            return array.variable.astype(float).where(self.p.notnull())
        # The array has levels of its own. They take the name of the vertical dimension, along which
        # the kernel interpolates, and all count as wet.
        p = depths.values(_with_array_coords(ocean, array), levels)
        p = p if levels.kind == "pressure" else ocean.pressure_at(p)
        p, values = (renamed(part, {levels.dim: ocean.zdim}) for part in (p, array.variable))
        profiles = Profiles(p, values, wet=xr.Variable((), 1.0))
        return self._interpolated(array, profiles, extend).where(self.p.notnull())

    def _interpolated(self, array: xr.DataArray, profiles: Profiles, extend: bool) -> xr.Variable:
        """`interpolate`, going the shorter way round the circle if ``array`` is an angle."""

        def interpolate(values: xr.Variable) -> xr.Variable:
            return self.interpolate(profiles._replace(values=values), extend=extend)

        return angles.interpolated(array, profiles.values, profiles.p, self.ocean.zdim, interpolate)

    @property
    def p(self) -> xr.Variable:
        """The pressure; NaN where the column has no water there."""
        return self._water["p"]

    @property
    def s(self) -> xr.Variable:
        return self._water["s"]

    @property
    def t(self) -> xr.Variable:
        return self._water["t"]

    @property
    def dt_dp(self) -> xr.Variable:
        """The change of temperature with pressure, in K dbar⁻¹."""
        return self._water["dt"]

    @cached_property
    def depth(self) -> xr.Variable:
        return self.ocean.depth_at(self.p)

    @cached_property
    def status(self) -> xr.Variable:
        """Why each column lacks the surface, using the reason that came with it if there is one."""
        interpolation_status = self._water["status"]
        if self.given_status is None:
            return interpolation_status
        inputs = {"status": interpolation_status, "reasons": self.given_status}
        return apply_one(explained, inputs, Output((), np.int8))

    @cached_property
    def gravity(self) -> xr.Variable:
        """The gravity on the surface. A user's gravity that has levels is interpolated to it."""
        g = self.ocean.gravity_at(self.p)
        if self.ocean.zdim in g.dims:
            return self.interpolate(self.ocean.profiles(g))
        return g

    @cached_property
    def n2(self) -> xr.Variable:
        """N² on the surface, in s⁻²: the user's own if one was named, or else from the tracers."""
        given = columns.given_n2(self.ocean)
        if given is not None:
            return self.interpolate(given, extend=True).where(self.p.notnull())
        return self._water["stability"] * self.gravity.astype(float) ** 2  # stability is N²/g²

    def variables(self) -> dict[str, xr.Variable]:
        """What a surface Dataset holds."""
        properties = {"pressure": self.p, "depth": self.depth, "salinity": self.s}
        properties |= {"temperature": self.t, "n2": self.n2, "status": self.status}
        return self.described(properties, self.method) | dict(self.record)

    def described(
        self, variables: results.Variables, method: str, **extra: Any
    ) -> dict[str, xr.Variable]:
        """The variables with their output attributes, including the interpolation that was used."""
        interp = self.ocean.settings.interp
        return results.described(self.ocean, variables, method, interpolation=interp, **extra)

    def dataset(self, variables: results.Variables) -> xr.Dataset:
        """A Dataset of these variables, with the coordinates of the ocean and of the surface."""
        return results.dataset(self.ocean, variables, self.coords)


def _pressure_of(ocean: Ocean, surface: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """The pressure of a user's surface, which must have no vertical dimension.

    A surface that was saved in a later version of the file format is refused.
    """
    if number(f"The attribute {FORMAT_KEY}", surface.attrs.get(FORMAT_KEY, 0)) > FORMAT_VERSION:
        raise OceanError("This surface was saved by a later xocean_surfaces. Upgrade to read it.")
    if isinstance(surface, xr.Dataset) and "pressure" not in surface.variables:
        raise OceanError(
            f"A surface needs a variable 'pressure', and this has {listing(surface.data_vars)}. "
            "Make one with ds.neutral.surface(...), or rename your own."
        )
    pressure = surface["pressure"] if isinstance(surface, xr.Dataset) else surface
    if ocean.zdim in pressure.dims:
        raise OceanError(
            f"A surface has one pressure a column, but this one has the vertical dimension "
            f"{ocean.zdim!r}. Make one with ds.neutral.surface(...)."
        )
    return pressure


def part_under(ocean: AnyDomain, pressure: xr.DataArray) -> AnyDomain:
    """The part of the dataset that a sliced surface covers.

    If the surface has only some of the dataset's times or positions, as after ``.sel``, the same
    are selected from the dataset. Otherwise ``ocean`` is returned as it is.
    """
    ds = ocean.ds
    labels = {}
    for dim in ocean.dims:
        if dim == ocean.zdim or dim not in ds.indexes or dim not in pressure.coords:
            continue
        if dim in pressure.dims and not pressure.indexes[dim].equals(ds.indexes[dim]):
            labels[dim] = in_same_longitudes(ocean, pressure, dim).indexes[dim]
        elif dim not in pressure.dims and dim in ocean.roles.position_dims:
            labels[dim] = pressure[dim].variable  # a single latitude, for example
    try:
        return ocean.of_dataset(ds.sel(labels)) if labels else ocean
    except KeyError as error:
        raise OceanError(
            f"The surface has values of {listing(labels)} that the dataset lacks, so it belongs to "
            f"other data. {remedy_along(ocean, next(iter(labels)))}"
        ) from error


def _own_levels(ocean: Ocean, array: xr.DataArray, surface_dims: tuple) -> vertical.Vertical | None:
    """The vertical coordinate of an array on other levels, such as mid-points or interfaces.

    It is None if the array is on the tracers' levels or has no levels.
    """
    if ocean.zdim in array.dims:
        return None
    # The levels may be on a dimension that is new, or on one of the dataset's that the tracers
    # lack.
    candidates = [
        dim for dim in array.dims if dim not in (*ocean.ds.coords, *ocean.dims, *surface_dims)
    ]
    candidates += [dim for dim in array.dims if dim in ocean.ds.dims and dim not in ocean.dims]
    for dim in candidates:
        try:
            return vertical.find(
                _with_array_coords(ocean, array), {"vertical_dim": dim}, array.dims
            )
        except OceanError:
            if abs(array.sizes[dim] - ocean.ds.sizes[ocean.zdim]) <= 1:
                raise  # they seem to be levels, of unknown depth
    return None


def _with_array_coords(ocean: Ocean, array: xr.DataArray) -> xr.Dataset:
    """The dataset, with the coordinates of an array's own dimensions."""
    extra_coords = {
        k: v for k, v in array.coords.variables.items() if set(v.dims) - set(ocean.dims)
    }
    return ocean.ds.drop_vars(list(extra_coords), errors="ignore").assign_coords(extra_coords)


def _has_our_status(surface: xr.Dataset) -> bool:
    """Whether there is a variable ``status`` whose every code means what it does in `Status`."""
    flags = flags_of(surface["status"].attrs) if "status" in surface.variables else {}
    return bool(flags) and flags.items() <= flags_of(attributes("status")).items()


def _made_at_same_times(ocean: Ocean, pressure: xr.DataArray) -> bool:
    """False if the surface was made at one time or member and is applied to others."""
    ds = ocean.ds
    broadcast_dims = [dim for dim in ocean.dims if dim not in (*pressure.dims, ocean.zdim)]
    scalar_coords = [n for n, c in pressure.coords.items() if not c.ndim and n in ds.coords]
    if any(ds.sizes[dim] != 1 for dim in broadcast_dims):
        return False
    # A lazy coordinate is assumed to agree, since comparing it would compute it.
    return all(
        ds[name].chunks
        or pressure[name].chunks
        or (ds[name].variable == pressure[name].variable).all()
        for name in scalar_coords
    )


def explained(status: np.ndarray, reasons: np.ndarray) -> np.ndarray:
    """Replace the status "not connected" by the more specific ``reasons``, where there are any.

    Interpolation gives that status to any wet column whose pressure is missing. ``reasons`` is the
    status that came with the pressures; every code after OK and LAND is a reason.
    """
    has_reason = (status == Status.NOT_CONNECTED) & (reasons > Status.LAND)
    return np.where(has_reason, reasons, status).astype(np.int8)


def why_empty(status: xr.DataArray) -> str:
    """The most common reason why wet columns lack the surface, in words."""
    counts = xr.concat([(status == code).sum() for code in _REASONS], "reason").values
    return list(_REASONS.values())[counts.argmax()] if counts.any() else "there is only land"
