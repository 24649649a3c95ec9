"""Each model's own files, opened as the manual says, against answers from NumPy alone."""

import functools
import json
import re
import runpy
import warnings

import dask
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import ROOT
from helpers.remedies import following, refusal
from helpers.runs import as_in_manual, folder
from numpy.testing import assert_allclose

import xocean_surfaces as xs

pytestmark = pytest.mark.thorough

CUTS = ["mom5", "mom6", "mom6_c", "nemo", "roms"]
RUNS = [*CUTS, "cs32 whole"]
WHOLE_RUNS = [f"{run} whole" for run in CUTS]
LATITUDE = {"cs32": "YC", "mom5": "geolat_t", "nemo": "gphit", "roms": "lat_rho"}
# A part of the surface heat flux, and the variables of the vertical diffusion.
HEATING = {
    "cs32": "TFLUX",
    "mom5": "temp_vdiffuse_sbc",
    "mom6": "boundary_forcing_heat_tendency",
    "nemo": "ttrd_qsr_e3t",
    "roms": "shflux",
}
DIFFUSION = {
    "cs32": "DFrI_",
    "mom5": "_vdiffuse_(diff_cbt|impl)",
    "mom6": "(temp|salt)diff",
    "nemo": "trd_zdf",
    "roms": "_vdiff",
}


def model(run):
    return run.split()[0].removesuffix("_c")


@functools.cache
def expected(run):
    return json.loads((folder(run) / "expected.json").read_text())


def density(run):
    return "sigma0" if model(run) in ("nemo", "roms") else "sigma2"


def regions(run):
    lat = as_in_manual(run)[0][LATITUDE.get(model(run), "geolat")].reset_coords(drop=True)
    if model(run) == "nemo":
        return {"global": lat > -99, "north": lat > 35}
    return {"global": lat > -99, "south": lat < (-42 if model(run) == "roms" else -30)}


def budget(run, ds=None, ends=None, **options):
    means, snapshots = as_in_manual(run)
    return (means if ds is None else ds).neutral.budget(
        density(run),
        expected(run)["edges"],
        snapshots=snapshots if ends is None else ends,
        **options,
    )


def assert_within_half_a_percent(ours, theirs, name, least=1e-3):
    assert_allclose(ours, theirs, atol=0.005 * max(np.abs(theirs).max(), least), err_msg=name)


def time_of(ds):
    return next(dim for dim in ds.dims if "time" in dim)


@pytest.mark.parametrize("run", RUNS + WHOLE_RUNS)
def test_every_term(run):
    with warnings.catch_warnings(action="error", category=xs.OceanWarning):
        result = budget(run, regions=regions(run))
    for region in regions(run):
        for term, values in expected(run)["walin_Sv[time,class]"][region].items():
            if term in result:
                assert_within_half_a_percent(result[term].sel(region=region) / 1e6, values, term)
            else:
                assert (term, np.abs(values).max()) == ("surface_source", 0)


@pytest.mark.parametrize("run", RUNS + WHOLE_RUNS)
def test_the_overturning_and_the_heat_transport(run):
    answers = expected(run)
    inner = slice(1, -1) if model(run) == "mom6" else slice(None)  # its outer lines are walls
    result = as_in_manual(run)[0].neutral.overturning(
        density(run),
        answers.get("overturning_edges", answers["edges"]),
        latitudes=answers["latitudes"][inner],
        carry="heat",
    )
    for name, key, unit in (
        ("overturning", "overturning_from_means_Sv[time,edge,latitude]", 1e6),
        ("net_heat_transport", "heat_from_means_PW[time,latitude]", 1e15),
    ):
        assert_within_half_a_percent(result[name] / unit, np.array(answers[key])[..., inner], name)


@pytest.mark.parametrize("run", RUNS)
def test_a_doubled_flux_is_an_error_that_names_the_term(run):
    ds, name = as_in_manual(run)[0], HEATING[model(run)]
    with pytest.raises(xs.OceanError, match=r"contradict.*surface_heat"):
        budget(run, ds.assign({name: ds[name].copy(data=2 * ds[name].values)}))


@pytest.mark.parametrize("run", RUNS)
def test_a_dropped_term_is_named(run):
    ds = as_in_manual(run)[0]
    names = [name for name in ds if re.search(DIFFUSION[model(run)], name)]
    with pytest.warns(xs.OceanWarning, match="lacks a term, such as.*vertical_diffusion"):
        result = budget(run, ds.drop_vars(names))
    assert "vertical_diffusion" in result.terms_missing
    assert "vertical_diffusion" not in result
    figure = result.isel({time_of(result): 0}).neutral.plot.budget()
    assert "vertical diffusion" in figure.axes[0].get_title().partition("lacks")[2]


