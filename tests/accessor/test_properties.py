"""Seeded random changes that must not matter, and random abuse that must not crash."""

import re
import warnings

import numpy as np
import pytest
import xarray as xr
from helpers.calls import CALLS
from helpers.oceans import two_months
from numpy.testing import assert_allclose

import xocean_surfaces as xs

pytestmark = pytest.mark.thorough

UNITS = {
    "temperature": [("K", 1, 273.15), ("Degrees_Celsius", 1, 0)],
    "salinity": [("kg/kg", 1e-3, 0), ("PSU", 1, 0)],
    "depth": [("cm", 100, 0), ("KM", 1e-3, 0), ("meters", -1, 0)],
    "u": [("cm/s", 100, 0), ("meter second-1", 1, 0)],
}


def results(ds):
    surface = ds.neutral.optimize(ds.neutral.surface("sigma1", 31.8))
    found = ds.neutral.analyze(surface)[["pressure", "e_cab", "e_hel", "u_geo"]]
    return found.assign(angle=ds.neutral.turner().turner_angle, gamma=ds.neutral.gamma_n())


@pytest.mark.parametrize("seed", range(12))
def test_storage_never_changes_a_result(seed):
    random, ds = np.random.default_rng(seed), two_months(12)
    wanted = results(ds)
    for name, options in UNITS.items():
        units, factor, offset = options[random.integers(len(options))]
        ds[name] = (
            ds[name].dims,
            ds[name].values * factor + offset,
            ds[name].attrs | {"units": units},
        )
    flips = {dim: slice(None, None, random.choice([1, -1])) for dim in ds.dims}
    shift = int(random.integers(30))
    ds = (
        ds.isel(flips)
        .roll(lon=shift, roll_coords=True)
        .transpose(*random.permutation(list(ds.dims)).tolist())
    )
    if seed % 2:
        ds = ds.chunk(
            {dim: int(random.integers(size // 2, size + 1)) for dim, size in ds.sizes.items()}
        )
    names = {
        name: f"v{i}" for i, name in enumerate(["lon", "lat", "depth", "salinity", "temperature"])
    }
    found = results(ds.rename(names)).compute()
    found = found.rename(v0="lon", v1="lat", v2="depth", v2_mid="depth_mid").roll(lon=-shift)
    found = found.isel(flips | {"depth_mid": flips["depth"]})
    for name, values in wanted.items():
        scale = 1e-6 * float(abs(values).median())
        assert_allclose(found[name].transpose(*values.dims), values, 1e-5, scale, err_msg=name)


def abused(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(2, 9), *random.integers(3, 9, size=2)
    ds = two_months(9).isel(
        time=0, depth=slice(shape[0]), lat=slice(8, 8 + shape[1]), lon=slice(18, 18 + shape[2])
    )
    p = np.sort(random.choice(np.r_[0:3000:50, -1, 11000], shape), axis=0).astype(float)
    ds["pressure"] = ds.salinity.dims, p[random.permutation(shape[0])] if seed % 2 else p
    odd = {
        "salinity": [1e-9, 3, 49.9, 35],
        "temperature": [-5.9, 4, 49.9, 10],
        "pressure": [500],
        "u": [40],
    }
    for name, values in odd.items():
        pick = random.random(shape) < random.choice([0, 0.05, 0.3])
        ds[name].values[pick] = random.choice([*values, np.nan, np.inf, -1e30], pick.sum())
    ds.temperature[:] += random.normal(0, random.choice([0, 0.01, 3]), shape)
    ds.temperature[:] = ds.temperature.clip(-5.9, 49.9).where(
        abs(ds.temperature) < 99, ds.temperature
    )
    return ds


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(10, 25))]
)
def test_gaps_inversions_and_extremes_never_crash(seed):
    """.ci/run also runs this with NUMBA_BOUNDSCHECK=1."""
    ds = abused(seed)
    for name, call in CALLS.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xs.OceanWarning)
            try:
                found = call(ds.neutral)
            except xs.OceanError as error:
                assert re.match("The pin|The path crosses no|The flow does not cons", str(error)), (
                    name
                )
                continue
        for key, values in (
            found.to_dataset() if isinstance(found, xr.DataArray) else found
        ).items():
            assert not np.isinf(values).any(), (name, key)
