"""Absolute Salinity from the other kinds, as gsw gives it, many times faster.

At a given place and pressure, Absolute Salinity is linear in each other kind of salinity, so one
factor and one offset serve every time step. gsw interpolates the Absolute Salinity Anomaly Ratio
(McDougall et al. 2012, Ocean Science 8, 1123-1134) in an atlas of 4° cells. Inside a cell that is
trilinear, so it is sampled from gsw once and then evaluated here. In cells where gsw does anything
else, gsw itself is called.

``kind`` is the kind of the given salinity: "practical", "reference", "preformed" or "absolute".
``p`` is pressure in dbar, and ``lon`` and ``lat`` are in degrees.
"""

from __future__ import annotations

import functools

import gsw
import numpy as np

from ..jit import Floats, Ints, kernel
from ..pointwise import pointwise
from ..remembered import Remembered

UPS = 35.16504 / 35  # Reference Salinity per unit of Practical Salinity

Linear = tuple[Floats | float, Floats | float]  # Absolute Salinity = factor * salinity + offset

_MOST_REMEMBERED = 2**23  # points: 64 MiB
# gsw's atlas: its southern edge and spacing in degrees, its numbers of cells, and its levels.
_SOUTH = -86.0
_SPACING = 4.0
_ROWS = 44
_COLUMNS = 90
_PRESSURES = np.array([
    0, 10, 20, 30, 40, 50, 76, 101, 126, 151, 176, 202, 252, 303, 353, 404, 505, 606, 707, 808,
    909, 1010, 1111, 1213, 1314, 1416, 1517, 1771, 2025, 2279, 2534, 2789, 3045, 3300, 3556, 3812,
    4069, 4325, 4583, 4840, 5098, 5355, 5614, 5872, 6131,
], float)  # fmt: skip
# West, east, south and north of the Baltic, which has a formula of its own, and of Panama.
_IRREGULAR = (4, 48, 46, 70), (256, 296, 2, 22)


def to_absolute(kind: str, p: Floats, lon: Floats | None, lat: Floats | None) -> Linear:
    """The factor and the offset that turn a salinity of this kind into Absolute Salinity.

    The anomaly is taken as zero without a position, and south of the atlas.
    """
    if kind == "absolute" or lon is None or lat is None:
        return UPS if kind == "practical" else 1.0, 0.0
    # If many columns share their pressures, those are likely to be the same at the next time step.
    # The result is then worth caching, unless it is too large.
    n_points = np.broadcast(p, lon, lat).size
    on_fixed_levels = 3 * p.size < n_points <= _MOST_REMEMBERED
    factor_and_offset = _remembered if on_fixed_levels else _linear
    return factor_and_offset(kind, p=p, lon=lon, lat=lat)


def _linear(kind: str, p: Floats, lon: Floats, lat: Floats) -> Linear:
    """Compute the factor and offset of `to_absolute`. An offset that is all zero is a scalar."""
    offset = np.zeros(np.broadcast_shapes(lon.shape, lat.shape))
    if kind != "preformed":  # the offset is zero outside the Baltic
        west, east, south, north = _IRREGULAR[0]
        near_baltic = (west < lon % 360) & (lon % 360 < east) & (south < lat) & (lat < north)
        positions = (x[near_baltic] for x in np.broadcast_arrays(lon, lat))
        offset[near_baltic] = gsw.SA_from_SP(0, 0, *positions)  # at zero salinity and pressure
    # `pointwise` runs `_factor` on flat pieces. The copies are in C order, so the factor is too.
    (factor,) = pointwise(_factor, [kind], [x.copy() for x in (p, lon, lat)], [np.float64])
    return factor, offset if offset.any() else 0.0


def _factor(kind: str, p: Floats, lon: Floats, lat: Floats, factor: Floats) -> None:
    """Fill in ``factor`` from the sampled atlas, or from gsw at points that it does not cover."""
    if kind == "preformed":
        factor[:] = np.nan_to_num(gsw.SA_from_Sstar(1, p, lon, lat), nan=1.0)
        return
    if _interpolate(*_atlas(), p, lon, lat, factor):
        unfilled = np.flatnonzero(np.isnan(factor))
        # The conversion is linear, so any two salinities, here 0 and 32, give its slope.
        fresh, salty = gsw.SA_from_SP([[0], [32]], p[unfilled], lon[unfilled], lat[unfilled])
        factor[unfilled] = np.nan_to_num((salty - fresh) / 32, nan=UPS)
    if kind == "reference":
        factor /= UPS


