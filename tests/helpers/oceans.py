"""Oceans to test on: analytic ones, small cuts of Levitus, and TEOS-10's check casts."""

import functools
import json
import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import PchipInterpolator

import xocean_surfaces as xs

ROOT = Path(__file__).parents[2]
SHARED = Path(os.environ.get("XOCEAN_SURFACES_DATA", ROOT.parent / "shared" / "data"))
needs_data = pytest.mark.skipif(not SHARED.is_dir(), reason="the folder of real files is absent")
# These warnings are right for very coarse oceans, and are tested with their subjects.
ignore_warnings = pytest.mark.filterwarnings("ignore:Ten cells|.*too far from neutral")
RADIUS = 6_371_000.0

SA = {"standard_name": "sea_water_absolute_salinity", "units": "g kg-1"}
CT = {"standard_name": "sea_water_conservative_temperature", "units": "degC"}
DBAR = {"standard_name": "sea_water_pressure_due_to_sea_water", "units": "dbar"}
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}


def axis(name, values, **attrs):
    values = np.asarray(values, float)
    return xr.DataArray(values, {name: (name, values, attrs)}, name)


def ocean(s, t, p, **others):
    """A dataset of SA, CT and p, with the mixed layer kept."""
    s, t, _ = xr.broadcast(s, t, p)
    order = [d for d in ("time", "level") if d in s.dims]
    labelled = {"SA": (s, SA), "CT": (t, CT), "p": (p, DBAR)}
    ds = xr.Dataset({k: v.drop_attrs(deep=False).assign_attrs(a) for k, (v, a) in labelled.items()})
    return ds.transpose(*order, ...).assign(others).neutral.configure(mixed_layer=None)


def casts(s, t, p, **coords):
    """One cast, or a list of them."""
    arrays = (np.asarray(v, float) for v in (s, t, p))
    named = [xr.DataArray(v, dims=("cast", "level")[-v.ndim :]) for v in arrays]
    return ocean(*named).transpose(..., "level").assign_coords(coords)


def levels(bottom=2000.0, count=21):
    return xr.DataArray(np.linspace(0, bottom, count), dims="level")


def sphere(step=10.0, limit=65.0):
    lon = axis("lon", np.arange(step / 2, 360, step), **EAST)
    return lon, axis("lat", np.arange(-limit, limit + 1e-9, step), **NORTH)


def unit_vector(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat) + 0 * lon


def smooth(lon, lat, helical=True):
    """A stable ocean on any points of the sphere. Unless helical, isotherms are exactly neutral."""
    x, y, z = unit_vector(lon, lat)
    p = levels()
    t = 3 + 15 * np.exp(-(p + 150 * x + 100 * y * z + 120 * z) / 900)
    s = 34.5 + 0.03 * t + helical * (0.3 * y + 0.2 * x * z)
    ds = ocean(s, t, p)
    return ds.assign_coords(lon=lon.assign_attrs(EAST), lat=lat.assign_attrs(NORTH))


@functools.cache
def _levitus():
    return xs.sample.levitus()


def levitus(step=1):
    return _levitus().isel(lon=slice(0, None, step), lat=slice(0, None, step)).copy(deep=True)


def two_months(step=9):
    """Coarse Levitus with a second, warmer time step and a flow."""
    ds = levitus(step)
    time = xr.DataArray([0.0, 1.0], {"time": np.array(["2000-01", "2000-02"], "M8[ns]")})
    warming = time * np.exp(-ds.depth / 600) * np.cos(np.radians(ds.lat)) ** 2
    ds["temperature"] = (ds.temperature + warming).assign_attrs(ds.temperature.attrs)
    ds["salinity"] = (ds.salinity + 0 * time).assign_attrs(ds.salinity.attrs)
    wet = (ds.temperature * 0 + 1).drop_attrs(deep=False)
    ds["u"] = (0.1 * wet * np.cos(np.radians(3 * ds.lat))).assign_attrs(units="m s-1")
    ds["v"] = (0.02 * wet * np.sin(np.radians(2 * ds.lon))).assign_attrs(units="m s-1")
    for name in "uv":
        ds[name].attrs = {"units": "m s-1"}
    ds = ds.transpose("time", "depth", "lat", "lon")
    ds = ds.assign_coords({name: levitus(step)[name] for name in ("depth", "lat", "lon")})
    return ds.assign(closed_transports(ds))


