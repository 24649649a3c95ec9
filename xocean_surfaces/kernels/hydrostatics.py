"""Depth, pressure and gravity in TEOS-10's standard ocean."""

from __future__ import annotations

import gsw
import numpy as np

from .integrals import enthalpy
from .jit import Floats, kernel
from .pointwise import pointwise
from .rational import Formula

DEFAULT_GRAVITY = 9.7963  # what GSW takes where there is no latitude
DEFAULT_LATITUDE = 33.7  # where that is the gravity at the sea surface
_GRADIENT = 2.26e-7  # relative increase of gravity with depth, m⁻¹
_STANDARD_SALINITY = 35.16504


def pressure_from_depth(depth: Floats, lat: Floats) -> Floats:
    return gsw.p_from_z(np.minimum(-np.asarray(depth, np.float64), 5.0), lat)


def depth_from_pressure(p: Floats, lat: Floats) -> Floats:
    return _standard(p, lat)[0]


def gravity(p: Floats, lat: Floats) -> Floats:
    return _standard(p, lat)[1]


def _standard(p: Floats, lat: Floats) -> tuple[Floats, ...]:
    """Depth and gravity as gsw gives them (TEOS-10 Manual, appendix D), several times faster."""
    sine = np.sin(np.radians(np.asarray(lat, np.float64))) ** 2
    surface = 9.780327 * (1 + (5.2792e-3 + 2.32e-5 * sine) * sine)
    return pointwise(_depth_and_gravity, [Formula("teos10")], (p, surface), [np.float64] * 2)


@kernel
def _depth_and_gravity(eos: Formula, p: Floats, surface: Floats, depth: Floats, g: Floats) -> None:
    for i in range(p.size):
        height = enthalpy(eos, _STANDARD_SALINITY, 0.0, p[i]) / surface[i]
        depth[i] = 2 * height / (1 + np.sqrt(1 + 2 * _GRADIENT * height))
        g[i] = surface[i] * (1 + _GRADIENT * depth[i])
