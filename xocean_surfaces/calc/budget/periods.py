"""Which two snapshots bracket each of a dataset's means, and the states there."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property, partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from ...core.variables import renamed
from ...errors import OceanError
from ...kernels.jit import Floats, Ints
from ...ocean import Ocean, gate
from ...reading import producers
from ...reading.metadata import cf, conventions, settings, times, units
from ...reading.metadata.evidence import matches
from ...reading.vertical import geometry
from ...reading.vertical.vertical import is_time
from ...run import Values, apply_one
from ...run.deferred import changed
from ...run.windows import cut

_SLACK = 0.12  # of a period: months differ in length by as much
_SAME_TIME = 0.002  # of a period
_REMEDY = "Give just the states at the start and at the end of each mean's period."
_Value = TypeVar("_Value")


class Ends(NamedTuple, Generic[_Value]):
    """Something at the start and at the end of each period."""

    start: _Value
    end: _Value


class Snapshots:
    """``state`` has all the snapshots, and ``seconds`` the length of each period."""

    def __init__(self, ocean: Ocean, snapshots: xr.Dataset) -> None:
        if not isinstance(snapshots, xr.Dataset):
            raise OceanError(
                "snapshots must be a Dataset with the salinity and temperature at the periods' "
                f"ends, not a {type(snapshots).__name__}."
            )
        options = ocean.settings.changed() | {"eos": ocean.settings.eos}
        self._ocean = ocean
        self.state = Ocean(settings.write(_described_alike(ocean.whole, snapshots), options))
        if ocean.window and _is_on_same_columns(ocean.whole, self.state):
            self.state = self.state.cut(ocean.window)
        own = _time_of(self.state.ds, self.state.dims)
        if own is None or self.state.ds.variables[own].size < 2:
            raise OceanError(f"The snapshots need a time with two entries or more. {_REMEDY}")
        self._dim = self.state.ds.variables[own].dims[0]
        instants = _seconds(self.state.ds, own)
        self._order, self._time = np.argsort(instants), _time_of(ocean.ds, ocean.dims)
        instants = instants[self._order]
        self._dims = () if self._time is None else ocean.ds.variables[self._time].dims
        bounds = cf.linked(ocean.ds, self._time, "bounds") if self._time else []
        middles = None if self._time is None else _seconds(ocean.ds, self._time)
        self._first = _bracketing(middles, instants, is_checked_later=bool(bounds))
        start, end = (xr.Variable(self._dims, instants[self._first + n]) for n in (0, 1))
        self.seconds = _checked(ocean, start, end, bounds[0]) if bounds else end - start
        self.per_second = 1 / self.seconds

    def at_ends(self, values: Values) -> Ends[Values]:
        """A field of the snapshots, at the dataset's own points."""
        return Ends._make(changed(values, partial(self._at_end, end=end)) for end in (0, 1))

    def _at_end(self, values: xr.Variable, end: int) -> xr.Variable:
        if not values.ndim:
            return values
        ocean = self._ocean
        state = self.state
        names = {state.zdim: ocean.zdim} | _lateral_dims(ocean, state)
        coords = {name: state.ds.variables[name] for name, _ in state.roles.position.values()}
        coords |= {dim: state.ds.variables[dim] for dim in values.dims if dim in state.ds.indexes}
        coords = {
            names.get(name, name): renamed(coord, names)
            for name, coord in coords.items()
            if name not in (state.zdim, self._dim)
            and set(coord.dims) <= set(values.dims) - {self._dim}
        }
        members = (name for name in state.ds.coords if matches(conventions.MEMBER_DIMS, name))
        coords |= {name: state.ds.variables[name] for name in members if not state.ds[name].ndim}
        values = renamed(values.isel({state.zdim: self._levels}, missing_dims="ignore"), names)
        picked = self._at(values, self._order[self._first + end])
        return gate.aligned(ocean, xr.DataArray(picked, coords), "The snapshots")

    def _at(self, values: xr.Variable, entries: Ints) -> xr.Variable:
        """These snapshots, on the dataset's time. A run of them needs no copy."""
        if self._dim in values.dims and self._dims and (np.diff(entries) == 1).all():
            return renamed(cut(values, {self._dim: entries}), {self._dim: self._dims[0]})
        return values.isel({self._dim: xr.Variable(self._dims, entries)}, missing_dims="ignore")

    def thickness(self) -> Ends[Values] | None:
        """Of the cells, if the snapshots state it for each of their times."""
        state = self.state
        stated = (
            geometry.thickness(state.roles),
            geometry.from_mass_or_volume(state.roles, lambda: state.area),
        )
        varies = any(one and self._dim in one.values.dims for one in stated)
        return self.at_ends(state.thickness) if varies else None

    def sea_level(self) -> tuple[Hashable, Ends[xr.Variable]] | None:
        for name, values in self.state.ds.variables.items():
            is_named = matches(producers.pattern("sea_level"), name)
            if is_named and set(values.dims) == set(self.state.dims) - {self.state.zdim}:
                metres = gate.without_fill(self.state, units.converted(name, values, "length"))
                return name, Ends._make(self._at_end(metres.astype(float), end) for end in (0, 1))
        return None

    @cached_property
    def _levels(self) -> slice:
        """The snapshots' levels in the dataset's order."""
        ours, theirs = (_nominal_depths(one) for one in (self._ocean, self.state))
        for order in (slice(None), slice(None, None, -1)):
            if ours.size == theirs.size and not (abs(ours - theirs[order]) > 0.01 * ours).any():
                return order
        raise OceanError(f"The snapshots are on other levels than the dataset. {gate.REMEDY}")


