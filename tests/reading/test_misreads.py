"""Files that could be misread in silence, and remedies that must work as they are written."""

import contextlib
import subprocess
import sys

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers import producers
from helpers.oceans import SHARED, casts, ignore_warnings, levitus, needs_data, two_months
from numpy.testing import assert_allclose

import xocean_surfaces as xs
from xocean_surfaces.core import units as core_units
from xocean_surfaces.core.units import factor_to

S, T, P = np.array([35.0, 34.8, 34.9]), np.array([20.0, 10, 4]), np.array([5.0, 500, 1500])
FILES = SHARED / "files"


def cast():
    return casts(S, T, P)


def following(problem, ds, choice=0):
    """The dataset after one of the ``configure`` lines of a warning or an error."""
    remedies = [part for part in problem.parts if hasattr(part, "settings")]
    scope = {"ds": ds}
    exec(str(remedies[choice]), scope)
    return scope["ds"]


@pytest.mark.parametrize(
    ("text", "wanted", "factor"),
    [
        ("METERS", "m", 1), ("km", "m", 1e3), ("fathom", "m", 1.8288), ("0.01 m", "m", 0.01),
        ("db", "dbar", 1), ("decibars", "dbar", 1), ("hPa", "dbar", 0.01), ("MPa", "dbar", 100),
        ("N/m^2", "dbar", 1e-4), ("kg m-1 s-2", "dbar", 1e-4), ("atm", "dbar", 10.1325),
        ("ms-1", "m s-1", 1), ("meter second-1", "m s-1", 1), ("cm.s**-1", "m s-1", 0.01),
        ("meters per second", "m s-1", 1), ("m s⁻¹", "m s-1", 1), ("knots", "m s-1", 0.514444),
        ("centimeter^2", "m2", 1e-4), ("square meters", "m2", 1), ("kg m^{-3}", "kg m-3", 1),
        ("g/cm3", "kg m-3", 1e3), ("(kg/m^3)*(m/sec)", "kg m-2 s-1", 1), ("Watts/m^2", "W m-2", 1),
        ("Wm-2", "W m-2", 1), ("1/s2", "s-2", 1), ("rad2 s-2", "s-2", 1), ("Sv", "m3 s-1", 1e6),
        ("degC", "m", None), ("m", "dbar", None), ("1/0", "1", None),
        ("deg C", "1", None), ("psu", "1", None), ("9**9**9 m", "m", None),
        ("mm/day", "m s-1", 1e-3 / 86400),
    ],
)  # fmt: skip
def test_spellings_of_units(text, wanted, factor):
    assert factor_to(text, wanted) == pytest.approx(factor)


def test_the_table_of_spellings_agrees_with_pint():
    """Pint is asked for each standard unit, and for a spelling that it must read alike."""
    from cf_xarray.units import units as registry

    compared = 0
    for spelling, (standard, factor) in core_units._USUAL.items():
        if spelling.isalpha() and len(spelling) > 3 and spelling in registry:
            with contextlib.suppress(AttributeError):  # a standard unit that pint lacks
                ratio = registry.Quantity(1, spelling).to(standard).magnitude
                assert ratio == pytest.approx(factor, rel=3e-6), spelling  # its fathom is US survey
                compared += 1
    assert compared > 30


