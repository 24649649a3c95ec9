"""One set of casts, written in each of the ways in which observations come."""

import gsw
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers.oceans import SHARED, casts, needs_data
from numpy.testing import assert_allclose

import xocean_surfaces as xs

COUNTS, LON, LAT = [3, 5, 4], np.array([179.0, -179, -177]), np.array([10.0, 11, 12])
CAST = np.repeat(range(3), COUNTS)
TIME = np.array(["2020-01-01", "2020-01-02", "2020-01-03"], "M8[ns]")
P = np.concatenate([50.0 * (n + 1) * np.arange(count) + n for n, count in enumerate(COUNTS)])
SP, T = 35 - P / 900 + CAST / 10, 20 - P / 40
SA = gsw.SA_from_SP(SP, P, LON[CAST], LAT[CAST])
CT = gsw.CT_from_t(SA, T, P)
SHUFFLE = np.random.default_rng(0).permutation(P.size)


def samples(**more):
    attrs = {"standard_name": "sea_water_temperature", "units": "degC"}
    return xr.Dataset(
        {
            "psal": ("obs", SP),
            "temp": ("obs", T, attrs),
            "pres": ("obs", P, {"units": "dbar"}),
            **more,
        }
    )


def places(dim, which=slice(None)):
    return {"lon": (dim, LON[which]), "lat": (dim, LAT[which]), "time": (dim, TIME[which])}


def table(*names):
    return pd.DataFrame(
        dict(zip(names, (P, SP, T, LON[CAST], LAT[CAST], CAST), strict=False))
    ).to_xarray()


