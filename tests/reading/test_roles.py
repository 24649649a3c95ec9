"""Reading datasets: producers' conventions, real files, refusals and settings."""

import inspect
import json

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers import producers
from helpers.oceans import SHARED, casts, levitus, needs_data
from numpy.testing import assert_allclose

import xocean_surfaces as xs
from xocean_surfaces.reading.metadata.settings import SETTINGS


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", producers.PRODUCERS)
def test_each_producer(name, lazy):
    ds = xr.Dataset(producers.PRODUCERS[name])
    ds = ds.chunk() if lazy else ds
    angle = ds.neutral.turner().turner_angle
    middle = next(dim for dim in angle.dims if dim.endswith("_mid"))
    found = angle.transpose(middle, ...).values.reshape(producers.ANGLE.shape)
    assert_allclose(found, producers.ANGLE, atol=1e-7)
    assert ds.neutral.surface("sigma0", 26).pressure.count() == producers.SEA.sum()


def manifest(content="values"):
    path = SHARED / "files" / "manifest.json"
    entries = json.loads(path.read_text()) if path.exists() else []
    return {entry["name"]: entry for entry in entries if entry["content"].startswith(content)}


def by_hand(ds, entry):
    """The Turner angle from gsw, with the vertical first."""
    s, t, z = (
        ds[entry[role]["name"]].astype(float) for role in ("salinity", "temperature", "vertical")
    )
    if "PSAL" in ds:
        good = {
            k: ds[k].where(~ds[f"{k}_QC"].isin([b"3", b"4", b"9"])) for k in ds if f"{k}_QC" in ds
        }
        s, t, z = (
            good[x.name].where(x.notnull().any("N_LEVELS"), good[x.name[:4]]).astype(float)
            for x in (s, t, z)
        )
    elif "expocode" in ds:
        s, t, z = (x.where(~ds.get(f"{x.name}_qc", 0 * x).isin([3, 4, 9])) for x in (s, t, z))
    kind, lat = entry["vertical"]["kind"], ds[entry["lat"]].astype(float)
    if kind == "s-coordinate":
        stretched = (ds.hc * ds.get("sc_r", z) + ds.h.astype(float) * ds.Cs_r) / (
            ds.hc + ds.h.astype(float)
        )
        z, s = (ds.zeta + ds.h.astype(float)) * stretched, s.where(ds.mask_rho > 0.5)
    elif kind == "depth":
        z = -z / (100 if entry["vertical"]["units"] == "centimeters" else 1)
    p = z if kind == "pressure" else gsw.p_from_z(z, lat)
    s = s.where(s > 0)
    sa = (
        gsw.SA_from_SP(s, p, ds[entry["lon"]].astype(float), lat)
        if entry["lon"]
        else gsw.SR_from_SP(s)
    )
    kinds = {"insitu": gsw.CT_from_t(sa, t, p), "potential": gsw.CT_from_pt(sa, t)}
    ct = kinds.get(entry["temperature"]["kind"], t)
    order = entry["vertical"]["dim"], *(d for d in s.dims if d != entry["vertical"]["dim"])
    sa, ct, p = (x.transpose(*order).values for x in xr.broadcast(sa, ct, p))
    angle, step = gsw.Turner_Rsubrho(sa, ct, p)[0], np.diff(p, axis=0)
    upward = gsw.Turner_Rsubrho(sa[::-1], ct[::-1], p[::-1])[0][::-1]
    return np.where(step > 0, angle, np.where(step < 0, upward, np.nan))


@needs_data
@pytest.mark.parametrize("name", manifest())
def test_real_files(name):
    entry = manifest()[name]
    ds = eval(entry["open"].replace("{dir}", str(SHARED / "files" / name)))
    if "alternatives" in entry and "S" in ds:  # it holds two complete pairs
        with pytest.raises(xs.OceanError, match="salinity='S', temperature='Temp'"):
            ds.neutral.turner()
        ds = ds.neutral.configure(salinity="S", temperature="Temp")
    if "rescaled" in entry["content"]:
        ds = follow_the_messages(ds)
    angle = ds.neutral.turner().turner_angle.transpose(entry["vertical"]["dim"] + "_mid", ...)
    wanted = by_hand(ds, entry)
    assert np.isfinite(wanted).sum() > 500
    assert_allclose((angle - wanted + 180) % 360 - 180, 0 * wanted, atol=1e-4)
    sea = ds.neutral.configure(mixed_layer=None).neutral
    sigma = sea.sigma().compute()
    middles = (sigma.min(entry["vertical"]["dim"]) + sigma.max(entry["vertical"]["dim"])) / 2
    value = np.nanquantile(middles, 0.5, method="lower")
    assert sea.surface("sigma0", value).pressure.count() > 0