def closed_transports(ds):
    """Through the eastern and northern faces. Those of each face add up to nothing over depth."""
    is_wet = ds.salinity.notnull().drop_attrs(deep=False)
    neighbours = {"east": is_wet.roll(lon=-1), "north": is_wet.shift(lat=-1, fill_value=False)}
    transports = {}
    for name, neighbour in neighbours.items():
        flow = (1e6 * np.sin(np.radians(2 * ds.lon + ds.lat) + ds.depth / 500)).where(
            is_wet & neighbour
        )
        flow = (flow - flow.mean("depth")).transpose(*is_wet.dims)
        transports[name] = is_wet.dims, flow.fillna(0).values, {"units": "m3 s-1"}
    return transports


def with_closed_flow(ds):
    """`two_months`, whose u and v do not conserve volume, with a flow that does."""
    return ds.neutral.configure(u="east", v="north", stagger_side="northeast")


def mitgcm():
    return xr.load_dataset(SHARED / "mitgcm_2p8deg.nc")


def check_values():
    table = json.loads((ROOT / "tests" / "data" / "teos10.json").read_text())
    del table["credit"]
    return xr.Dataset(
        {
            name: (entry["dims"], np.array(entry["values"], float), {"atol": entry["tolerance"]})
            for name, entry in table.items()
        }
    )


def check_casts(suffix=""):
    known = check_values()
    place = {"lon": known.lon.variable, "lat": known.lat.variable}
    return casts(known["SA" + suffix], known["CT" + suffix], known.p, **place)


def flag(variable, meaning):
    return variable.flag_values[variable.flag_meanings.split().index(meaning)]


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(np.asarray(values)))))


def final_error(surface):
    return surface.error_history.isel(iteration=surface.iterations)


def refined(ds, dim, times=8):
    """The state on more levels, by PCHIP in depth."""
    state = ds.neutral.state()[["salinity", "temperature"]].transpose(..., dim)
    old = ds[dim].values
    new = np.interp(np.arange((old.size - 1) * times + 1) / times, np.arange(old.size), old)
    fine = state.reindex({dim: new}).assign_coords({dim: (dim, new, ds[dim].attrs)})
    count = state.salinity.count(dim).values
    for n in np.unique(count[count > 1]):
        for name in state:
            curve = PchipInterpolator(abs(old[:n]), state[name].values[count == n, :n], 1, False)
            fine[name].values[count == n] = curve(abs(new))
    return fine


def neutrality_error(ds, pressure):
    """The RMS ε of a surface as it is."""
    return float(ds.neutral.optimize(pressure, max_iter=0).error_history[0])


def assert_meets(ours, official):
    np.testing.assert_allclose(ours, official, rtol=0, atol=official.atol)


def with_noise(ds, name="temperature", seed=0):
    """The dataset with 0.0001 K of noise on its temperature."""
    noise = np.random.default_rng(seed).normal(0, 1e-4, ds[name].shape)
    return ds.assign({name: ds[name].copy(data=ds[name].values + noise)})


def cubed_sphere_run():
    return xr.load_dataset(SHARED / "files" / "mitgcm_cs32" / "state_cs.nc")


def cchdo():
    return xr.load_dataset(next((SHARED / "files" / "cchdo_bottle").glob("*.nc")))


def warmed(ds, kelvin):
    return ds.assign(temperature=ds.temperature.copy(data=ds.temperature + kelvin))