ROWS = ("cast", COUNTS, {"sample_dimension": "obs"})
LAYOUTS = {
    "contiguous": lambda: samples(rows=ROWS, **places("cast")).assign_attrs(featureType="profile"),
    "indexed": lambda: samples(
        index=("obs", CAST, {"instance_dimension": "cast"}), **places("cast")
    ).isel(obs=SHUFFLE),
    "profiles at stations": lambda: samples(
        rows=ROWS,
        which=("cast", [2, 1, 0], {"instance_dimension": "site"}),
        time=("cast", TIME),
        lon=("site", LON[::-1]),
        lat=("site", LAT[::-1]),
    ).assign_attrs(featureType="timeSeriesProfile"),
    "points": lambda: (
        samples(**places("obs", CAST)).isel(obs=SHUFFLE).assign_attrs(featureType="point")
    ),
    "a trajectory": lambda: samples(
        rows=("glider", [12], {"sample_dimension": "obs"}),
        profile=("obs", CAST),
        **places("obs", CAST),
    ).assign_attrs(featureType="trajectory"),
    "Argo as points": lambda: (
        samples(
            PLATFORM_NUMBER=("obs", CAST // 2),
            CYCLE_NUMBER=("obs", CAST % 2),
            **places("obs", CAST),
        )
        .rename(obs="N_POINTS")
        .chunk()
    ),
    "WHP-exchange": lambda: table("CTDPRS", "CTDSAL", "CTDTMP", "LONGITUDE", "LATITUDE", "STNNBR"),
    "Sea-Bird": lambda: table("prDM", "sal00", "t090C", "longitude", "latitude", "station"),
    "the union of depths": lambda: xr.merge(
        [samples(cast=("obs", CAST)).set_index(obs=["cast", "pres"]).unstack(), places("cast")]
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_casts(layout):
    ds = LAYOUTS[layout]().neutral.profiles()
    found = ds.neutral.turner().turner_angle
    found = found.sortby(next(name for name in found.coords if name.lower().startswith("lat")))
    assert found.dims == ("profile", "level_mid")
    for n in range(3):
        wanted = gsw.Turner_Rsubrho(*(x[n == CAST] for x in (SA, CT, P)))[0]
        assert_allclose(found[n].dropna("level_mid"), wanted, atol=1e-7)
    assert "time" not in ds or (found.time == TIME).all()


@pytest.mark.parametrize("layout", ["contiguous", "points", "Argo as points", "Sea-Bird"])
def test_points_are_labelled_as_they_are_and_the_rest_is_told_what_to_type(layout):
    ds = LAYOUTS[layout]()
    assert_allclose(np.sort(ds.neutral.sigma()), np.sort(gsw.sigma0(SA, CT)))
    assert ds.neutral.gamma_n().count() == 12
    with pytest.raises(xs.OceanError, match="profiles") as error:
        ds.neutral.turner()
    scope = {"ds": ds}
    exec(str(error.value).rpartition(": ")[2], scope)
    assert scope["ds"].neutral.n2().count() == 9


def test_what_tells_the_casts_apart_is_asked_for():
    ds = samples(dip=("obs", CAST), lon=("obs", np.linspace(179.9, 180.12, 12)), lat=0.0)
    ds["lon"] = (ds.lon + 180) % 360 - 180
    with pytest.raises(xs.OceanError, match=r"profiles\(by=...\)"):
        ds.neutral.profiles()
    found = ds.neutral.profiles(by="dip")
    assert_allclose(found.lon % 360, [179.92, 180, 180.09])
    assert found.lon_of_sample.count() == 12


def test_one_cast_from_a_sea_bird_file():
    columns = {
        "scan": range(3),
        "t068C": 1.00024 * T[:3],
        "sal00": SP[:3],
        "sal11": 0 * SP[:3] + 30,
    }
    ds = pd.DataFrame(columns, pd.Index(P[:3], name="Pressure [dbar]")).to_xarray()
    state = ds.assign_coords(lon=179.0, lat=10.0).neutral.state()
    assert_allclose([state.salinity, state.temperature], [SA[:3], CT[:3]])
    with pytest.raises(xs.OceanError, match=r"configure\(salinity=\.\.\.\)"):
        ds.drop_vars(["sal00", "sal11"]).neutral.state()


def test_bins_restore_the_regimes_of_a_noisy_cast():
    p, rng = np.arange(0.5, 1000), np.random.default_rng(0)
    s, t = 35.5 - p * 6e-4, 12 - p * 4e-3
    noisy = casts(s + rng.normal(0, 1e-3, p.size), t + rng.normal(0, 1e-3, p.size), p)
    noisy["SA_QC"] = "level", np.where(p == 10.5, 4, 1)
    noisy.SA[10] = 20
    assert (noisy.neutral.turner().regime == 2).mean() < 0.4
    for data in (noisy, noisy.chunk()):
        binned = data.neutral.bin_average(25)
        assert (binned.neutral.turner().regime == 2).all()
        assert_allclose(binned.CT[1:], noisy.CT.coarsen(level=25).mean()[1:])
        assert_allclose(binned.pressure[:2], [(12.5 * 25 - 10.5) / 24, 37.5])


@needs_data
def test_the_world_ocean_database():
    raw = xr.load_dataset(next((SHARED / "files" / "wod_ragged").glob("*.nc")))
    found = raw.neutral.profiles().neutral.turner().turner_angle
    ends = {
        name: raw[f"{name}_row_size"].fillna(0).cumsum().values.astype(int)
        for name in ("z", "Temperature", "Salinity")
    }
    rows = {
        name: np.split(raw[name].where(raw[f"{name}_IQUODflag"] <= 0).values.astype(float), end)
        for name, end in ends.items()
    }
    for n in np.flatnonzero(raw.Salinity_row_size > 1):
        z, t, s = (rows[name][n] for name in ends)
        p = gsw.p_from_z(-z, float(raw.lat[n]))
        sa = gsw.SA_from_SP(np.where(s > 0, s, np.nan), p, float(raw.lon[n]), float(raw.lat[n]))
        wanted = gsw.Turner_Rsubrho(sa, gsw.CT_from_t(sa, t, p), p)[0]
        assert_allclose(
            found[n, : wanted.size],
            wanted * (np.nan if raw.Temperature_WODprofileflag[n] else 1),
            atol=1e-5,
        )
    assert found.count() > 400
    assert {"time", "wod_unique_cast"} <= set(found.coords)


@needs_data
def test_an_og1_glider():
    raw = xr.load_dataset(next((SHARED / "files" / "og1_glider").glob("*.nc")))
    ds = raw.neutral.profiles()
    assert "TEMP: insitu" in repr(ds.neutral)
    one = raw.where(raw.PROFILE_NUMBER == 7, drop=True).sortby("PRES")
    sa = gsw.SA_from_SP(one.PSAL, one.PRES, one.LONGITUDE.mean(), one.LATITUDE.mean()).values
    wanted = gsw.Turner_Rsubrho(
        sa, gsw.CT_from_t(sa, one.TEMP.values, one.PRES.values), one.PRES.values
    )[0]
    found = ds.neutral.turner().turner_angle.set_xindex("PROFILE_NUMBER").sel(PROFILE_NUMBER=7)
    assert_allclose(found[: wanted.size], wanted, atol=1e-6)
