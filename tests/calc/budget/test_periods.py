"""Pairing time means with their snapshots, wherever in the period they are dated."""

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import xocean_surfaces as xs

MEANS, ENDS = xs.sample.model(), xs.sample.model(snapshots=True)


def storage(ds, snapshots=ENDS):
    return ds.neutral.budget("sigma0", [25, 26, 27], snapshots=snapshots).storage


def members(ds):
    return xr.concat([ds, ds], "member", data_vars=[n for n in ds if "time" in ds[n].dims])


def test_means_that_are_dated_at_their_start():
    """As from ``resample(time="MS")``."""
    ds = MEANS.assign_coords(time=ENDS.time[:-1].values)
    assert_allclose(storage(ds.drop_vars("time_bnds")), storage(MEANS))
    assert_allclose(storage(ds.drop_vars("time_bnds").isel(time=[1])), storage(MEANS)[1:])
    ds.time.attrs["bounds"] = "time_bnds"
    assert_allclose(storage(ds.isel(time=[1])), storage(MEANS)[1:])


def test_bounds_in_plain_days_or_padded_with_nan():
    days = xr.Variable(("time", "bnds"), [[0.0, 30], [30, 60]], {"units": "days"})
    assert_allclose(storage(MEANS.assign(time_bnds=days)), storage(MEANS))
    padded = xr.Variable.concat([days, days * np.nan], "member")
    ensemble = storage(members(MEANS).assign(time_bnds=padded), members(ENDS))
    assert_allclose(ensemble.isel(member=1), storage(MEANS))
