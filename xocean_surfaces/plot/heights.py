"""What a section is drawn against: pressure, a density, or a result's own surfaces or layers."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..errors import OceanError
from ..kernels.column.angles import range_start, unwrapped, wrapped
from ..kernels.jit import Floats
from ..ocean import Domain, angles
from ..reading.vertical import geometry
from ..run import as_variable
from . import scales, tracks
from .stretching import stretch
from .tracks import Track

_ROWS = 500
_DEEPEST_TOP_LEVEL = 60.0  # dbar
# A gap in a cast is an interval that exceeds both of these.
_WIDE = 5.0  # times the larger of the intervals above and below
_LEAST_GAP = 100.0  # dbar
_TICKS = np.outer([1, 10, 100, 1000], [1, 2, 5]).ravel()


class ByPressure:
    """A section against pressure. The ``rows`` of its picture are closest near the sea surface."""

    def __init__(self, track: Track) -> None:
        domain = track.columns.domain
        p = track.columns.flat(
            domain.pressure.where(as_variable(domain, domain.is_wet, bool)), domain.zdim
        )
        if not np.isfinite(_on_track(p, track)).any():
            raise OceanError("The section crosses no water. Choose another lon or lat.")
        self.track = tracks.with_gaps(track, np.fmax.reduce(_on_track(p, track), axis=1))
        self._p = _on_track(p, self.track)
        self._is_model = _has_cells(domain)
        self._floor_pressure = np.nan_to_num(np.fmax.reduce(self._p, axis=1), nan=-1)
        self.rows = np.linspace(0, np.sqrt(self._floor_pressure.max()), _ROWS) ** 2
        if not self._is_model:  # a cast may end far above the sea floor
            self._floor_pressure = np.nan_to_num(
                _on_track(_stated_floor(track), self.track), nan=np.inf
            )

    def picture(self, field: xr.DataArray) -> Floats:
        """A field on the levels or their mid-points, as (row, cast)."""
        rows = np.broadcast_to(self.rows, (len(self._p), self.rows.size))
        if self._is_model:  # its top cell reaches up to the sea surface
            top = np.fmin.reduce(self._p, axis=1, keepdims=True)
            rows = np.where(top <= _DEEPEST_TOP_LEVEL, np.maximum(rows, top), rows)
        casts = zip(rows, self._p, self._casts(field), strict=True)
        options: dict[str, Any] = {"turn": angles.period(field), "has_gaps": not self._is_model}
        picture = np.stack([_resampled(*cast, **options) for cast in casts], axis=1)
        return np.where(self.is_land(), np.nan, picture) if self._is_model else picture

    def is_land(self) -> Floats:
        return (self.rows[:, None] > self._floor_pressure) & (self.track.column != tracks.GAP)

    def line(self, pressure: xr.DataArray) -> Floats:
        """The vertical coordinate of a surface at each cast."""
        return _on_track(self.track.columns.flat(pressure), self.track)

    @property
    def ticks(self) -> list[float]:
        """Round pressures, with room between them."""
        ticks = [0.0]
        for tick in _TICKS[self.rows[-1] >= _TICKS]:
            if np.sqrt(tick) - np.sqrt(ticks[-1]) > 0.085 * np.sqrt(self.rows[-1]):
                ticks.append(float(tick))
        return ticks

    def name_axis(self, ax: Axes) -> None:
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
        return np.where(values == 0, np.nan, values) if field.name == "regime" else values

    def _dry_casts(self) -> Floats:
        is_dry = (self._floor_pressure < 0) & (self.track.column != tracks.GAP)
        return np.broadcast_to(is_dry, (self.rows.size, is_dry.size))


class ByDensity(ByPressure):
    """Each cast's water in the order of its density. Densities that a cast lacks are NaN."""

    def __init__(self, track: Track, density: xr.DataArray) -> None:
        super().__init__(track)
        self._name = scales.label(density, 34)
        self._density = self._casts(density)
        known = self._density[np.isfinite(self._density)]
        if self._density.shape != self._p.shape or np.unique(known).size < 2:
            raise OceanError(f"y needs values on the section's levels; {density.name!r} has none.")
        shares = np.linspace(0, 1, _ROWS // 2)
        self.rows = np.union1d(np.quantile(known, shares), known.min() + np.ptp(known) * shares)

    def picture(self, field: xr.DataArray) -> Floats:
        casts = zip(self._density, self._casts(field), strict=True)
        turn = angles.period(field)
        return np.stack([_resampled(self.rows, *cast, turn=turn) for cast in casts], axis=1)

    def is_land(self) -> Floats:
        return self._dry_casts()

    def line(self, pressure: xr.DataArray) -> Floats:
        casts = zip(super().line(pressure)[:, None], self._p, self._density, strict=True)
        return np.concatenate([_resampled(*cast) for cast in casts])

    def name_axis(self, ax: Axes) -> None:
        stretch(ax, self.rows, np.histogram(self._density[self._p >= 0], self.rows)[0])
        ax.set_ylim(self.rows[-1], self.rows[0])
        ax.set_ylabel(self._name, parse_math=False)


class ByStack(ByPressure):
    """One row for each of a result's surfaces or layers."""

    def __init__(self, track: Track, stack: xr.DataArray) -> None:
        super().__init__(track)
        self._stack = stack
        self.rows = np.sort(stack.values)

    def picture(self, field: xr.DataArray) -> Floats:
        if self._stack.name not in field.dims:
            raise OceanError(f"{field.name!r} is not on this section's {self._stack.name}s.")
        return self._casts(field.sortby(self._stack.name)).T

    def is_land(self) -> Floats:
        return self._dry_casts()

    def line(self, pressure: xr.DataArray) -> Floats:
        raise OceanError(f"A section by {self._stack.name} has no pressure to draw surfaces at.")

    def name_axis(self, ax: Axes) -> None:
        ax.yaxis.set_inverted(True)
        ax.set_ylabel(scales.label(self._stack, 34), parse_math=False)


def _on_track(values: Floats, track: Track) -> Floats:
    """The values of the track's columns, in its order; NaN in gaps and outside the grid."""
    taken = values[track.column.clip(0)]
    taken[track.column < 0] = np.nan
    return taken


def _has_cells(domain: Domain) -> bool:
    """Whether the columns are those of a model or an atlas, and so end at the sea floor."""
    roles = domain.roles
    if domain.has_area:
        return True
    if roles.vertical.kind == "pressure" or (roles.producer and roles.producer.observed):
        return False
    return roles.vertical.kind != "depth" or domain.ds.variables[roles.vertical.name].ndim == 1


def _stated_floor(track: Track) -> Floats:
    """The pressure at the sea floor under each column, where the data give it."""
    domain = track.columns.domain
    floor = geometry.floor(domain.roles, None)
    return track.columns.flat(
        domain.pressure_at(floor.values) if floor else xr.Variable((), np.nan)
    )


def _resampled(
    rows: Floats, height: Floats, values: Floats, turn: float | None = None, has_gaps: bool = False
) -> Floats:
    """One cast on the picture's rows: linear between levels, or constant in each interval.

    ``height`` is the vertical coordinate of the levels, and ``turn`` the period of values that are
    angles. The result is NaN beyond the cast's ends, and wherever the nearest level has no value.
    If the cast ``has_gaps``, it is also NaN between levels that are much farther apart than their
    neighbours.
    """
    levels = np.flatnonzero(np.isfinite(height))
    levels = levels[np.argsort(height[levels], kind="stable")]
    if levels.size < 2 or np.isnan(values).all():
        return np.full(rows.size, np.nan)
    z = height[levels]
    interval = (np.searchsorted(z, rows) - 1).clip(0, z.size - 2)
    is_shown = (rows >= z[0]) & (rows <= z[-1])
    if has_gaps and z.size > 3:
        steps = np.diff(z)
        around = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0])
        is_shown &= (steps <= np.maximum(_WIDE * around, _LEAST_GAP))[interval]
    if values.size != height.size:  # the values are at the mid-points
        return np.where(is_shown, values[np.minimum(levels[:-1], levels[1:])][interval], np.nan)
    values = values[levels]
    is_known = np.isfinite(values)
    if not is_known.any():
        return np.full(rows.size, np.nan)
    is_shown &= np.interp(rows, z, is_known) >= 0.5
    continuous = unwrapped(values, z, turn) if turn else values
    resampled = np.interp(rows, z[is_known], continuous[is_known], left=np.nan, right=np.nan)
    if turn:
        resampled = wrapped(resampled, turn, range_start(values, turn))
    return np.where(is_shown, resampled, np.nan)
