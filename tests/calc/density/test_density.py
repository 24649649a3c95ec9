"""The Veronis density, against neutralocean."""

import numba
import numpy as np
import pytest
from helpers.oceans import levitus
from helpers.peers import arrays, peer, plain
from numpy.testing import assert_allclose


@pytest.mark.slow
def test_veronis_density_and_the_label_of_an_omega_surface(monkeypatch):
    monkeypatch.setattr(np, "trapz", np.trapezoid, raising=False)  # the peer predates NumPy 2.4
    ds = plain(levitus(4))
    cast = ds.sel(lon=188.5, lat=2.5)
    s, t, p = arrays(cast)
    volume, slopes = (peer("eos").load_eos("gsw", kind) for kind in ("", "_s_t"))

    @numba.njit
    def density_slopes(s, t, p):
        by_s, by_t = slopes(s, t, p)
        return -by_s / volume(s, t, p) ** 2, -by_t / volume(s, t, p) ** 2

    eos = {"eos": numba.njit(lambda s, t, p: 1 / volume(s, t, p)), "eos_s_t": density_slopes}
    theirs = [peer("label").veronis(where, s, t, p, **eos) - 1000 for where in (p[12], 1234.0)]
    assert_allclose(cast.neutral.veronis_density()[12], theirs[0], atol=1e-4)
    pinned = ds.neutral.omega(188.5, 2.5, 1234)
    assert_allclose(
        [pinned.label, pinned.label_lon, pinned.label_lat], [theirs[1], 188.5, 2.5], atol=1e-4
    )
    free = ds.neutral.optimize(pinned)
    assert_allclose(
        [free.label, free.label_lon, free.label_lat], [theirs[1], 188.5, 2.5], atol=1e-3
    )
