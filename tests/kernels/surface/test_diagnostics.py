"""The small terms of helicity and of the curl of ε, in an ocean with exact answers."""

import numpy as np
import pytest
from helpers.linear import (
    CENTRE,
    DBAR_PER_METRE,
    GRAD_S,
    GRAD_T,
    closed_forms,
    linear,
    plane,
)
from helpers.oceans import axis, levels, ocean
from numpy.testing import assert_allclose


@pytest.mark.parametrize("tilt", [(0, 0), (1e-3, 0), (-4e-4, 2e-3)])
def test_helicity_is_the_same_however_the_levels_are_tilted(tilt):
    x, y = (axis(name, np.arange(-3, 4) * 2e3, units="m") for name in "xy")
    above = 100 - levels(200, 5) + tilt[0] * x + tilt[1] * y
    s, t = (g[0] * x + g[1] * y + g[2] * above for g in (GRAD_S, GRAD_T))
    ds = ocean(35 + s, 6 + t, DBAR_PER_METRE * (1000 - above)).assign_coords(x=x.x, y=y.y)
    assert_allclose(ds.neutral.helicity().isel(level=2, **CENTRE), -1.327972e-23, rtol=1e-3)


@pytest.mark.parametrize("tilt", [(1e-3, -2e-3), (0, 3e-3)])
def test_the_curl_of_epsilon_includes_the_change_of_beta_with_pressure(tilt):
    (ds, where), tilt = linear(), np.array(tilt)
    along_x = closed_forms(tilt, x=500)["epsilon_y"] - closed_forms(tilt, x=-500)["epsilon_y"]
    along_y = closed_forms(tilt, y=500)["epsilon_x"] - closed_forms(tilt, y=-500)["epsilon_x"]
    found = ds.neutral.slope_error(plane(where, tilt)).epsilon_curl.isel(CENTRE)
    assert_allclose(found, (along_x - along_y) / 1000, rtol=1e-4)
