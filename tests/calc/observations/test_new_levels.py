"""Casts on common levels, and their mean as a reference."""

import numpy as np
import pytest
import xarray as xr
from helpers import box
from helpers.oceans import SHARED, needs_data
from helpers.remedies import refusal
from numpy.testing import assert_allclose


def casts(**options):
    ds = box.bottles(**options).to_xarray().neutral.profiles()
    return ds.neutral.configure(interp="linear")


def test_against_numpy_and_never_beyond_a_cast():
    levels = [0, 10, 350, 2000, 2500]
    result = casts().neutral.to_levels(levels)
    for name in ("CTDTMP", "CTDSAL", "OXYGEN"):
        wanted = np.interp(levels, casts().CTDPRS[1], casts()[name][1], np.nan, np.nan)
        assert_allclose(result[name][1], wanted)
    assert_allclose(result.neutral.sigma()[:, 1], casts().neutral.sigma()[:, 0])


def test_a_flagged_bottle_is_passed_over():
    result = casts(bad=True).neutral.to_levels(500)
    assert_allclose(result.CTDSAL[2], 34.6 - 0.3 * 300 / 800)
    assert "CTDSAL_FLAG_W" not in result


@pytest.mark.parametrize("pressures", [[100, 100], [-5], [np.nan], [], "deep"])
def test_bad_pressures(pressures):
    refusal(lambda: casts().neutral.to_levels(pressures), "pressures")


@pytest.mark.parametrize("method", ["to_levels", "bin_average"])
def test_identical_casts_do_not_differ_from_their_mean(method):
    ds = getattr(
        casts().isel(profile=[0, 0]).drop_vars("profile", errors="ignore").neutral, method
    )([20, 300, 700, 1500] if method == "to_levels" else 50)
    change = ds.neutral.heave_spice("salinity", ds.mean("profile", keep_attrs=True))
    assert change.displacement.count() >= 4
    assert_allclose(abs(change.displacement).max(), 0, atol=1e-6)


@needs_data
@pytest.mark.parametrize("method", ["to_levels", "bin_average"])
def test_a_real_float(method):
    ds = xr.open_dataset(SHARED / "files" / "argo_gdac_bad_qc" / "2902269_prof.nc")
    ds = getattr(ds.neutral, method)(range(10, 1000, 20) if method == "to_levels" else 50)
    mean = ds.mean("N_PROF", keep_attrs=True)
    change = ds.neutral.heave_spice("temperature", mean)
    assert change.heave.count() > 1000
    if method == "to_levels":
        anomaly = (ds.TEMP_ADJUSTED - mean.TEMP_ADJUSTED).where(change.heave.notnull())
        assert_allclose(change.heave + change.spice, anomaly, atol=1e-6)
