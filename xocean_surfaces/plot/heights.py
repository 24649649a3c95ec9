"""What a section is drawn against: pressure, a density, or a result's own surfaces or layers."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..errors import OceanError
from ..kernels.jit import Floats
from ..run import as_variable
from . import scales, tracks
from .stretching import stretch
from .tracks import Track

_ROWS = 500
_TICKS = np.outer([1, 10, 100, 1000], [1, 2, 5]).ravel()


class ByPressure:
    """The casts along a track, on ``rows`` that are closest near the sea surface."""

    def __init__(self, track: Track) -> None:
        domain = track.columns.domain
        p = track.columns.flat(
            domain.pressure.where(as_variable(domain, domain.is_wet, bool)), domain.zdim
        )
        if not np.isfinite(_taken(p, track)).any():
            raise OceanError("The section crosses no water. Choose another lon or lat.")
        self.track = tracks.with_gaps(track, np.fmax.reduce(_taken(p, track), axis=1))
        self._p = _taken(p, self.track)
        self._floor = np.nan_to_num(np.fmax.reduce(self._p, axis=1), nan=-1)
        self.rows = np.linspace(0, np.sqrt(self._floor.max()), _ROWS) ** 2

    def picture(self, field: xr.DataArray) -> Floats:
        """A field on the levels or their mid-points, as (row, cast)."""
        casts = zip(self._p, self._casts(field), strict=True)
        return np.stack([_resampled(self.rows, *cast) for cast in casts], axis=1)

    def is_land(self) -> Floats:
        return (self.rows[:, None] > self._floor) & (self.track.column != tracks.GAP)

    def line(self, pressure: xr.DataArray) -> Floats:
        """Where a surface lies."""
        return _taken(self.track.columns.flat(pressure), self.track)

    def name_axis(self, ax: Any) -> None:
        bottom = self.rows[-1]
        ax.set_yscale("function", functions=(lambda v: np.sqrt(np.maximum(v, 0)), np.square))
        ax.set_yticks([0, *_TICKS[(bottom / 150 < _TICKS) & (bottom >= _TICKS)]])
        ax.set(ylim=(bottom, 0), ylabel="pressure (dbar)")

    def _casts(self, field: xr.DataArray) -> Floats:
        levels = [dim for dim in field.dims if dim not in self.track.columns.dims]
        if len(levels) != 1:
            raise OceanError(f"A section needs values on the levels, and {field.name!r} has none.")
        return _taken(self.track.columns.flat(field, *levels), self.track)

    def _dry_casts(self) -> Floats:
        is_dry = (self._floor < 0) & (self.track.column != tracks.GAP)
        return np.broadcast_to(is_dry, (self.rows.size, is_dry.size))


class ByDensity(ByPressure):
    """Each cast's water in the order of its density. A density that a cast lacks is blank."""

    def __init__(self, track: Track, density: xr.DataArray) -> None:
        super().__init__(track)
        self._name, self._density = scales.label(density, 34), self._casts(density)
        known = self._density[np.isfinite(self._density)]
        if self._density.shape != self._p.shape or np.unique(known).size < 2:
            raise OceanError(f"y needs values on the section's levels; {density.name!r} has none.")
        shares = np.linspace(0, 1, _ROWS // 2)
        self.rows = np.union1d(np.quantile(known, shares), known.min() + np.ptp(known) * shares)

    def picture(self, field: xr.DataArray) -> Floats:
        casts = zip(self._density, self._casts(field), strict=True)
        picture = np.stack([_resampled(self.rows, *cast) for cast in casts], axis=1)
        return np.where(self.rows[:, None] >= np.fmin.reduce(self._density, 1), picture, np.nan)

    def is_land(self) -> Floats:
        return self._dry_casts()

    def line(self, pressure: xr.DataArray) -> Floats:
        casts = zip(super().line(pressure)[:, None], self._p, self._density, strict=True)
        return np.concatenate([_resampled(*cast) for cast in casts])

    def name_axis(self, ax: Any) -> None:
        stretch(ax, self.rows, np.histogram(self._density[self._p >= 0], self.rows)[0])
        ax.set_ylim(self.rows[-1], self.rows[0])
        ax.set_ylabel(self._name, parse_math=False)


class ByStack(ByPressure):
    """One row for each of a result's surfaces or layers."""

    def __init__(self, track: Track, stack: xr.DataArray) -> None:
        super().__init__(track)
        self._stack, self.rows = stack, np.sort(stack.values)

    def picture(self, field: xr.DataArray) -> Floats:
        if self._stack.name not in field.dims:
            raise OceanError(f"{field.name!r} is not on this section's {self._stack.name}s.")
        return self._casts(field.sortby(self._stack.name)).T

    def is_land(self) -> Floats:
        return self._dry_casts()

    def line(self, pressure: xr.DataArray) -> Floats:
        raise OceanError(f"A section by {self._stack.name} has no pressure to draw surfaces at.")

    def name_axis(self, ax: Any) -> None:
        ax.yaxis.set_inverted(True)
        ax.set_ylabel(scales.label(self._stack, 34), parse_math=False)


def _taken(values: Floats, track: Track) -> Floats:
    taken = values[track.column.clip(0)]
    taken[track.column < 0] = np.nan
    return taken


def _resampled(rows: Floats, height: Floats, values: Floats) -> Floats:
    """One cast on the picture's rows: linear between levels, or constant in each interval."""
    if not np.isfinite(height).any():
        return np.full(rows.size, np.nan)
    if values.size == height.size:
        known = np.flatnonzero(np.isfinite(height + values))
        known = known[np.argsort(height[known])]
        if not known.size:
            return rows * np.nan
        return np.interp(rows, height[known], values[known], right=np.nan)
    top, bottom = np.minimum(height[:-1], height[1:]), np.maximum(height[:-1], height[1:])
    inside = (np.maximum(rows[:, None], np.nanmin(height)) >= top) & (rows[:, None] <= bottom)
    return np.where(inside.any(axis=1), values[inside.argmax(axis=1)], np.nan)
