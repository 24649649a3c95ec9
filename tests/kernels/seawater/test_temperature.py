"""Our conversions of temperature and of depth, against gsw's."""

import gsw
import numpy as np
import pytest
from numpy.testing import assert_allclose

from xocean_surfaces.kernels.seawater import hydrostatics, temperature
from xocean_surfaces.kernels.seawater.formula import Kinds

S, T, P = np.random.default_rng(0).uniform([0, -6, 0], [50, 50, 11_000], (50_000, 3)).T.copy()


@pytest.mark.parametrize(
    ("given", "wanted", "theirs"),
    [
        ("insitu", "potential", gsw.pt0_from_t(S, T, P)),
        ("insitu", "conservative", gsw.CT_from_t(S, T, P)),
        ("potential", "conservative", gsw.CT_from_pt(S, T)),
        ("potential", "insitu", gsw.pt_from_t(S, T, 0, P)),
        ("conservative", "potential", gsw.pt_from_CT(S, T)),
        ("conservative", "insitu", gsw.t_from_CT(S, T, P)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_temperatures(given, wanted, theirs):
    land = np.where(np.arange(S.size) % 100 < 37, np.nan, 1)
    s, t = S * land, T * land
    temperature.convert(given, Kinds("absolute", wanted), s, s, t, P)
    assert_allclose(t, theirs * land, rtol=0, atol=1e-11)


def test_pressure_from_depth():
    lat = 3 * T - 66
    found = hydrostatics.pressure_from_depth(P - 4, lat)
    assert_allclose(found, gsw.p_from_z(4 - P, lat), rtol=0, atol=1e-8)