@pytest.mark.slow  # starts a new process
def test_the_usual_units_need_no_pint():
    code = """
import sys, xocean_surfaces as xs
xs.sample.levitus().thin(lon=9, lat=9).neutral.turner()
xs.sample.model().chunk().neutral.budget("sigma0", [26, 27])
sys.exit("cf_xarray.units" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.assign(p=(ds.p / 0.6894757293168).assign_attrs(units="psi")),
        lambda ds: ds.assign(CT=(ds.CT * 1.00024).assign_attrs(reference_scale="IPTS-68")),
        lambda ds: ds.assign(SA=(ds.SA / 10).assign_attrs(units="percent")),
        lambda ds: ds.assign(
            SA=((ds.SA - 20) * 1000)
            .round()
            .astype("int16")
            .assign_attrs(scale_factor=1e-3, add_offset=20.0)
        ),
        lambda ds: ds.assign(
            p=(ds.p + 10.1325).assign_attrs(standard_name="sea_water_pressure")
        ).assign_attrs(Conventions="CF-1.6,IMOS-1.4"),
    ],
)
def test_what_is_stated_is_converted(change):
    assert_allclose(change(cast()).neutral.state().to_dataarray(), [S, T, P], rtol=1e-7)


def test_pint_quantities():
    unit = pytest.importorskip("pint").UnitRegistry()
    ds = cast()
    ds["p"] = xr.Variable("level", P / 10 * unit.bar)
    assert_allclose(ds.neutral.n2(), cast().neutral.n2())
    assert_allclose(ds.neutral.sigma(100 * unit.bar), cast().neutral.sigma(1000))
    assert_allclose(ds.neutral.on_surface(50 * unit.bar, "CT"), 10)
    assert ds.neutral.surface("sigma0", 1.026 * unit("g/cm^3")).surface == 26
    with pytest.raises(xs.OceanError, match="plain numbers in dbar"):
        ds.neutral.sigma(100 * unit.kelvin)


def test_degrees_west_and_a_reference_in_metres():
    ds = levitus(6)
    west = ds.assign_coords(lon=("lon", -ds.lon.values, {"units": "degrees_west"}))
    assert_allclose(*(x.neutral.geostrophic_velocity(500).v_geo for x in (west, ds)))
    depth = xr.full_like(ds.salinity[0], 1000, float).drop_vars("depth").assign_attrs(units="m")
    assert abs(ds.neutral.dynamic_height(p_ref=depth).sel(depth=1000)).max() < 1e-9


def test_absolute_salinity_under_the_label_practical_is_noticed():
    state = levitus(6).neutral.state()
    ds = xr.Dataset({"so": state.salinity, "thetao": state.temperature}).rename(depth="deptht")
    ds.so.attrs = {"standard_name": "sea_water_practical_salinity"}
    ds.thetao.attrs = {"standard_name": "sea_water_potential_temperature"}
    assert "a run on TEOS-10" in repr(ds.neutral)
    with pytest.raises(xs.OceanError, match=r"0\.16 above") as caught:
        ds.neutral.sigma(2000)
    ds = following(caught.value, ds)
    assert_allclose(ds.neutral.sigma(2000), state.neutral.sigma(2000))
    assert "caveat" not in repr(ds.neutral)


def test_a_flagged_measurement_comes_before_what_is_derived_from_it():
    ds = cast().rename(CT="theta").assign(TEMP=("level", T), TEMP_QC=("level", [1, 4, 1]))
    ds.TEMP.attrs["standard_name"] = "sea_water_temperature"
    assert ds.neutral.sigma().isnull().values.tolist() == [False, True, False]


@pytest.mark.parametrize(
    "flags",
    [
        {"CT_WODprofileflag": ("cast", [0, 2])},
        {"PROFILE_CT_QC": ("cast", np.array([b"1", b"4"]))},
        {"position_qc": ("cast", [1, 4])},
        {
            "SA_flag": (
                "cast",
                [1, 3],
                {"flag_masks": [1, 2], "flag_meanings": "interpolated failed"},
            )
        },
        {"SA_qc": ("cast", [4, 1], {"flag_values": [1, 4], "flag_meanings": "rejected good"})},
    ],
)
def test_a_flag_can_reject_a_whole_cast(flags):
    ds = casts([S, S], [T, T], P, lon=("cast", [0.0, 1]), lat=("cast", [0.0, 1])).assign(flags)
    assert ds.neutral.sigma().count("level").values.tolist() == [3, 0]


def layers(thickness, nominal=None):
    middle = np.cumsum(thickness) - np.divide(thickness, 2)
    ds = casts(35 + 0 * middle, 20 - middle / 100, middle).drop_vars("p").rename(level="zl")
    attrs = {"units": "meter", "long_name": "Layer pseudo-depth, -z*"}
    ds = ds.assign(thkcello=("zl", thickness, {"units": "m"})).expand_dims(time=1)
    return ds.assign_coords(zl=("zl", middle if nominal is None else nominal, attrs))


def test_thinned_layers_are_refused_and_vanished_ones_are_no_water():
    with pytest.raises(xs.OceanError, match="inner layers are missing"):
        layers(np.linspace(5, 100, 20)).thin(zl=2).neutral.state()
    ds = layers([10, 40, 950, 0.001, 0.001], nominal=[5, 30, 525, 1500, 2500])
    assert ds.neutral.n2().notnull().values.tolist() == [[True, True, False, False]]


def test_a_partial_cell_is_at_its_own_depth():
    ds = xr.Dataset(producers.PRODUCERS["NEMO"]).neutral.configure(boussinesq=1e4 / 9.81)
    ds["e3t"] = ds.vosaline.dims, producers.THICKNESS * 1.0, {"units": "m"}
    ds.e3t[-1, 0, 0] = 200
    assert_allclose(ds.neutral.state().pressure[-2:, 0, :2], [[1100, 1100], [1590, 2000]])


def test_nominal_positions_and_degrees_labelled_as_metres():
    ds = xr.Dataset(producers.PRODUCERS["MOM6 layers"]).drop_vars(["geolon", "geolat"])
    ds = ds.assign_coords(yh=ds.yh.copy(data=ds.yh.values - ds.yh.values.max() + 70))
    with pytest.raises(xs.OceanError, match="only nominal") as caught:
        ds.neutral.slope_error(500)
    assert following(caught.value, ds).neutral.sigma().count()
    ds = levitus(9).rename(lon="XC", lat="YC")
    wanted = ds.neutral.sigma()
    ds = ds.assign_coords({n: (n, ds[n].values, {"units": "m"}) for n in ("XC", "YC")})
    ds["dxF"] = xr.full_like(ds.salinity[0], 286e3).drop_attrs(deep=False).drop_vars("depth")
    with pytest.raises(xs.OceanError, match="range of degrees") as caught:
        ds.neutral.sigma()
    assert_allclose(following(caught.value, ds).neutral.sigma(), wanted)


@pytest.mark.parametrize("lazy", [False, True])
def test_no_water_is_never_silent_and_a_mask_overrules_zero_salinity(lazy):
    ds = casts(0 * S, T, P / 10)
    ds = ds.chunk() if lazy else ds
    with pytest.warns(xs.OceanWarning, match="fresh water") as caught:
        ds.neutral.n2().compute()
    scope = {"ds": ds}
    exec(";".join(line.strip() for line in str(caught[0].message).splitlines()[1:]), scope)
    assert_allclose(scope["ds"].neutral.n2(), gsw.Nsquared(0, T, P / 10)[0])
    with pytest.warns(xs.OceanWarning, match="no water"):
        ds.assign(CT=ds.CT * np.nan).neutral.sigma().compute()


def test_a_chunk_of_river_and_a_dry_tidal_flat():
    ds = casts([S, 0 * S + 0.001], [T, T], P / 10)
    assert ds.chunk(cast=1).neutral.sigma().count() == 6
    assert ds.assign(wetdry_mask_rho=("cast", [1, 0])).neutral.sigma().count() == 3


def test_shallow_stratified_water_is_no_mixed_layer():
    ds = casts([10, 20, 25, 28], [15] * 4, [0.5, 2, 4, 6]).neutral.configure(mixed_layer=0.03)
    assert ds.neutral.mixed_layer().pressure < 1


def test_a_member_of_length_one_passes_through():
    ds = casts([S, S], [T, T], [P, P]).rename(cast="n", level="m").isel(n=0).expand_dims(member=1)
    assert ds.neutral.n2().dims == ("member", "m_mid")


@ignore_warnings
@pytest.mark.parametrize("name", ["surface", "iteration", "label", "layer", "status"])
@pytest.mark.parametrize("how", ["dimension", "scalar", "along time"])
def test_a_name_that_results_use_works_or_is_to_be_renamed(name, how):
    ds = two_months(12)
    ds = {
        "dimension": lambda: ds.rename(time=name),
        "scalar": lambda: ds.assign_coords({name: 3}),
        "along time": lambda: ds.assign_coords({name: ("time", [3, 4])}),
    }[how]()

    def run(sea):
        omega = sea.optimize(sea.surface("sigma2", [36.0, 36.6]))
        return sea.analyze(omega).pressure, sea.layers(omega).thickness

    try:
        found = run(ds.neutral)
    except xs.OceanError as error:
        scope = {"ds": ds}
        exec(str(error)[str(error).index("ds = ds.rename") :], scope)
        found = run(scope["ds"].neutral)
    for ours, wanted in zip(found, run(two_months(12).neutral), strict=True):
        assert_allclose(ours, wanted)


@needs_data
def test_fvcom():
    bay = xr.load_dataset(next((FILES / "fvcom_sfbofs").glob("*.nc"))).isel(time=0)
    omega = bay.neutral.optimize(bay.neutral.surface("sigma0", 16))
    assert omega.converged
    assert omega.pressure.count() > 80
    assert "as potential" in repr(bay.neutral)
    lake = xr.load_dataset(next((FILES / "fvcom_lake").glob("*.nc")))
    p = gsw.p_from_z(
        (lake.siglay.astype(float) * (lake.h.astype(float) + lake.zeta)).values[..., 0],
        lake.lat.values,
    )
    ct = gsw.CT_from_t(0, lake.temp.values[0], p)
    assert_allclose(
        lake.neutral.n2()[0], gsw.Nsquared(0, ct, p, lake.lat.values)[0], rtol=1e-5, atol=1e-12
    )


@needs_data
def test_schism():
    ds = xr.merge(
        [xr.load_dataset(path).reset_coords() for path in (FILES / "schism_layout").glob("*.nc")],
        compat="override",
    )
    ds["temperature"] = (20 + ds.zCoordinates).drop_attrs(deep=False)
    assert ds.neutral.n2().dims == ("time", "nSCHISM_hgrid_node", "nSCHISM_vgrid_layers_mid")
    assert (ds.neutral.n2() > 0).all()
    assert_allclose(ds.neutral.gradient(2, "temperature").gradient, 0, atol=1e-8)  # float32


@needs_data
def test_packed_values_and_a_floats_time():
    path = FILES / "roms_nordic4km" / "Nordic_subset.nc"
    assert_allclose(
        *(xr.load_dataset(path, mask_and_scale=x).neutral.sigma() for x in (True, False))
    )
    argo = xr.load_dataset(next((FILES / "argo_gdac_bad_qc").glob("*.nc")))
    assert {"JULD", "CYCLE_NUMBER", "PLATFORM_NUMBER"} <= set(argo.neutral.turner().coords)
