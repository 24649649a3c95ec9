"""Absolute Salinity from Practical Salinity, as gsw gives it, several times faster.

gsw interpolates the anomaly ratio of McDougall et al. (2012, Ocean Science 8, 1123-1134) in an
atlas of 4° cells, which would cost more than all else in reading a model's output. Inside a cell
the ratio is trilinear, so it is sampled from gsw once and then evaluated here. Cells in which gsw
does anything else are left to it.
"""

from __future__ import annotations

import functools

import gsw
import numpy as np

from ..jit import Floats, Ints, kernel

UPS = 35.16504 / 35  # Reference Salinity per unit of Practical Salinity

_SOUTH, _SPACING, _ROWS, _COLUMNS = -86.0, 4.0, 44, 90
_PRESSURES = np.array([
    0, 10, 20, 30, 40, 50, 76, 101, 126, 151, 176, 202, 252, 303, 353, 404, 505, 606, 707, 808,
    909, 1010, 1111, 1213, 1314, 1416, 1517, 1771, 2025, 2279, 2534, 2789, 3045, 3300, 3556, 3812,
    4069, 4325, 4583, 4840, 5098, 5355, 5614, 5872, 6131,
], float)  # fmt: skip
# West, east, south and north of the Baltic, which has a formula of its own, and of Panama.
_IRREGULAR = (4, 48, 46, 70), (256, 296, 2, 22)


def absolute_salinity(sp: Floats, p: Floats, lon: Floats, lat: Floats) -> Floats:
    """``gsw.SA_from_SP``, for flat float64 arrays."""
    found = np.empty(sp.size)
    if _interpolate(*_atlas(), sp, p, lon, lat, found):
        rest = np.flatnonzero(np.isnan(found))
        found[rest] = gsw.SA_from_SP(sp[rest], p[rest], lon[rest], lat[rest])
    return found


@functools.cache
def _atlas() -> tuple[Floats, Ints]:
    """Bilinear coefficients (1, x, y, xy) per (level, cell), and the level above each whole dbar.

    x and y run from -1 to 1 across the middle half of a cell.
    """
    row, column = np.divmod(np.arange(_ROWS * _COLUMNS), _COLUMNS)
    lon, lat = (column + 0.5) * _SPACING, _SOUTH + (row + 0.5) * _SPACING
    (sw, se), (nw, ne) = (
        [gsw.SAAR(_PRESSURES[:, None], lon + x, lat + y) for x in (-1, 1)] for y in (-1, 1)
    )
    south, north = (se - sw, ne - nw)
    terms = np.stack([sw + se + nw + ne, south + north, nw + ne - sw - se, north - south], -1) / 4
    for west, east, low, high in _IRREGULAR:
        terms[:, (west < lon) & (lon < east) & (low < lat) & (lat < high)] = np.nan
    above = np.searchsorted(_PRESSURES[1:-1], np.arange(_PRESSURES[-1] + 1), "right")

    # One more point in each cell shows whether this version of gsw still has such an atlas.
    probe = np.full(lon.size, 35.0), np.arange(lon.size) % 61 * 100.5, lon + 1.9, lat - 1.7
    found = np.empty(lon.size)
    _interpolate(terms, above, *probe, found)
    if (np.abs(found - gsw.SA_from_SP(*probe)) > 1e-13).any():
        terms[:] = np.nan
    return terms, above


@kernel
def _interpolate(
    terms: Floats, above: Ints, sp: Floats, p: Floats, lon: Floats, lat: Floats, out: Floats
) -> int:
    """Fill ``out``, and count the points that are left NaN."""
    unfilled = 0
    for i in range(sp.size):
        x, y = lon[i] / _SPACING, (lat[i] - _SOUTH) / _SPACING
        x = x + _COLUMNS if x < 0 else x - _COLUMNS if x >= _COLUMNS else x
        out[i] = np.nan
        if 0 <= x < _COLUMNS and 0 <= y < _ROWS and p[i] >= 0:
            column, row, depth = np.uint32(x), np.uint32(y), min(p[i], _PRESSURES[-1])
            k, cell = np.uint32(above[np.uint32(depth)]), np.uint32(row * _COLUMNS + column)
            x, y, j = 4 * (x - column) - 2, 4 * (y - row) - 2, np.uint32(k + 1)
            upper = terms[k, cell, 0] + x * terms[k, cell, 1]
            upper += y * (terms[k, cell, 2] + x * terms[k, cell, 3])
            lower = terms[j, cell, 0] + x * terms[j, cell, 1]
            lower += y * (terms[j, cell, 2] + x * terms[j, cell, 3])
            share = (depth - _PRESSURES[k]) / (_PRESSURES[j] - _PRESSURES[k])
            out[i] = UPS * sp[i] * (1 + (upper + share * (lower - upper)))
        unfilled += np.isnan(out[i])
    return unfilled
