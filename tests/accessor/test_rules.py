"""The rules that hold everywhere, on every public method."""

import functools
import re

import dask
import numpy as np
import pytest
import xarray as xr
from helpers.calls import CALLS, COLUMNS, VALUES
from helpers.oceans import ignore_warnings, two_months, with_noise

import xocean_surfaces as xs
from xocean_surfaces.core.metadata import CAUSES, QUANTITIES

pytestmark = [pytest.mark.thorough, ignore_warnings]
RATIOS_OF_SMALL_DIFFERENCES = "e_cab_tilt_error", "e_therm_tilt_error"
OF_WHAT_IS_LEFT_OUT = "excluded|unlabelled|missing|_tilt_error|error_history"
every_call = pytest.mark.parametrize("name", CALLS)


@functools.cache
def data():
    return two_months()


def run(name, ds, **options):
    found = CALLS[name](ds.neutral, **options)
    return found if isinstance(found, xr.Dataset) else found.to_dataset()


@functools.cache
def expected(name):
    return run(name, data())


def assert_same(found, wanted):
    assert list(found) == list(wanted)
    for key, values in wanted.items():
        scale = float(abs(values.astype(float)).median()) if values.count() else 0.0
        ours = found[key].transpose(*values.dims)
        np.testing.assert_allclose(ours, values, rtol=1e-6, atol=1e-6 * scale, err_msg=key)


def refuse(*_, **__):
    raise AssertionError("something was computed")


def test_every_public_method_is_here():
    public = {name for name in dir(xs.NeutralAccessor) if not name.startswith("_")}
    assert public - {"configure", "plot", "explore", "profiles", "bin_average"} == {
        name.split(":")[0] for name in CALLS
    }


@every_call
def test_dask_in_dask_out_and_numpy_in_numpy_out(name):
    chunked = data().chunk(time=1, depth=7, lat=11, lon=25)
    with dask.config.set(scheduler=refuse):
        lazy = run(name, chunked)
    assert all(values.chunks is not None for values in lazy.values())
    assert all(values.chunks is None for values in expected(name).variables.values())
    assert any(values.count() > min(20, 0.9 * values.size) for values in expected(name).values())
    assert {k: v.dtype for k, v in lazy.items()} == {k: v.dtype for k, v in expected(name).items()}
    assert_same(lazy.compute(), expected(name))


@every_call
def test_same_answer_however_the_data_are_stored(name):
    ds = data().transpose("lon", "time", "lat", "depth").sortby(["depth", "lat"], ascending=False)
    ds = ds.assign_coords(lon=ds.lon.copy(data=(ds.lon + 180) % 360 - 180)).sortby("lon")
    if name in (
        "trajectory",
        "geostrophic_transport",
    ):  # the order of a path is part of the question
        ds = ds.isel(lon=np.argsort(ds.lon.values % 360))
    found = run(name, ds, values=VALUES[::-1])
    for values in found.values():
        known = [dim.removesuffix("_mid") for dim in values.dims]
        assert [d for d in known if d in ds.dims] == [d for d in ds.salinity.dims if d in known]
    assert all(found[d][0] > found[d][1] for d in ("depth", "depth_mid") if d in found.dims)
    if "lon" in found.dims:
        found = found.assign_coords(lon=found.lon % 360)
    assert_same(found.sel({d: expected(name)[d] for d in found.indexes}), expected(name))


@every_call
def test_other_dimensions_pass_through(name):
    found = run(name, data().isel(time=1).expand_dims(member=2))
    fixed = {"missing_dims": "ignore" if name == "basins" else "raise"}
    assert_same(found.isel(member=1, **fixed), expected(name).isel(time=1, **fixed))


@pytest.mark.parametrize("name", COLUMNS)
@pytest.mark.parametrize("part", [{"lon": 22}, {"lon": 22, "lat": 8, "time": 0}])
def test_sections_and_profiles(name, part):
    assert_same(run(name, data().isel(part)), expected(name).isel(part))


@every_call
def test_a_bare_temperature_is_not_guessed(name):
    ds = data().assign(temperature=data().temperature.drop_attrs(deep=False))
    with pytest.raises(xs.OceanError, match=r"configure\(temperature_kind='insitu'\)"):
        run(name, ds)


@every_call
def test_a_bad_column_spoils_only_itself(name):
    ds, spot = data().copy(deep=True), {"lon": 25, "lat": 8}
    ds.temperature[spot] = np.inf
    ds.salinity[{"lon": 30, "lat": 5, "depth": 4}] = np.nan
    found, wanted = run(name, ds), expected(name)
    for key, values in found.items():
        if values.dtype.kind == "f" and spot.keys() <= set(values.dims):
            assert values[spot].isnull().all(), key
            assert values.count() >= 0.95 * wanted[key].count(), key
        elif values.dtype.kind == "f" and not re.search(OF_WHAT_IS_LEFT_OUT, key):  # a total
            change = abs(values - wanted[key]).fillna(0)
            assert change.quantile(0.9) <= 0.1 * abs(wanted[key]).fillna(0).max(), key
            assert values.count() >= 0.5 * wanted[key].count(), key
    if name in COLUMNS:
        assert_same(found.drop_isel(lon=[25, 30]), wanted.drop_isel(lon=[25, 30]))


@every_call
def test_fresh_metadata_that_can_be_saved(name, tmp_path):
    ds = data().copy(deep=True)
    for key in ("salinity", "temperature"):
        ds[key].attrs |= {"valid_max": 40.0, "comment": "stale"}
    before = ds.copy(deep=True)
    found = run(name, ds)
    xr.testing.assert_identical(ds, before)
    for key, values in found.items():
        assert not {"valid_max", "comment"} & values.attrs.keys()
        assert {"long_name", "method"} <= values.attrs.keys()
        assert "units" in values.attrs or "flag_meanings" in values.attrs
        if key not in data() and not re.search("(heat|salt|water)_transport", key):
            kind = re.sub("|".join(CAUSES), "process", key).replace("u_coverage", "coverage")
            assert {key, kind} & {name.split(":")[0] for name in QUANTITIES}
            assert values.equation_of_state
    found.to_netcdf(tmp_path / "result.nc")
    assert_same(xr.load_dataset(tmp_path / "result.nc"), found)


@every_call
def test_arithmetic_is_in_float64(name):
    single = data().astype(np.float32)
    found = run(name, single)
    assert all(values.dtype == float for values in found.values() if values.dtype.kind == "f")
    xr.testing.assert_equal(found, run(name, single.astype(float)))


@every_call
def test_noise_of_a_ten_thousandth_of_a_degree_changes_little(name):
    found = run(name, with_noise(data()))
    for key, values in expected(name).items():
        if values.dtype.kind == "f" and key not in RATIOS_OF_SMALL_DIFFERENCES:
            change, size = abs(found[key] - values), abs(values).quantile(0.95)
            assert change.quantile(0.95) <= 0.01 * size, key
            assert abs(found[key].count() - values.count()) <= 0.005 * values.size, key
