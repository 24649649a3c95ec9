"""What a section is drawn against: pressure, a density, or a result's own surfaces or layers.

A `Track` lists the columns that a section shows, from left to right, and each is called a cast
here. In place of a column it has -1 outside the grid, and `tracks.GAP` in a wide gap between
stations. A picture is a field interpolated to an array of (row, cast), and ``rows`` holds the
vertical coordinate of each row. A stack is the coordinate ``surface`` or ``layer`` of a result.
``p`` is the pressure of the levels, in dbar.
"""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..errors import OceanError
from ..kernels.column.angles import range_start, unwrapped, wrapped
from ..kernels.jit import Floats, Ints
from ..ocean import Domain, angles
from ..reading.vertical import geometry
from ..run import as_variable
from . import scales, tracks
from .stretching import stretch
from .tracks import Track

_ROWS = 500  # of a picture
_DEEPEST_TOP_LEVEL = 60.0  # dbar; a model's top level is not extended upward from below this
# A gap in a cast is an interval that exceeds one of the first two of these, and the last.
_WIDE = 5.0  # times the larger of the intervals above and below
_WIDE_IF_SKIPPED = 2.0  # the same, if it skips two or more levels that have no data
_LEAST_GAP = 100.0  # dbar
_TICKS = np.outer([1, 10, 100, 1000], [1, 2, 5]).ravel()  # 1, 2, 5, 10, 20, ... 5000 dbar
_TICK_ROOM = 0.085  # the least distance between two ticks, as a share of the axis


class ByPressure:
    """A section against pressure. The ``rows`` of its picture are closest near the sea surface."""

    def __init__(self, track: Track) -> None:
        """Find the pressures of the track's casts, the sea floor under them, and the rows."""
        domain = track.columns.domain
        is_wet = as_variable(domain, domain.is_wet, bool)
        p = track.columns.flat(domain.pressure.where(is_wet), domain.zdim)  # (column, level)
        if not np.isfinite(_on_track(p, track)).any():
            raise OceanError("The section crosses no water. Choose another lon or lat.")
        deepest_pressure = np.fmax.reduce(_on_track(p, track), axis=1)
        # Keep only the deepest cast of each station, and mark the wide gaps between stations.
        self.track = tracks.with_gaps(track, deepest_pressure)
        self._p = _on_track(p, self.track)
        self._is_model = _has_cells(domain)
        self._stretches = [_stretches(cast, is_observed=not self._is_model) for cast in self._p]
        # A cast with no water gets -1, so that all of its rows are below the sea floor.
        self._floor_pressure = np.nan_to_num(np.fmax.reduce(self._p, axis=1), nan=-1)
        self.rows = np.linspace(0, np.sqrt(self._floor_pressure.max()), _ROWS) ** 2
        # An observed cast may end far above the sea floor, so only a stated floor is drawn.
        if not self._is_model:
            self._floor_pressure = np.nan_to_num(
                _on_track(_stated_floor(track), self.track), nan=np.inf
            )

    def picture(self, field: xr.DataArray) -> Floats:
        """Interpolate a field from the levels or their mid-points to (row, cast)."""
        rows = np.broadcast_to(self.rows, (len(self._p), self.rows.size))
        if self._is_model:  # its top cell reaches up to the sea surface
            top = np.fmin.reduce(self._p, axis=1, keepdims=True)
            rows = np.where(top <= _DEEPEST_TOP_LEVEL, np.maximum(rows, top), rows)
        casts = zip(rows, self._p, self._casts(field), self._stretches, strict=True)
        # ``turn`` is a full circle if the field is an angle, and otherwise None.
        turn = angles.period(field)
        picture = np.stack([_resampled(*cast, turn=turn) for cast in casts], axis=1)
        return np.where(self.is_land(), np.nan, picture) if self._is_model else picture

    def is_land(self) -> Floats:
        """Return where the picture is below the sea floor, as (row, cast). A gap is not land."""
        return (self.rows[:, None] > self._floor_pressure) & (self.track.column != tracks.GAP)

    def line(self, pressure: xr.DataArray) -> Floats:
        """The vertical coordinate of a surface at each cast."""
        return _on_track(self.track.columns.flat(pressure), self.track)

    @property
    def ticks(self) -> list[float]:
        """Round pressures, with room between them.

        The axis is linear in the square root of pressure, so the room is measured in that.
        """
        ticks = [0.0]
        for tick in _TICKS[self.rows[-1] >= _TICKS]:
            if np.sqrt(tick) - np.sqrt(ticks[-1]) > _TICK_ROOM * np.sqrt(self.rows[-1]):
                ticks.append(float(tick))
        return ticks

    def name_axis(self, ax: Axes) -> None:
        """Set up the vertical axis, which is linear in the square root of pressure."""
        bottom = self.rows[-1]
        ax.set_yscale("function", functions=(lambda v: np.sqrt(np.maximum(v, 0)), np.square))
        ax.set_yticks(self.ticks)
        ax.set(ylim=(bottom, 0), ylabel="pressure (dbar)")

    def _casts(self, field: xr.DataArray) -> Floats:
        """The field along the track, as (cast, level)."""
        levels = [dim for dim in field.dims if dim not in self.track.columns.dims]
        if len(levels) != 1:
            raise OceanError(f"A section needs values on the levels, and {field.name!r} has none.")
        values = _on_track(self.track.columns.flat(field, *levels), self.track)
        # Regime 0 is "undefined", which is drawn as missing.
        return np.where(values == 0, np.nan, values) if field.name == "regime" else values

    def _dry_casts(self) -> Floats:
        """Return a mask of (row, cast) that is true in all rows of the casts that are land."""
        is_dry = (self._floor_pressure < 0) & (self.track.column != tracks.GAP)
        return np.broadcast_to(is_dry, (self.rows.size, is_dry.size))


