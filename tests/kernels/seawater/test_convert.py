"""Every kind of salinity and temperature, against gsw's conversions."""

import gsw
import numpy as np
import pytest
from helpers.oceans import casts
from numpy.testing import assert_allclose

SA, CT, P = np.array([34.9, 34.7, 34.8]), np.array([9.0, 2, 3]), np.array([500.0, 3000, 3100])
LON, LAT = 190.0, 40.0
SALINITIES = {
    "absolute": SA,
    "practical": gsw.SP_from_SA(SA, P, LON, LAT),
    "reference": gsw.SR_from_SP(gsw.SP_from_SA(SA, P, LON, LAT)),
    "preformed": gsw.Sstar_from_SA(SA, P, LON, LAT),
}
TEMPERATURES = {
    "conservative": CT,
    "potential": gsw.pt_from_CT(SA, CT),
    "insitu": gsw.t_from_CT(SA, CT, P),
}


def stored_as(salinity, temperature, **settings):
    ds = casts(SALINITIES[salinity], TEMPERATURES[temperature], P, lon=LON, lat=LAT)
    return ds.neutral.configure(salinity_kind=salinity, temperature_kind=temperature, **settings)


@pytest.mark.parametrize("temperature", TEMPERATURES)
@pytest.mark.parametrize("salinity", SALINITIES)
def test_every_kind_is_read_as_the_same_water(salinity, temperature):
    state = stored_as(salinity, temperature).neutral.state()
    assert_allclose([state.salinity, state.temperature], [SA, CT], rtol=0, atol=1e-7)


def test_a_change_of_potential_temperature_is_written_back_as_one_in_situ():
    ds = stored_as("practical", "insitu", eos="jmd95")
    found = ds.neutral.stabilize(min_n2=1e-6)
    theta = gsw.pt0_from_t(gsw.SA_from_SP(found.SA.values, P, LON, LAT), found.CT.values, P)
    assert abs(found.temperature_change).max() > 0.01
    assert_allclose(theta - TEMPERATURES["potential"], found.temperature_change, 0, 1e-7)