_remembered = Remembered(_linear, 1)  # `_linear`, with its latest result cached


@functools.cache
def _atlas() -> tuple[Floats, Ints]:
    """Sample gsw's atlas of the anomaly ratio, and return two look-up tables.

    The first is (level, cell, 4): the coefficients of 1, x, y and xy, where x and y are degrees
    east and north of the cell's centre. It is NaN in the cells that must be left to gsw. The second
    gives, for each whole number of dbar, the index of the atlas's level at or above it.
    """
    row, column = np.divmod(np.arange(_ROWS * _COLUMNS), _COLUMNS)
    lon = (column + 0.5) * _SPACING
    lat = _SOUTH + (row + 0.5) * _SPACING
    # Four points, each 1° from the centre in both directions, fix a cell's bilinear function.
    sw = gsw.SAAR(_PRESSURES[:, None], lon - 1, lat - 1)
    se = gsw.SAAR(_PRESSURES[:, None], lon + 1, lat - 1)
    nw = gsw.SAAR(_PRESSURES[:, None], lon - 1, lat + 1)
    ne = gsw.SAAR(_PRESSURES[:, None], lon + 1, lat + 1)
    south_step = se - sw
    north_step = ne - nw
    sums = sw + se + nw + ne, south_step + north_step, nw + ne - sw - se, north_step - south_step
    terms = np.stack(sums, -1) / 4
    for west, east, low, high in _IRREGULAR:
        terms[:, (west < lon) & (lon < east) & (low < lat) & (lat < high)] = np.nan
    above = np.searchsorted(_PRESSURES[1:-1], np.arange(_PRESSURES[-1] + 1), "right")

    # One more point in each cell shows whether this version of gsw still has such an atlas. It is
    # near a corner, at a pressure that varies by cell from 0 to 6030 dbar. If any differs by more
    # than rounding, every cell is left to gsw.
    probe = np.arange(lon.size) % 61 * 100.5, lon + 1.9, lat - 1.7
    interpolated = np.empty(lon.size)
    _interpolate(terms, above, *probe, interpolated)
    if (np.abs(interpolated - gsw.SA_from_SP(1, *probe)) > 3e-15).any():
        terms[:] = np.nan
    return terms, above


@kernel
def _interpolate(
    terms: Floats, above: Ints, p: Floats, lon: Floats, lat: Floats, out: Floats
) -> int:
    """Fill ``out`` with the factor for Practical Salinity, and count the points left NaN.

    ``terms`` and ``above`` are the tables from `_atlas`. A point is left NaN if it is outside the
    atlas, above the sea surface, or in a cell without coefficients. One with a missing position or
    pressure gets `UPS`, the factor with no anomaly.
    """
    unfilled = 0
    for i in range(p.size):
        # The position in units of cells, with the longitude wrapped into 0° to 360°.
        x = lon[i] / _SPACING
        y = (lat[i] - _SOUTH) / _SPACING
        x = x + _COLUMNS if x < 0 else x - _COLUMNS if x >= _COLUMNS else x
        out[i] = UPS if np.isnan(x + y + p[i]) else np.nan
        if 0 <= x < _COLUMNS and 0 <= y < _ROWS and p[i] >= 0:
            column = np.uint32(x)
            row = np.uint32(y)
            depth = min(p[i], _PRESSURES[-1])
            k = np.uint32(above[np.uint32(depth)])
            cell = np.uint32(row * _COLUMNS + column)
            # From here on, x and y are degrees from the cell's centre, and k and j are the levels
            # above and below the point.
            x = 4 * (x - column) - 2
            y = 4 * (y - row) - 2
            j = np.uint32(k + 1)
            upper = terms[k, cell, 0] + x * terms[k, cell, 1]
            upper += y * (terms[k, cell, 2] + x * terms[k, cell, 3])
            lower = terms[j, cell, 0] + x * terms[j, cell, 1]
            lower += y * (terms[j, cell, 2] + x * terms[j, cell, 3])
            fraction = (depth - _PRESSURES[k]) / (_PRESSURES[j] - _PRESSURES[k])
            out[i] = UPS * (1 + (upper + fraction * (lower - upper)))
        unfilled += np.isnan(out[i])
    return unfilled