@pytest.mark.parametrize("run", RUNS)
def test_snapshots_of_another_period_are_refused(run):
    ends = as_in_manual(run)[1]
    with pytest.raises(xs.OceanError, match="snapshots"):
        budget(run, ends=ends.roll({time_of(ends): -1}))


@pytest.mark.parametrize("run", RUNS)
def test_it_is_lazy_and_the_same_in_tiles(run):
    ds, ends = (one.chunk(dict.fromkeys(one.dims, 13)) for one in as_in_manual(run))
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("something was computed")):
        lazy = budget(run, ds, ends)
    xr.testing.assert_allclose(lazy.compute(), budget(run), rtol=1e-6, atol=1e-3)


@pytest.mark.parametrize("run", CUTS)
def test_transformation_finds_the_same_surface_terms(run):
    ds = as_in_manual(run)[0]
    rates = ds.neutral.transformation(density(run), expected(run)["edges"], diffusivity=None)
    for term in {"surface_heat", "surface_water", "surface_salt", "frazil"} & set(budget(run)):
        assert_allclose(rates[term], budget(run)[term], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "means", "ends", "settings"),
    [
        ("mom5", "ocean_[mg]*", "ocean_snap*", "--eos jackett06-pt"),
        (
            "mom6",
            "ocean_month.nc ocean_static.nc",
            "ocean_snap*",
            "--eos wright97 --boussinesq 1035 --heat-capacity 3992",
        ),
        (
            "nemo",
            "*_grid_?.nc mesh_mask.nc",
            "*_snap_T.nc",
            "--eos polyteos10-bsq --boussinesq 1026 --salinity-kind absolute "
            "--temperature-kind conservative",
        ),
        ("roms", "roms_avg.nc roms_dia.nc", "roms_his.nc", "--eos jmd95"),
        (
            "cs32 whole",
            "state.nc flow.nc heat.nc salt.nc grid.nc",
            "snapshots.nc",
            "--eos jmd95 --boussinesq 1029 --heat-capacity 3994",
        ),
    ],
)
def test_the_command_line_takes_the_files_as_they_are(
    name, means, ends, settings, run, tmp_path, monkeypatch
):
    monkeypatch.chdir(folder(name))
    edges = " ".join(map(str, expected(name)["edges"]))
    printed = run(
        f"budget {means} --snapshots {ends} {settings} --density {density(name)} --edges {edges} "
        f"-o {tmp_path}/budget.nc"
    )
    assert f"Terms missing: {budget(name).terms_missing}" in printed
    with xr.open_dataset(tmp_path / "budget.nc") as saved:
        assert_allclose(
            saved.residual.transpose(..., "layer"), budget(name).residual, rtol=1e-6, atol=1
        )


def test_mom6s_static_file_in_a_plain_merge():
    files = (xr.load_dataset(folder("mom6") / f"ocean_{n}.nc") for n in ("month", "static"))
    ds = xr.merge(files, join="outer", compat="no_conflicts")
    ds = ds.neutral.configure(eos="wright97", boussinesq=1035, heat_capacity=3992)
    assert_allclose(budget("mom6", ds).residual[-1], budget("mom6").residual[0], atol=1)


def test_a_term_without_any_values_is_not_in_the_residual():
    ds = as_in_manual("mom6")[0]
    without = ds.drop_vars(["boundary_forcing_salt_tendency", "sfdsi"], errors="ignore")
    empty = xr.full_like(ds.thetao.isel(zl=0, drop=True), np.nan).drop_attrs(deep=False)
    with warnings.catch_warnings(action="ignore"):
        result = budget("mom6", without.assign(sfdsi=empty.assign_attrs(units="kg m-2 s-1")))
        assert_allclose(result.residual, budget("mom6", without).residual)
    assert result.surface_salt.isnull().all()


def test_mom6s_resolved_flow_and_its_default_latitudes():
    sea = as_in_manual("mom6")[0].neutral
    total, resolved, eddy = (
        sea.overturning("sigma2", [35, 36], flow=flow).overturning
        for flow in ("total", "resolved", "eddy")
    )
    assert_allclose(resolved, total - eddy, atol=1)
    assert set(total.latitude.values) <= set(expected("mom6")["latitudes"])


@pytest.mark.parametrize("unused", ["thkcello", "volcello"])
def test_the_census_of_a_models_own_classes(unused):
    whole = xr.load_dataset(folder("mom6") / "ocean_month_rho2.nc")
    area = as_in_manual("mom6")[0].areacello
    ds = whole.drop_vars(unused).assign(areacello=area)
    volume = ds.neutral.census("sigma2", whole.rho2_i, regions=whole.yh < -30)
    assert_allclose(volume, whole.volcello.where(whole.yh < -30).sum(["yh", "xh"]), rtol=1e-5)
    assert_allclose(volume.layer_lower, whole.rho2_i[:-1] - 1000)


def surface_heating(ds):
    return ds.neutral.transformation("sigma0", np.arange(15, 35.0), diffusivity=None).surface_heat


