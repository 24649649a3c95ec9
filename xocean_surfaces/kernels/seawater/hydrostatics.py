"""Depth, pressure and gravity in TEOS-10's standard ocean (TEOS-10 Manual, appendix D).

They equal gsw's, and are several times faster.
"""

from __future__ import annotations

import gsw
import numpy as np

from ..jit import Floats, inlined, kernel, multiply_add
from ..pointwise import pointwise

DEFAULT_GRAVITY = 9.7963  # what GSW takes where there is no latitude
DEFAULT_LATITUDE = 33.7  # the latitude at which surface gravity is DEFAULT_GRAVITY
_GRADIENT = 2.26e-7  # relative increase of gravity with depth, m⁻¹
# The standard ocean's ∫ v dP over p is a polynomial of degree 6, so seven values fix it.
_FIT_PRESSURES = np.linspace(500, 11_000, 7)
_MEAN_VOLUMES = gsw.dynamic_enthalpy(35.16504, 0, _FIT_PRESSURES) / _FIT_PRESSURES
_VOLUME_COEFFICIENTS = tuple(
    np.polynomial.polynomial.polyfit(_FIT_PRESSURES / 1e4, _MEAN_VOLUMES, 6).tolist()
)
_SLOPE_COEFFICIENTS = tuple(n * c for n, c in enumerate(_VOLUME_COEFFICIENTS, 1))  # of ∫ v dP


def pressure_from_depth(depth: Floats, lat: Floats) -> Floats:
    return pointwise(_pressure, [], (depth, _surface_gravity(lat)), [np.float64])[0]


def depth_from_pressure(p: Floats, lat: Floats) -> Floats:
    return pointwise(_depth, [], (p, _surface_gravity(lat)), [np.float64])[0]


def gravity(p: Floats, lat: Floats) -> Floats:
    return pointwise(_gravity, [], (p, _surface_gravity(lat)), [np.float64])[0]


def _surface_gravity(lat: Floats) -> Floats:
    sin_squared = np.sin(np.radians(np.asarray(lat, np.float64))) ** 2
    return 9.780327 * (1 + (5.2792e-3 + 2.32e-5 * sin_squared) * sin_squared)


@inlined
def _polynomial(c: tuple[float, ...], p: float) -> float:
    x = p * 1e-4
    high = multiply_add(multiply_add(multiply_add(c[6], x, c[5]), x, c[4]), x, c[3])
    return multiply_add(multiply_add(multiply_add(high, x, c[2]), x, c[1]), x, c[0])


@inlined
def _mean_volume(p: float) -> float:
    """The geopotential per dbar, from the surface to p."""
    return _polynomial(_VOLUME_COEFFICIENTS, p)


@inlined
def _geopotential(p: float) -> float:
    return p * _mean_volume(p)


@kernel
def _depth(p: Floats, surface_gravity: Floats, depth: Floats) -> None:
    for i in range(p.size):
        height = _geopotential(p[i]) / surface_gravity[i]
        depth[i] = 2 * height / (1 + np.sqrt(1 + 2 * _GRADIENT * height))


@kernel
def _pressure(depth: Floats, surface_gravity: Floats, p: Floats) -> None:
    """The inverse of `_depth`, by Newton's method. Two steps are exact to rounding."""
    for i in range(p.size):
        z = -5.0 if depth[i] < -5 else depth[i]  # as in gsw, which refuses any greater height
        geopotential = surface_gravity[i] * z * (1 + _GRADIENT / 2 * z)
        estimate = geopotential / _mean_volume(z)
        for _ in range(2):
            slope = _polynomial(_SLOPE_COEFFICIENTS, estimate)
            estimate -= (_geopotential(estimate) - geopotential) / slope
        p[i] = estimate


@kernel
def _gravity(p: Floats, surface_gravity: Floats, g: Floats) -> None:
    for i in range(p.size):
        g[i] = np.sqrt(
            surface_gravity[i] * (surface_gravity[i] + 2 * _GRADIENT * _geopotential(p[i]))
        )


@kernel
def implausible(z: Floats) -> int:
    """Count the depths or pressures that are negative, or large enough to be fill values."""
    total = 0
    for i in range(z.size):
        total += (z[i] < 0) | (z[i] >= 9999)  # 9999 is the smallest common fill value
    return total
