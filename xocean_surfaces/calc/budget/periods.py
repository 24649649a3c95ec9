"""The states at the start and at the end of the period of each of a dataset's time means.

Those states are the snapshots, which come in a dataset of their own. Throughout, ``ocean`` is the
`Ocean` of the time means, and ``state`` is that of the snapshots. An ocean's ``roles`` say which
variable is what, and ``zdim`` is its vertical dimension. Its ``window`` is the rows and columns
that it has been cut to, and ``whole`` is the ocean before that cut.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable
from functools import cached_property, partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from ...core.variables import renamed
from ...errors import OceanError
from ...kernels.jit import Floats, Ints
from ...ocean import Ocean, gate
from ...reading import producers
from ...reading.horizontal import axes
from ...reading.metadata import conventions, settings, units
from ...reading.metadata.evidence import matches
from ...reading.vertical import geometry
from ...reading.vertical.vertical import is_time
from ...run import Values
from ...run.deferred import changed
from ...run.windows import cut
from . import pairing

_Value = TypeVar("_Value")
_SAME_DEPTH = 0.01  # two levels are the same if they differ by no more than this share of the depth


class Ends(NamedTuple, Generic[_Value]):
    """Something at the start and at the end of each period."""

    start: _Value
    end: _Value


class Snapshots:
    """The snapshots that bracket the time means.

    ``state`` has all the snapshots, ``seconds`` has the length of each period, and ``per_second``
    is its reciprocal.
    """

    def __init__(self, ocean: Ocean, snapshots: xr.Dataset) -> None:
        """Read the ``snapshots`` with the settings of ``ocean``, and pair them with its means."""
        if not isinstance(snapshots, xr.Dataset):
            raise OceanError(
                "snapshots must be a Dataset with the salinity and temperature at the periods' "
                f"ends, not a {type(snapshots).__name__}."
            )
        # The options that are not at their defaults, and the equation of state in any case.
        options = ocean.settings.changed() | {"eos": ocean.settings.eos}
        self._ocean = ocean
        self.state = Ocean(settings.write(_described_alike(ocean.whole, snapshots), options))
        if ocean.roles.keeps_vanished_layers:
            # Keep layers of almost no thickness, as the means do. The argument stands for any
            # density that is given by name.
            self.state = self.state.with_vanished_layers("")
        if ocean.window and _is_on_same_columns(ocean.whole, self.state):
            self.state = self.state.cut(ocean.window)
        time = _time_of(self.state.ds, self.state.dims)
        if time is None or self.state.ds.variables[time].size < 2:
            raise OceanError(
                f"The snapshots need a time with two entries or more. {pairing.REMEDY}"
            )
        self._dim = self.state.ds.variables[time].dims[0]  # the snapshots' time dimension
        instants = pairing.seconds(self.state.ds, time)
        self._order = np.argsort(instants)
        periods = pairing.periods(ocean, _time_of(ocean.ds, ocean.dims), instants[self._order])
        self._first = periods.first.values  # each mean's first snapshot, counted in order of time
        self._dims = periods.first.dims  # the means' time dimension; empty if they have none
        self.seconds = periods.seconds
        self.per_second = 1 / self.seconds

    def tracer(self, symbol: str) -> Ends[Values]:
        """The conserved salinity "s" or temperature "t", in cells that are known to be water."""
        state = self.state
        kinds = self._ocean.conserved_kinds
        stored = state.tracer_format
        # A temperature that needs no conversion is read as it is stored.
        if symbol == "t" and stored.temperature == kinds.temperature and not stored.kelvin:
            return self.at_ends(state.stored["temperature"])
        return self.at_ends(getattr(state.tracers.converted(kinds), symbol))

    def at_ends(self, values: Values) -> Ends[Values]:
        """A field of the snapshots at the start and end of each period, on the dataset's grid."""
        # If the field is computed from others when it is needed, `changed` selects from those.
        return Ends._make(changed(values, partial(self._at_end, end=end)) for end in (0, 1))

    def _at_end(self, values: xr.Variable, end: int) -> xr.Variable:
        """A field at each period's start (``end`` is 0) or end (1), aligned with the dataset.

        It takes the dataset's names for its dimensions, and the dataset's order of levels. It is an
        error if its positions or its ensemble member differ from the dataset's.
        """
        if not values.ndim:
            return values
        ocean = self._ocean
        state = self.state
        # The dataset's name for each of the snapshots' dimensions.
        names = {state.zdim: ocean.zdim} | _lateral_dims(ocean, state)
        # Gather the coordinates by which the alignment is checked: positions, indexes and members.
        # Time is left out because it differs, and depth because `_levels` has checked it.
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
        """The snapshots whose indices are ``entries``, on the dataset's time dimension.

        Consecutive ones are taken as a slice, which copies nothing.
        """
        if self._dim in values.dims and self._dims and (np.diff(entries) == 1).all():
            return renamed(cut(values, {self._dim: entries}), {self._dim: self._dims[0]})
        return values.isel({self._dim: xr.Variable(self._dims, entries)}, missing_dims="ignore")

    def thickness(self) -> Ends[Values] | None:
        """The cells' thickness if the snapshots give it for each of their times, or else None."""
        state = self.state
        # A non-Boussinesq model conserves mass, and gives its flow and tendencies in terms of mass.
        mass = geometry.from_mass(state.roles)
        if mass and self._dim in mass.values.dims:
            return self.at_ends(mass.values)
        return self.at_ends(state.thickness) if self._dim in state.cells.thickness.dims else None

    def sea_level(self) -> tuple[Hashable, Ends[xr.Variable]] | None:
        """The name of the snapshots' sea level and its values in metres, if they have one.

        A model's own variable is preferred, such as ECCO's ETAN over its corrected SSH.
        """
        state = self.state
        # A producer is a model or data product, and has regular expressions for its variables'
        # names. CMIP is the first producer, so the reverse order tries its names last.
        patterns = (
            producer.names.get("sea_level", "").split() for producer in producers.PRODUCERS[::-1]
        )
        for pattern in itertools.chain(*patterns):
            for name, values in state.ds.variables.items():
                if matches(pattern, name) and set(values.dims) == set(state.dims) - {state.zdim}:
                    metres = gate.without_fill(state, units.converted(name, values, "length"))
                    return name, Ends._make(
                        self._at_end(metres.astype(float), end) for end in (0, 1)
                    )
        return None

    @cached_property
    def _levels(self) -> slice:
        """A slice that puts the snapshots' levels in the dataset's order: as they are, or reversed.

        It is an error if they are other levels. Where the depths are NaN, only the number of levels
        is compared, and the levels' own coordinates give the order.
        """
        dataset_depths = _nominal_depths(self._ocean)
        snapshot_depths = _nominal_depths(self.state)
        directions = [axes.downward(ocean.ds, ocean.zdim) for ocean in (self._ocean, self.state)]
        likely_step = -1 if math.prod(directions) < 0 else 1
        for order in (slice(None, None, likely_step), slice(None, None, -likely_step)):
            if dataset_depths.size != snapshot_depths.size:
                break
            difference = abs(dataset_depths - snapshot_depths[order])
            if not (difference > _SAME_DEPTH * dataset_depths).any():
                return order
        raise OceanError(f"The snapshots are on other levels than the dataset. {gate.REMEDY}")