@needs_data
@pytest.mark.parametrize("name", manifest("header"))
def test_real_headers_filled_with_a_known_ocean(name):
    entry = manifest("header")[name]
    ds = eval(entry["open"].replace("{dir}", str(SHARED / "files" / name)))
    ds = ds.isel({entry["vertical"]["dim"]: [0] * 6}).head(6)
    ds = ds.assign(wet=ds.wet.copy(data=np.ones(ds.wet.shape))) if "wet" in ds else ds
    s, t, z = (ds[entry[role]["name"]] for role in ("salinity", "temperature", "vertical"))
    ds = ds.assign_coords({z.name: z.copy(data=np.linspace(5, 3000, z.size))})
    for role, span in (("lon", (200, 220)), ("lat", (10, 30))):
        old = ds[entry[role]]
        ds[old.name] = old.dims, np.linspace(*span, old.size).reshape(old.shape), old.attrs
    fall = np.exp(-ds[z.name].variable / 700).set_dims(s.sizes).values
    kelvin = 273.15 * ("K" in t.units)
    ds[s.name] = s.dims, 34.5 + fall, s.attrs
    ds[t.name] = t.dims, 2 + 20 * fall + kelvin, t.attrs
    angle = ds.neutral.turner().turner_angle.transpose(z.dims[0] + "_mid", ...)
    wanted = by_hand(ds.assign({t.name: ds[t.name] - kelvin}), entry)
    assert np.isfinite(wanted).all()
    assert_allclose(angle, wanted, atol=1e-6)


def follow_the_messages(ds):
    """Type what each refusal says to type, until there is none."""
    for _ in range(4):
        try:
            ds.neutral.turner()
        except xs.OceanError as error:
            line = next((x for x in str(error).splitlines() if "'potential'" in x), str(error))
            scope = {"ds": ds}
            exec(line[line.rindex(" ds", 0, line.rindex(" = ")) :].strip(" ."), scope)
            ds = scope["ds"]
    return ds


@needs_data
def test_raw_levitus_and_the_mooring():
    raw = xr.open_dataset(SHARED / "levitus_climatology.cdf")
    with pytest.raises(xs.OceanError, match=r"temperature_kind='insitu'\)  # .* Levitus"):
        raw.neutral.turner()
    assert raw.neutral.configure(temperature_kind="insitu").neutral.n2().count() > 600_000
    with pytest.raises(xs.OceanError, match="No vertical dimension"):
        xr.open_dataset(next((SHARED / "files" / "mooring_imos").glob("*.nc"))).neutral.turner()


def test_argo_takes_adjusted_values_where_a_profile_has_them_and_masks_bad_flags():
    dims, nothing = ("N_PROF", "N_LEVELS"), [np.nan] * 3
    raw = {"PSAL": [35.0, 35.1, 35.2], "TEMP": [20.0, 10, 5], "PRES": [0.0, 100, 200]}
    ds = xr.Dataset({"CYCLE_NUMBER": ("N_PROF", [1, 2]), "LATITUDE": ("N_PROF", [0.0, 1])})
    for name, values in raw.items():
        ds[name], ds[f"{name}_ADJUSTED"] = (
            (dims, [values] * 2),
            (dims, [np.add(values, 0.5), nothing]),
        )
    ds["TEMP_QC"] = dims, np.array([[b"4", b"1", b"1"], [b"1", b"1", b"4"]], object)
    assert_allclose(ds.neutral.state().pressure, [[0.5, 100.5, 200.5], [0, 100, np.nan]])
    with pytest.raises(xs.OceanError, match="not a grid"):
        ds.neutral.optimize(50)


def test_every_flag_of_a_variable_is_applied():
    ds = casts([35] * 3, [20, 10, 5], [0, 100, 200])
    ds.SA.attrs["ancillary_variables"] = "spike wod"
    ds["spike"] = "level", [4, 1, 1], {"flag_values": [1, 4], "flag_meanings": "pass fail"}
    ds["wod"] = "level", [0, 1, 0], {"flag_values": [0, 1], "flag_meanings": "accepted range_out"}
    assert_allclose(ds.neutral.state().salinity, [np.nan, np.nan, 35])


def test_casts_in_one_table_are_not_one_cast():
    ds = casts([35] * 4, [20, 10] * 2, [0, 100] * 2).assign(CYCLE_NUMBER=("level", [1, 1, 2, 2]))
    with pytest.raises(xs.OceanError, match="arranged as profiles"):
        ds.neutral.turner()
    assert ds.isel(level=[0, 1]).neutral.n2().count() == 1


def test_positions_on_dimensions_of_their_own_are_pointed_out():
    ds = casts([[35, 35]] * 3, [20, 10], [0, 100], LATITUDE=[10.0, 11, 12])
    with pytest.warns(xs.OceanWarning, match=r"assign_coords\(lat=\('cast', "):
        ds.neutral.n2()


