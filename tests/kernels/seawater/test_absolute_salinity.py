"""Our own evaluation of the Absolute Salinity anomaly, against gsw's."""

import gsw
import numpy as np
from numpy.testing import assert_allclose

from xocean_surfaces.kernels.seawater import absolute_salinity


def points(count=400_000):
    """Anywhere, beyond the atlas too; half of them on whole degrees, where its cells meet."""
    found = np.random.default_rng(0).uniform([0, -5, -360, -90], [42, 7000, 720, 90], (count, 4))
    found[::2] = found[::2].round()
    return np.ascontiguousarray(found.T)


def test_it_is_gsws_everywhere():
    assert np.isfinite(absolute_salinity._atlas()[0]).mean() > 0.95
    assert_allclose(
        absolute_salinity.absolute_salinity(*points()), gsw.SA_from_SP(*points()), 1e-15
    )


def test_a_gsw_with_another_atlas_is_noticed(monkeypatch):
    ratio = gsw.SAAR
    monkeypatch.setattr(gsw, "SAAR", lambda p, lon, lat: ratio(p, lon + 1, lat))
    monkeypatch.setattr(absolute_salinity, "_atlas", absolute_salinity._atlas.__wrapped__)
    assert_allclose(
        absolute_salinity.absolute_salinity(*points()), gsw.SA_from_SP(*points()), 1e-15
    )