def _nominal_depths(ocean: Ocean) -> Floats:
    """The depths of the levels in metres.

    They are NaN if the vertical coordinate is not a depth, differs from column to column, or is
    lazy.
    """
    name, zdim, kind, _ = ocean.roles.vertical
    levels = ocean.ds.variables[name]
    if kind != "depth" or levels.ndim > 1 or levels.chunks:
        return np.full(ocean.ds.sizes[zdim], np.nan)
    return abs(units.converted(name, levels, "length").values)


def _is_on_same_columns(ocean: Ocean, state: Ocean) -> bool:
    """Whether the snapshots have the dataset's horizontal dimensions, with equal coordinates."""
    return all(
        state.ds.sizes.get(dim) == ocean.ds.sizes[dim]
        and state.ds[dim].variable.equals(ocean.ds[dim].variable)
        for dim in ocean.grid.dims
    )


def _lateral_dims(ocean: Ocean, state: Ocean) -> dict[Hashable, Hashable]:
    """The dataset's name for each horizontal dimension of the snapshots, if the names differ."""
    if set(ocean.grid.dims) <= set(state.dims):
        return {}
    if len(state.grid.dims) != len(ocean.grid.dims):
        raise OceanError(f"The snapshots are on {state.dims}, and the dataset on {ocean.dims}.")
    return dict(zip(state.grid.dims, ocean.grid.dims, strict=True))


def _described_alike(ocean: Ocean, snapshots: xr.Dataset) -> xr.Dataset:
    """The snapshots with the dataset's kinds of tracer, and any positions and depths they lack."""
    ds = ocean.ds
    tracer_settings: dict[str, Hashable] = {}
    vertical = [ocean.roles.vertical.name] if ocean.roles.vertical.kind == "depth" else []
    positions = [name for name, _ in ocean.roles.position.values()]  # longitude and latitude
    for name in (*positions, *vertical):
        # A coordinate is lent only if its sizes match, and it does not vary with time or member.
        fits = all(snapshots.sizes.get(dim) == size for dim, size in ds[name].sizes.items())
        fits = fits and not set(ds[name].dims) & set(ocean.outer_dims)
        if name not in snapshots.variables and fits:
            snapshots = snapshots.assign_coords({name: ds[name].reset_coords(drop=True)})
    # A role is "salinity" or "temperature", and a kind is "practical" or "potential", for example.
    for role, (name, _) in ocean.roles.tracers.items():
        if name in snapshots.variables:
            tracer_settings |= {role: name, f"{role}_kind": ocean.roles.kinds[role].name}
    return settings.write(snapshots, tracer_settings)


def _time_of(ds: xr.Dataset, dims: tuple[Hashable, ...]) -> Hashable | None:
    """The name of the time: a coordinate of one of ``dims``, or else a scalar one, or else None."""
    scalars = (name for name, values in ds.coords.items() if not values.ndim)
    return next(
        (name for name in (*dims, *scalars) if name in ds.coords and is_time(ds, name)), None
    )