@pytest.mark.parametrize("lazy", [False, True])
def test_nominal_levels_are_not_taken_for_depths_in_silence(lazy):
    ds = xr.Dataset(producers.PRODUCERS["NEMO"])
    ds["e3t"] = ("deptht", "y", "x"), producers.THICKNESS * 1.0, {"units": "m"}
    ds = ds.chunk() if lazy else ds
    assert ds.neutral.n2().compute().count()
    ds["e3t"] = ds.e3t * xr.DataArray(np.linspace(0.2, 1, 8), dims="x")
    with pytest.raises(xs.OceanError, match="vertical='e3t'"):
        ds.neutral.n2().compute()
    layers = xr.Dataset(producers.PRODUCERS["MOM6 layers"]).drop_vars("thkcello")
    layers.zl.attrs["long_name"] = "Layer z-rho"
    with pytest.raises(xs.OceanError, match="Merge in their thicknesses"):
        layers.neutral.n2()


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("temperature", lambda t: t + 273.15, "look like kelvin"),
        ("salinity", lambda s: s - 35, "looks like an anomaly"),
        ("salinity", lambda s: s / 1000, "kg/kg"),
    ],
)
def test_what_cannot_be_sea_water(name, change, message):
    ds = levitus(20)
    ds[name] = change(ds[name]).assign_attrs(ds[name].attrs)
    with pytest.raises(xs.OceanError, match=message):
        ds.neutral.sigma()
    lazy = ds.chunk().neutral.sigma()
    with pytest.warns(xs.OceanWarning, match=message):
        assert lazy.compute().isnull().all()


def test_values_decide_where_only_one_reading_is_possible():
    ds = levitus(20)
    wrong = ds.copy(deep=True)
    wrong.temperature.attrs["units"], wrong.salinity.attrs["units"] = "K", "kg/kg"
    wrong["depth"] = ("depth", ds.depth.values * -100, ds.depth.attrs)
    assert_allclose(wrong.neutral.n2(), ds.neutral.n2())


def test_fresh_and_brackish_water_are_valid():
    s, t, p = [0.1, 0.2, 7], [15, 8, 4], [0, 20, 60]
    assert_allclose(casts(s, t, p).neutral.n2(), gsw.Nsquared(s, t, p)[0])


@pytest.mark.parametrize(
    ("cut", "message"),
    [
        (lambda ds: ds.drop_vars("temperature"), "No temperature was found"),
        (lambda ds: ds.isel(depth=0), "No vertical dimension"),
        (lambda ds: ds.assign(other=ds.salinity), "'salinity', 'other' could each be the salinity"),
        (lambda ds: ds.neutral.configure(eos="teos-10"), "Did you mean 'teos10'"),
        (lambda ds: ds.neutral.configure(salinity="salnity"), "Did you mean 'salinity'"),
    ],
)
def test_refusals_give_the_reason(cut, message):
    with pytest.raises(xs.OceanError, match=message):
        cut(levitus(30)).neutral.turner()


def test_settings_travel_with_the_data(tmp_path):
    ds = levitus(20).rename(temperature="a", salinity="b").drop_attrs(deep=False)
    ds.a.attrs, ds.b.attrs = {}, {}
    ds = ds.neutral.configure(
        temperature="a", salinity="b", temperature_kind="potential", wrap=False
    )
    ds = ds.neutral.configure(eos="jmd95", boussinesq=1035, mixed_layer=None, interp="linear")
    moved = xr.merge(
        [xr.Dataset({"extra": ds.lat * 2}), ds.rename(a="c").chunk().isel(lat=slice(9))]
    )
    moved.to_netcdf(tmp_path / "moved.nc")
    found = xr.load_dataset(tmp_path / "moved.nc").neutral.surface("sigma0", 26)
    xr.testing.assert_identical(found, ds.neutral.surface("sigma0", 26).isel(lat=slice(9)))
    assert found.pressure.equation_of_state == "jmd95"


def test_the_report_shows_evidence_and_keeps_text_as_text():
    ds = levitus(30).rename(salinity="<img src=x>")
    assert "[standard_name]" in repr(ds.neutral)
    assert "&lt;img src=x&gt;" in ds.neutral._repr_html_()
    assert "<img" not in ds.neutral._repr_html_()
    assert "No salinity" in repr(xr.Dataset().neutral)


def test_configure_takes_the_settings_of_the_table_and_the_report_shows_them():
    keywords = inspect.signature(xs.NeutralAccessor.configure).parameters
    assert keywords.keys() - {"self"} == SETTINGS.keys()
    report = repr(levitus(30).neutral.configure(max_slope=0.5, n2_floor=1e-7).neutral)
    assert "max_slope    0.5  [configured]" in report
    assert "n2_floor     1e-07" in report


def test_the_area_that_cell_measures_names_is_used():
    ds = levitus(30)
    ds["patch"] = (xr.ones_like(ds.salinity[0]).drop_attrs(deep=False) * 3).drop_vars("depth")
    ds.salinity.attrs["cell_measures"] = "area: patch volume: absent"
    assert "metrics      patch" in repr(ds.neutral)
