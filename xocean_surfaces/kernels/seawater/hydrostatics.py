"""Depth, pressure and gravity in TEOS-10's standard ocean (TEOS-10 Manual, appendix D).

They equal gsw's, and are several times faster.

The standard ocean has an Absolute Salinity of 35.16504 g/kg and a Conservative Temperature of 0 °C.
``p`` is sea pressure in dbar, depth z is in metres and positive downward, and ``lat`` is in
degrees. Gravity is g = g₀(1 + γz), with g₀ its surface value and γ the constant `_GRADIENT`. So the
geopotential ∫ v dP, where v is specific volume, equals g₀z(1 + γz/2).

`pointwise` broadcasts its inputs, and runs a kernel on flat pieces of them and of the output.
"""

from __future__ import annotations

import gsw
import numpy as np

from ..jit import Floats, inlined, kernel, multiply_add
from ..pointwise import pointwise

DEFAULT_GRAVITY = 9.7963  # what GSW takes where there is no latitude
DEFAULT_LATITUDE = 33.7  # the latitude at which surface gravity is DEFAULT_GRAVITY
_GRADIENT = 2.26e-7  # relative increase of gravity with depth, m⁻¹
# The standard ocean's ∫ v dP, divided by p, is a polynomial of degree 6, so seven values fix it.
# Its variable is p/10⁴, which keeps the fit well conditioned.
_FIT_PRESSURES = np.linspace(500, 11_000, 7)
_MEAN_VOLUMES = gsw.dynamic_enthalpy(35.16504, 0, _FIT_PRESSURES) / _FIT_PRESSURES
_VOLUME_COEFFICIENTS = tuple(
    np.polynomial.polynomial.polyfit(_FIT_PRESSURES / 1e4, _MEAN_VOLUMES, 6).tolist()
)
# The coefficients of the derivative of ∫ v dP with respect to p.
_SLOPE_COEFFICIENTS = tuple(n * c for n, c in enumerate(_VOLUME_COEFFICIENTS, 1))


def pressure_from_depth(depth: Floats, lat: Floats) -> Floats:
    """The sea pressure in dbar at a depth in metres."""
    return pointwise(_pressure, [], (depth, _surface_gravity(lat)), [np.float64])[0]


def depth_from_pressure(p: Floats, lat: Floats) -> Floats:
    """The depth in metres, positive downward, at a sea pressure in dbar."""
    return pointwise(_depth, [], (p, _surface_gravity(lat)), [np.float64])[0]


def gravity(p: Floats, lat: Floats) -> Floats:
    """The gravitational acceleration in m s⁻² at a sea pressure in dbar."""
    return pointwise(_gravity, [], (p, _surface_gravity(lat)), [np.float64])[0]


def _surface_gravity(lat: Floats) -> Floats:
    """Gravity at the sea surface in m s⁻², by TEOS-10's formula in latitude."""
    sin_squared = np.sin(np.radians(np.asarray(lat, np.float64))) ** 2
    return 9.780327 * (1 + (5.2792e-3 + 2.32e-5 * sin_squared) * sin_squared)


@inlined
def _polynomial(c: tuple[float, ...], p: float) -> float:
    """The polynomial in p/10⁴ with the seven coefficients ``c``, from the constant term up."""
    x = p * 1e-4
    # Horner's rule; multiply_add(a, b, c) is a·b + c.
    high = multiply_add(multiply_add(multiply_add(c[6], x, c[5]), x, c[4]), x, c[3])
    return multiply_add(multiply_add(multiply_add(high, x, c[2]), x, c[1]), x, c[0])


@inlined
def _mean_volume(p: float) -> float:
    """The geopotential per dbar, from the surface to p."""
    return _polynomial(_VOLUME_COEFFICIENTS, p)


@inlined
def _geopotential(p: float) -> float:
    """∫ v dP from the surface to p, in m² s⁻²."""
    return p * _mean_volume(p)


@kernel
def _depth(p: Floats, surface_gravity: Floats, depth: Floats) -> None:
    """Fill in ``depth``, by solving the quadratic g₀z(1 + γz/2) = ∫ v dP for z."""
    for i in range(p.size):
        height = _geopotential(p[i]) / surface_gravity[i]  # the depth if gravity were uniform
        depth[i] = 2 * height / (1 + np.sqrt(1 + 2 * _GRADIENT * height))


@kernel
def _pressure(depth: Floats, surface_gravity: Floats, p: Floats) -> None:
    """Fill in ``p``, the pressure at each depth, by Newton's method on the geopotential.

    Two steps are exact to rounding. A height of more than 5 m above the sea is taken as 5 m.
    """
    for i in range(p.size):
        z = -5.0 if depth[i] < -5 else depth[i]  # as in gsw, which refuses any greater height
        geopotential = surface_gravity[i] * z * (1 + _GRADIENT / 2 * z)
        estimate = geopotential / _mean_volume(z)  # a metre is nearly a dbar
        for _ in range(2):
            slope = _polynomial(_SLOPE_COEFFICIENTS, estimate)
            estimate -= (_geopotential(estimate) - geopotential) / slope
        p[i] = estimate


@kernel
def _gravity(p: Floats, surface_gravity: Floats, g: Floats) -> None:
    """Fill in ``g`` at each pressure, from g² = g₀² + 2γg₀ ∫ v dP, which needs no depth."""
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