def _nominal_depths(ocean: Ocean) -> Floats:
    """NaN if the levels differ from column to column."""
    name, zdim, kind, _ = ocean.roles.vertical
    levels = ocean.ds.variables[name]
    if kind != "depth" or levels.ndim > 1 or levels.chunks:
        return np.full(ocean.ds.sizes[zdim], np.nan)
    return abs(units.converted(name, levels, "length").values)


def _is_on_same_columns(ocean: Ocean, state: Ocean) -> bool:
    return all(
        state.ds.sizes.get(dim) == ocean.ds.sizes[dim]
        and state.ds[dim].variable.equals(ocean.ds[dim].variable)
        for dim in ocean.grid.dims
    )


def _lateral_dims(ocean: Ocean, state: Ocean) -> dict[Hashable, Hashable]:
    if set(ocean.grid.dims) <= set(state.dims):
        return {}
    if len(state.grid.dims) != len(ocean.grid.dims):
        raise OceanError(f"The snapshots are on {state.dims}, and the dataset on {ocean.dims}.")
    return dict(zip(state.grid.dims, ocean.grid.dims, strict=True))


def _described_alike(ocean: Ocean, snapshots: xr.Dataset) -> xr.Dataset:
    """With the dataset's positions if it lacks them, and its kinds for tracers of one name."""
    ds = ocean.ds
    chosen: dict[str, Hashable] = {}
    for name, _ in ocean.roles.position.values():
        fits = all(snapshots.sizes.get(dim) == size for dim, size in ds[name].sizes.items())
        if name not in snapshots.variables and fits:
            snapshots = snapshots.assign_coords({name: ds[name].reset_coords(drop=True)})
    for role, (name, _) in ocean.roles.tracers.items():
        if name in snapshots.variables:
            chosen |= {role: name, f"{role}_kind": ocean.roles.kinds[role].name}
    return settings.write(snapshots, chosen)


def _time_of(ds: xr.Dataset, dims: tuple[Hashable, ...]) -> Hashable | None:
    """The coordinate of a dimension of time; else a lone time."""
    lone = (name for name, values in ds.coords.items() if not values.ndim)
    return next((name for name in (*dims, *lone) if name in ds.coords and is_time(ds, name)), None)


def _seconds(ds: xr.Dataset, name: Hashable) -> Floats:
    seconds = times.seconds(ds.variables[name])
    if seconds is None:
        raise OceanError(
            f"The time {name!r} has no dates. Give it units, such as 'days since 2000-01-01'."
        )
    return np.asarray(seconds, float)


def _bracketing(means: Floats | None, instants: Floats, *, is_checked_later: bool) -> Ints:
    """The first snapshot of each period. A mean is dated at the middle or at the end of it."""
    if means is None:
        if instants.size > 2:
            raise OceanError(f"The dataset has no time, so it takes two snapshots. {_REMEDY}")
        return np.array(0)
    gaps = np.diff(instants)
    first = np.searchsorted(instants, means - _SAME_TIME * gaps.min()) - 1
    if first.min() < 0 or first.max() >= gaps.size or not gaps.all():
        raise OceanError(
            "The snapshots do not bracket every mean, or one of their times is there twice. A mean "
            f"must be dated at the middle or at the end of its period. {_REMEDY}"
        )
    share = (means - instants[first]) / gaps[first]
    is_plain = (abs(share - 0.5) < _SLACK).all() or (abs(share - 1) < _SAME_TIME).all()
    spacing = np.diff(np.sort(means, axis=None)).min(initial=np.inf)
    is_spaced_alike = means.size < 2 or abs(spacing / gaps[first].min() - 1) < _SLACK
    if not (is_checked_later or (is_plain and is_spaced_alike)):
        raise OceanError(
            f"The snapshots do not bracket the means' periods. {_REMEDY} If they do, say so by "
            "giving the dataset's time its CF bounds."
        )
    return first


def _checked(ocean: Ocean, start: xr.Variable, end: xr.Variable, name: Hashable) -> xr.Variable:
    """The periods' lengths, after a check against their bounds. If those are lazy, so is that."""
    bounds = ocean.ds.variables[name]
    time = ocean.ds.variables[_time_of(ocean.ds, ocean.dims)]
    attrs = {k: v for k, v in (time.attrs | bounds.attrs).items() if k in ("units", "calendar")}
    inputs = {"start": start, "end": end, "bounds": bounds}
    core = {"bounds": [dim for dim in bounds.dims if dim not in ocean.dims]}
    return apply_one(_lengths, inputs, core=core, attrs=attrs)


def _lengths(start: Floats, end: Floats, bounds: np.ndarray, attrs: dict[str, Any]) -> Floats:
    stated = times.seconds(xr.Variable("entry", bounds.ravel(), attrs))
    misfit = 0 if stated is None else abs(stated.reshape(bounds.shape) - np.stack([start, end], -1))
    if np.any(misfit > _SAME_TIME * (end - start)[..., None]):
        raise OceanError(f"The snapshots are not at the bounds of the means' periods. {_REMEDY}")
    return np.broadcast_to(end - start, bounds.shape[:-1])
