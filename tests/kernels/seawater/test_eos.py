"""The equations of state and their derivatives."""

import numpy as np
import pytest
from helpers.oceans import assert_meets, check_values
from numpy.testing import assert_allclose

from xocean_surfaces.kernels.pointwise import pointwise
from xocean_surfaces.kernels.seawater import eos
from xocean_surfaces.kernels.seawater.formula import TABLES, Formula


def expansions(name, *state):
    return pointwise(eos.expansions, [Formula(name)], state, [float] * 3)


@pytest.mark.parametrize("name", sorted(path.stem for path in TABLES.glob("*.json")))
def test_every_table_meets_its_published_values(name):
    assert Formula(name)["checks"]
    for check in Formula(name)["checks"]:
        rho, alpha, beta = expansions(name, *[*check["inputs"], 0][:3])
        found = {"alpha": alpha, "beta": beta, "specific_volume": 1 / rho}
        assert_allclose(found.get(check["quantity"], rho), check["value"], 0, check["atol"])


@pytest.mark.parametrize("name", eos.equations_of_state())
def test_derivatives_are_those_of_the_density(name):
    s, t, p = np.random.default_rng(0).uniform([5, -1, 0], [40, 30, 6000], (50, 3)).T
    rho, alpha, beta = expansions(name, s, t, p)

    def change(ds, dt):
        return expansions(name, s + ds, t + dt, p)[0] - expansions(name, s - ds, t - dt, p)[0]

    assert_allclose(alpha, -change(0, 1e-3) / 2e-3 / rho, atol=1e-11)
    assert_allclose(beta, change(1e-3, 0) / 2e-3 / rho, atol=1e-11)


def test_thermobaric_and_cabbeling_coefficients():
    known = check_values()
    state = known.SA.values, known.CT.values, known.p.values
    tb, cb, _ = pointwise(eos.nonlinearities, [Formula("teos10")], state, [float] * 3)
    assert_meets(tb, known.thermobaric)
    assert_meets(cb, known.cabbeling)
