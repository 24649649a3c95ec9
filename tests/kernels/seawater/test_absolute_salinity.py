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


def converted(kind, s, *place):
    factor, offset = absolute_salinity.to_absolute(kind, *place)
    return s * factor + offset


def test_it_is_gsws_everywhere():
    assert np.isfinite(absolute_salinity._atlas()[0]).mean() > 0.95
    s, *place = points()
    for kind, theirs, plain in (
        ("practical", gsw.SA_from_SP(s, *place), gsw.SR_from_SP(s)),
        ("reference", gsw.SA_from_SP(gsw.SP_from_SR(s), *place), s),
        ("preformed", gsw.SA_from_Sstar(s, *place), s),
    ):
        assert_allclose(converted(kind, s, *place), np.where(theirs >= 0, theirs, plain), 2e-15)


def test_a_gsw_with_another_atlas_is_noticed(monkeypatch):
    ratio, wanted = gsw.SAAR, converted("practical", *points())
    monkeypatch.setattr(gsw, "SAAR", lambda p, lon, lat: ratio(p, lon + 1, lat))
    monkeypatch.setattr(absolute_salinity, "_atlas", absolute_salinity._atlas.__wrapped__)
    assert_allclose(converted("practical", *points()), wanted, 2e-15)


def test_what_is_remembered_of_one_grid_is_not_used_for_another():
    p, lat = np.array([0.0, 3000])[:, None, None], np.arange(-60.0, 60)[:, None]
    for lon in (np.arange(150.0, 200), np.arange(300.0, 350), np.arange(150.0, 200)):
        assert_allclose(converted("practical", 35, p, lon, lat), gsw.SA_from_SP(35, p, lon, lat))
