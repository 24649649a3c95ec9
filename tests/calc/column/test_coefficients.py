"""α, β and the coefficients of thermobaricity and cabbeling."""

import gsw
import pytest
from helpers.oceans import levitus
from numpy.testing import assert_allclose

from xocean_surfaces.kernels.seawater.eos import equations_of_state


def test_against_gsw():
    sea = levitus(9).neutral
    state, ours = sea.state(), sea.coefficients()
    for name in ("alpha", "beta", "thermobaric", "cabbeling"):
        wanted = getattr(gsw, name)(state.salinity, state.temperature, state.pressure)
        assert_allclose(ours[name], wanted, rtol=1e-9, err_msg=name)


@pytest.mark.parametrize("eos", sorted({*equations_of_state()} - {"teos10"}))
def test_against_finite_differences_of_the_density(eos):
    linear = {"alpha": 2e-4, "beta": 7.6e-4} if eos == "linear" else {}
    cast = levitus(9).isel(lon=22, lat=10).neutral.configure(eos=eos, **linear).neutral.state()
    level = 12
    pressure = cast.pressure[level].item()

    def density(ds=0.0, dt=0.0, dp=0.0):
        moved = cast.copy(
            data={
                "salinity": cast.salinity + ds,
                "temperature": cast.temperature + dt,
                "pressure": cast.pressure,
            }
        )
        return 1000 + moved.neutral.sigma(pressure + dp)[level].item()

    def alpha(ds=0.0, dt=0.0, dp=0.0):
        return (
            (density(ds, dt - 0.01, dp) - density(ds, dt + 0.01, dp)) / 0.02 / density(ds, dt, dp)
        )

    def beta(ds=0.0, dt=0.0, dp=0.0):
        return (
            (density(ds + 0.01, dt, dp) - density(ds - 0.01, dt, dp)) / 0.02 / density(ds, dt, dp)
        )

    def slope(function, name, step):
        return (function(**{name: step}) - function(**{name: -step})) / (2 * step)

    ratio = alpha() / beta()
    wanted = {
        "alpha": alpha(),
        "beta": beta(),
        "thermobaric": (slope(alpha, "dp", 10) - ratio * slope(beta, "dp", 10)) / 1e4,
        "cabbeling": slope(alpha, "dt", 0.05)
        + 2 * ratio * slope(alpha, "ds", 0.05)
        - ratio**2 * slope(beta, "ds", 0.05),
    }
    ours = cast.neutral.coefficients().isel(depth=level)
    for name, value in wanted.items():
        floor = {"thermobaric": 1e-17, "cabbeling": 1e-10}.get(name, 0)
        assert ours[name].item() == pytest.approx(value, rel=1e-4, abs=floor), name