class ByDensity(ByPressure):
    """Each cast's water in the order of its density. Densities that a cast lacks are NaN."""

    def __init__(self, track: Track, density: xr.DataArray) -> None:
        """Choose rows that span the densities on the track. ``density`` is on the levels."""
        super().__init__(track)
        self._name = scales.label(density, width=34)
        self._density = self._casts(density)
        known = self._density[np.isfinite(self._density)]
        if self._density.shape != self._p.shape or np.unique(known).size < 2:
            raise OceanError(f"y needs values on the section's levels; {density.name!r} has none.")
        # Half of the rows are quantiles, which resolve the deep water, and half are evenly spaced.
        shares = np.linspace(0, 1, _ROWS // 2)
        self.rows = np.union1d(np.quantile(known, shares), known.min() + np.ptp(known) * shares)

    def picture(self, field: xr.DataArray) -> Floats:
        """Interpolate a field to the rows' densities, as (row, cast)."""
        casts = zip(self._density, self._casts(field), self._stretches, strict=True)
        turn = angles.period(field)
        return np.stack([_resampled(self.rows, *cast, turn=turn) for cast in casts], axis=1)

    def is_land(self) -> Floats:
        """Return the casts that are land, as (row, cast). This axis shows no sea floor."""
        return self._dry_casts()

    def line(self, pressure: xr.DataArray) -> Floats:
        """Return the density at a surface's pressure in each cast."""
        # Each cast is interpolated to a single row, which is the surface's pressure there.
        rows = super().line(pressure)[:, None]
        casts = zip(rows, self._p, self._density, self._stretches, strict=True)
        return np.concatenate([_resampled(*cast) for cast in casts])

    def name_axis(self, ax: Axes) -> None:
        """Set up the vertical axis, with most room for the densities that most grid points have."""
        is_wet = self._p >= 0  # the pressure is NaN on land
        points_between_rows = np.histogram(self._density[is_wet], self.rows)[0]
        stretch(ax, self.rows, points_between_rows)
        ax.set_ylim(self.rows[-1], self.rows[0])
        ax.set_ylabel(self._name, parse_math=False)


class ByStack(ByPressure):
    """One row for each of a result's surfaces or layers."""

    def __init__(self, track: Track, stack: xr.DataArray) -> None:
        """``stack`` is the result's coordinate ``surface`` or ``layer``, which gives the rows."""
        super().__init__(track)
        self._stack = stack
        self.rows = np.sort(stack.values)

    def picture(self, field: xr.DataArray) -> Floats:
        """Return a field that is on the surfaces or in the layers, as (row, cast)."""
        if self._stack.name not in field.dims:
            raise OceanError(f"{field.name!r} is not on this section's {self._stack.name}s.")
        return self._casts(field.sortby(self._stack.name)).T

    def is_land(self) -> Floats:
        """Return the casts that are land, as (row, cast). This axis shows no sea floor."""
        return self._dry_casts()

    def line(self, pressure: xr.DataArray) -> Floats:
        """Raise an error, since a pressure has no place on this axis."""
        raise OceanError(f"A section by {self._stack.name} has no pressure to draw surfaces at.")

    def name_axis(self, ax: Axes) -> None:
        """Label the vertical axis, and make it increase downward."""
        ax.yaxis.set_inverted(True)
        ax.set_ylabel(scales.label(self._stack, width=34), parse_math=False)


def _on_track(values: Floats, track: Track) -> Floats:
    """The values of the track's columns, in its order; NaN in gaps and outside the grid."""
    taken = values[track.column.clip(0)]
    taken[track.column < 0] = np.nan
    return taken


def _stretches(p: Floats, *, is_observed: bool) -> Ints:
    """A number for each level of a cast, which changes at each gap in its data.

    ``p`` is NaN on the levels without data. A gap is an interval between levels with data that is
    much wider than those above and below it. A model's levels have one only where data are missing.
    """
    levels = np.argsort(p)[: np.isfinite(p).sum()]
    steps = np.diff(p[levels])
    stretches = np.zeros(p.size, int)
    if steps.size < 2:
        return stretches
    # This is the larger of the steps above and below each step.
    around = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0])
    skips_levels = abs(np.diff(np.cumsum(np.isnan(p))[levels])) >= 2
    is_wide = skips_levels & (steps > _WIDE_IF_SKIPPED * around)
    is_wide |= is_observed & (steps.size > 2) & (steps > _WIDE * around)
    stretches[levels[1:]] = np.cumsum(is_wide & (steps > _LEAST_GAP))
    return stretches


