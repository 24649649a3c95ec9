"""Depth and gravity, against gsw."""

import gsw
import numpy as np
from numpy.testing import assert_allclose

from xocean_surfaces.kernels.seawater import hydrostatics

P, LAT = np.meshgrid(np.linspace(0, 10_000, 9), np.linspace(-90, 90, 7))


def test_depth_is_gsws():
    assert_allclose(hydrostatics.depth_from_pressure(P, LAT), -gsw.z_from_p(P, LAT), 0, 1e-6)


def test_gravity_is_gsws():
    assert_allclose(hydrostatics.gravity(P, LAT), gsw.grav(LAT, P), rtol=1e-10)