@pytest.mark.parametrize("top", [0, [0]])
@pytest.mark.parametrize(
    ("run", "level", "net_flux"),
    [("nemo", "deptht", "qt"), ("mom6", "zl", "hfds"), ("mom5", "st_ocean", "net_sfc_heating")],
)
def test_the_top_level_alone_loses_no_sunlight(run, level, net_flux, top):
    whole = as_in_manual(run)[0]
    message = refusal(lambda: surface_heating(whole.isel({level: top})), "Keep all the levels")
    ds = following(message, whole)
    found = surface_heating(ds.isel({level: top}))
    assert net_flux in found.variables_used
    wanted = surface_heating(ds)
    assert_allclose(found, wanted, atol=1e-3 * abs(wanted).max().item())


@pytest.mark.parametrize(
    ("run", "cut"),
    [
        ("roms", {"s_rho": 0}),
        ("roms", {"s_rho": [0]}),
        ("roms", {"s_rho": slice(0, -1)}),
        ("nemo", {"deptht": slice(2, None)}),
        ("mom5", {"st_ocean": slice(1, None)}),
        ("mom5", {"st_ocean": 1}),
        ("sample", {"lev": 1}),
        ("sample", {"lev": slice(1, None)}),
    ],
)
def test_a_surface_flux_needs_the_top_level(run, cut):
    ds = xs.sample.model() if run == "sample" else as_in_manual(run)[0]
    refusal(lambda: surface_heating(ds.isel(cut)), "acts at the sea surface")


def test_the_last_level_of_roms_is_its_top():
    ds = as_in_manual("roms")[0]
    assert_allclose(surface_heating(ds.isel(s_rho=-1)), surface_heating(ds), rtol=1e-4)


def test_the_ring_of_roms_is_known_without_its_velocities():
    ds = as_in_manual("roms")[0].drop_dims(["eta_u", "eta_v", "eta_psi"], errors="ignore")
    ds.attrs["CPP_options"] = "AVERAGES, DIAGNOSTICS_TS"  # the model lists its options here
    volume = ds.neutral.census("sigma0", [-np.inf, np.inf])
    assert_allclose(volume.squeeze(), expected("roms")["volume_m3[time]"][0], rtol=1e-3)
    ds = ds.isel(eta_rho=slice(1, -1), xi_rho=slice(1, -1))
    ds.attrs = ds.attrs | {"history": "ncks -d eta_rho,1,20 -d xi_rho,1,20 in.nc out.nc"}
    assert_allclose(ds.neutral.census("sigma0", [-np.inf, np.inf]), volume)


@pytest.mark.parametrize("has_velocities", [True, False])
@pytest.mark.parametrize("dims", [["eta_rho"], ["xi_rho"], ["eta_rho", "xi_rho"]])
def test_a_part_of_roms_keeps_its_outer_rows(dims, has_velocities):
    ds = as_in_manual("roms")[0].assign_attrs(CPP_options="AVERAGES")
    if not has_velocities:
        ds = ds.drop_dims(["eta_u", "eta_v", "eta_psi"])
    part = dict.fromkeys(dims, slice(4, 12))
    region = xr.zeros_like(ds.h, bool)
    region[part] = True
    wanted = ds.neutral.census("sigma0", [-np.inf, np.inf], regions=region)
    assert_allclose(ds.isel(part).neutral.census("sigma0", [-np.inf, np.inf]), wanted, rtol=1e-6)


@pytest.mark.parametrize("start, stop", [(0, 5), (3, 9), (7, 12)])
def test_some_levels_of_roms_keep_their_own_interfaces(start, stop):
    ds = as_in_manual("roms")[0].isel(s_rho=slice(start, stop))
    s, stretching = ds.s_w, ds.Cs_w
    height = (ds.hc * s + ds.h * stretching) / (ds.hc + ds.h) * (ds.h + ds.zeta)  # Vtransform 2
    volume = (height.isel(s_w=stop) - height.isel(s_w=start)) * ds.mask_rho / (ds.pm * ds.pn)
    wanted = volume.isel(eta_rho=slice(1, -1), xi_rho=slice(1, -1)).sum()
    assert_allclose(ds.neutral.census("sigma0", [-np.inf, np.inf]).squeeze(), wanted, rtol=1e-6)


@pytest.mark.parametrize("run", CUTS)
def test_the_volume(run):
    volume = as_in_manual(run)[0].neutral.census(density(run), [-np.inf, np.inf])
    assert_allclose(volume.squeeze(), expected(run)["volume_m3[time]"][0], rtol=1e-3)


def test_the_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["", str(folder("cs32 whole"))])
    budget = runpy.run_path(ROOT / "examples" / "tiled_budget.py")["budget"]
    assert abs(budget.residual).max() < abs(budget.surface_heat).max()
    assert (tmp_path / "tiled_budget.png").exists()