def _has_cells(domain: Domain) -> bool:
    """Whether the columns are those of a model or an atlas, and so end at the sea floor."""
    roles = domain.roles  # which variable is what, and which model or data product wrote them
    if domain.has_area:
        return True
    if roles.vertical.kind == "pressure" or (roles.producer and roles.producer.observed):
        return False
    # A model's own vertical coordinate has cells, and so have depths that all columns share. Depths
    # that differ from cast to cast are observed.
    return roles.vertical.kind != "depth" or domain.ds.variables[roles.vertical.name].ndim == 1


def _stated_floor(track: Track) -> Floats:
    """The pressure at the sea floor under each column, or NaN where the data do not give it."""
    domain = track.columns.domain
    floor = geometry.floor(domain.roles, None)  # its depth, or None if the data have no bathymetry
    return track.columns.flat(
        domain.pressure_at(floor.values) if floor else xr.Variable((), np.nan)
    )


def _resampled(
    rows: Floats, height: Floats, values: Floats, stretches: Ints, turn: float | None = None
) -> Floats:
    """One cast on the picture's rows: linear between levels, or constant in each interval.

    ``height`` is the vertical coordinate of the levels, and ``turn`` the period of values that are
    angles. The result is NaN beyond the cast's ends, between levels of different ``stretches``, and
    wherever the nearest level has no value.
    """
    # List the levels that have a coordinate, in its order. A density need not increase downward.
    levels = np.flatnonzero(np.isfinite(height))
    levels = levels[np.argsort(height[levels], kind="stable")]
    if levels.size < 2 or np.isnan(values).all():
        return np.full(rows.size, np.nan)
    z = height[levels]
    # Each row lies between the levels ``interval`` and ``interval + 1``.
    interval = (np.searchsorted(z, rows) - 1).clip(0, z.size - 2)
    is_shown = (rows >= z[0]) & (rows <= z[-1])
    is_shown &= (np.diff(stretches[levels]) == 0)[interval]
    if values.size != height.size:  # the values are at the mid-points
        by_interval = values[np.minimum(levels[:-1], levels[1:])]
        return np.where(is_shown, by_interval[interval], np.nan)
    values = values[levels]
    is_known = np.isfinite(values)
    if not is_known.any():
        return np.full(rows.size, np.nan)
    is_shown &= np.interp(rows, z, is_known) >= 0.5  # the nearest level has a value
    # An angle is interpolated without its jumps of a full turn, and then put back in its range.
    continuous = unwrapped(values, z, turn) if turn else values
    resampled = np.interp(rows, z[is_known], continuous[is_known], left=np.nan, right=np.nan)
    if turn:
        resampled = wrapped(resampled, turn, range_start(values, turn))
    return np.where(is_shown, resampled, np.nan)
