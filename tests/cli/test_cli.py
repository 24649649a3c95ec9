"""The command line, and the files that it reads and writes."""

import inspect
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import xarray as xr
from helpers import box
from helpers.commands import assert_passes_cf
from helpers.matlab import toolbox
from helpers.oceans import ROOT, ignore_warnings, levitus, two_months

import xocean_surfaces as xs

pytestmark = pytest.mark.thorough

ANALYZE = "analyze in*.nc --density sigma2 --values 36.5 36.9 --optimize -o out.nc"
MODULE = [sys.executable, "-m", "xocean_surfaces"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for month, name in enumerate(["in2.nc", "in1.nc"]):
        two_months().isel(time=[month]).to_netcdf(name)


def left():
    return sorted(path.name for path in Path().iterdir() if not path.name.startswith("in"))


@ignore_warnings
def test_analyze_writes_what_the_accessor_gives(run):
    assert "sigma2 36.9: " in run(ANALYZE)
    sea, saved = two_months().neutral, xr.load_dataset("out.nc")
    wanted = sea.analyze(sea.optimize(sea.surface("sigma2", [36.5, 36.9])))
    xr.testing.assert_allclose(saved, wanted, check_dim_order=False)
    assert saved.pressure.encoding["zlib"]
    assert saved.xocean_surfaces_format == 1
    assert "--density sigma2" in saved.history
    assert xs.__version__ in saved.history
    xr.testing.assert_allclose(sea.diapycnal(saved).e_cab, wanted.e_cab)
    run("analyze in*.nc --surface out.nc -o again.nc")
    assert_passes_cf("out.nc")
    with pytest.raises(xs.OceanError, match="later xocean_surfaces"):
        sea.diapycnal(saved.assign_attrs(xocean_surfaces_format=2))


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("column", "turner_angle n2 slope_ratio mixed_layer_depth"),
        ("column --at levels --eos jmd95", "regime"),
        ("label --errors", "gamma_n lower upper"),
        ("label --density sigma2 --mixed-layer none --no-wrap", "sigma"),
    ],
)
def test_column_and_label(run, line, names):
    run(f"{line} in1.nc in2.nc -o out.nc")
    assert all(xr.load_dataset("out.nc")[name].count() > 500 for name in names.split())
    assert_passes_cf("out.nc")


def test_every_keyword_of_configure_is_a_flag(run):
    flags = run("inspect --help")
    for keyword in list(inspect.signature(xs.NeutralAccessor.configure).parameters)[1:]:
        assert f"--{keyword.replace('_', '-')}" in flags
    assert "Boussinesq with 1035" in run("inspect in1.nc --boussinesq 1035")


def test_zarr_mat_split_variables_and_time_that_does_not_decode(run):
    ds = two_months().assign_coords(time=("time", [6.0, 7], {"units": "months since 1955-01-01"}))
    for month in range(2):
        for name in ("salinity", "temperature"):
            ds[[name]].isel(time=[month]).to_netcdf(f"part_{name}{month}.nc")
    ds.to_zarr("whole.zarr", consolidated=False)
    scipy.io.savemat("toolbox.mat", toolbox())
    run("label part*.nc -o a.zarr")
    run("label whole.zarr -o a.zarr --overwrite")
    run("label part*.nc -o b.nc")
    found = [xr.open_dataset(name, decode_times=False).gamma_n for name in ("a.zarr", "b.nc")]
    xr.testing.assert_equal(*found)
    assert found[0].sizes["time"] == 2
    run("analyze toolbox.mat --density gamma_rf --values 27 -o c.nc")
    assert_passes_cf("c.nc")


def test_the_summary_names_what_is_empty_or_did_not_converge(run):
    said = run("analyze in*.nc --density sigma0 --values 27 36.9 --optimize --max-iter 1 -o out.nc")
    assert "DID NOT CONVERGE" in said.splitlines()[1]
    assert "sigma0 36.9: EMPTY" in said
    assert "The data span sigma0 = " in said


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("column absent.nc -o out.nc", "no file 'absent.nc'"),
        ("column in_text.nc -o out.nc", "cannot be read as netCDF"),
        ("column in_bare.nc -o out.nc", "--temperature-kind insitu"),
        ("column in_kelvin.nc -o out.nc", "look like kelvin"),
        ("column in1.nc in_other.nc -o out.nc", "cannot be joined"),
        ("column in1.nc -o nowhere/out.nc", "no folder"),
        ("column in1.nc -o in2.nc", "--overwrite"),
        ("column in1.nc -o in1.nc --overwrite", "one of the inputs"),
        ("column in1.nc -o . --overwrite", "is a folder"),
        ("column in1.nc -o out.nc --workers 0", "--workers must be"),
        ("analyze in1.nc --density sigmaa2 --values 36 -o out.nc", "Did you mean 'sigma2'"),
        ("analyze in1.nc --density sigma2 -o out.nc", "--values"),
        ("analyze in1.nc --density sigma2 --values 36 --pin 0 0 -o out.nc", "goes with --optimize"),
    ],
)
def test_a_mistake_gives_one_message_and_leaves_nothing(run, line, message):
    ds = two_months()
    Path("in_text.nc").write_text("hello")
    ds.assign(temperature=ds.temperature.drop_attrs(deep=False)).to_netcdf("in_bare.nc")
    ds.assign(temperature=ds.temperature.copy(data=ds.temperature.data + 273)).to_netcdf(
        "in_kelvin.nc"
    )
    two_months(12).isel(time=[0]).to_netcdf("in_other.nc")
    said = run(line, status=1)
    assert message in said
    assert said.count("error:") == 1
    assert not left()


def test_a_decimal_comma_is_refused(run):
    assert "invalid number value: '36,5'" in run(ANALYZE.replace("36.5", "36,5"), status=2)


@pytest.mark.slow  # starts a new process
def test_a_full_disk_leaves_the_old_file(run):
    resource = pytest.importorskip("resource")
    run(ANALYZE)
    before = Path("out.nc").read_bytes()

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    done = subprocess.run(
        [*MODULE, *ANALYZE.split(), "--overwrite"], preexec_fn=limit, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "was not written" in done.stderr
    assert "Traceback" not in done.stderr
    assert left() == ["out.nc"]
    assert Path("out.nc").read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize(("name", "output"), [("SIGTERM", "out.nc"), ("SIGKILL", "out.zarr")])
@pytest.mark.slow
def test_a_kill_leaves_no_output(name, output):
    how = getattr(signal, name)
    levitus(2).expand_dims(time=np.arange(20.0)).to_netcdf("input.nc")
    line = ANALYZE.replace("in*.nc", "input.nc").replace("out.nc", output)
    with subprocess.Popen([*MODULE, *line.split()], stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not list(Path().glob(".xocean*/partial")):
            time.sleep(0.01)
        process.send_signal(how)
        try:
            assert "Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode
    assert not [name for name in left() if how == signal.SIGTERM or not name.startswith(".")]


@pytest.mark.slow  # starts a new process
def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pytest.importorskip("pty").openpty()
    subprocess.run([*MODULE, *ANALYZE.split()], stderr=theirs, capture_output=False, check=True)
    assert b"%" in os.read(ours, 4096)


@pytest.mark.slow
def test_workers_and_a_scheduler(run):
    distributed = pytest.importorskip("distributed")
    run(ANALYZE)
    subprocess.run([*MODULE, *ANALYZE.replace("out", "two").split(), "--workers", "2"], check=True)
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        run(f"{ANALYZE.replace('out.nc', 'far.zarr')} --scheduler {cluster.scheduler_address}")
    for name in ("two.nc", "far.zarr"):
        xr.testing.assert_equal(xr.load_dataset(name), xr.load_dataset("out.nc"))


def test_the_demo_can_be_run_twice(run):
    assert "-fold" in run("demo")
    assert xr.load_dataset("xocean_demo.nc").converged
    assert Path("xocean_demo.png").read_bytes().startswith(b"\x89PNG")
    assert "xocean_demo_2.png" in run("demo")


@pytest.mark.parametrize(
    ("module", "line", "extra"),
    [
        ("matplotlib", "demo", "plot"),
        ("panel", "explore", "explore"),
        ("distributed", "label in1.nc -o out.nc --workers 2", "cluster"),
        ("zarr", "label in1.nc -o out.zarr", "io"),
    ],
)
def test_a_missing_extra_is_named(run, monkeypatch, module, line, extra):
    for name in [module, *(name for name in sys.modules if name.startswith(f"{module}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    assert f"[{extra}] extra" in run(line, status=int(line != "demo"))
    assert Path("xocean_demo.nc").exists() == (line == "demo")


def test_a_file_of_format_1_is_still_a_surface():
    saved = xr.load_dataset(ROOT / "tests" / "data" / "format-1.nc")
    again = levitus(18).neutral.analyze(saved)
    assert saved.xocean_surfaces_format == 1
    assert saved.pressure.count() > 100
    xr.testing.assert_allclose(again.temperature, saved.temperature)
    xr.testing.assert_equal(again.status, saved.status)


def test_layers_and_overturning(run):
    ds, edges = two_months(), [-np.inf, 36, 36.5, 37]
    attrs = {"flag_values": np.int32([0, 1]), "flag_meanings": "south north"}
    basin = (ds.lat > 0).astype("int32").drop_attrs(deep=False).assign_attrs(attrs)
    basin.to_dataset(name="basin").to_netcdf("in_basins.nc")
    options = "in*.nc --density sigma2 --edges -inf 36:37:0.5 --regions basin"
    assert "volume_total" in run(f"layers {options} --mean salinity -o layers.nc")
    wanted = ds.neutral.layers("sigma2", edges, mean="salinity", regions=basin)
    for name, values in wanted.items():
        np.testing.assert_allclose(
            xr.load_dataset("layers.nc")[name].transpose(*values.dims), values
        )
    run(f"overturning {options} --net keep -o flow.nc")
    flow = ds.neutral.overturning("sigma2", edges, regions=basin, net="keep").overturning
    np.testing.assert_allclose(
        xr.load_dataset("flow.nc").overturning.transpose(*flow.dims), flow, atol=1e-6
    )
    assert_passes_cf("layers.nc")
    assert_passes_cf("flow.nc")
    assert "each greater" in run("layers in*.nc --density sigma2 --edges 37 36 -o bad.nc", 1)


def test_the_whole_flow_and_what_it_carries(run):
    model, edges = xs.sample.model(), [34, 36, 37]
    model.to_netcdf("model.nc")
    common = "model.nc --density sigma2 --edges 34 36 37 --flow eddy --carry heat salt --overwrite"
    options = {"flow": "eddy", "carry": ["heat", "salt"]}
    path, basins = [(210, -20), (210, -42)], model.neutral.basins()
    lines = {
        "overturning --with-depth --regions basins": {"with_depth": True, "regions": basins},
        "transport --path 210 -20 210 -42": {"path": path},
        "transport --path south 210 -20 210 -42 --path 210 -42 210 -20": {
            "path": {"south": path, "2": path[::-1]}
        },
        "transport --into basins --reference-temperature 4": {
            "into": basins,
            "reference_temperature": 4,
        },
    }
    for line, own in lines.items():
        command, flags = line.split(" ", 1)
        assert "heat_transport: " in run(f"{command} {common} {flags} -o out.nc")
        saved = xr.load_dataset("out.nc")
        for name, values in getattr(model.neutral, command)(
            "sigma2", edges, **options, **own
        ).items():
            np.testing.assert_allclose(saved[name].transpose(*values.dims), values, err_msg=name)
        assert_passes_cf("out.nc")
    assert "pairs of numbers" in run(f"transport {common} --path 210 -20 210 -o out.nc", 2)
    assert "either a path" in run(f"transport {common} -o out.nc", 1)


def test_a_flow_in_a_models_own_classes(run):
    box.in_classes().expand_dims(time=[0.0, 1]).to_netcdf("rho2.nc")
    run("overturning rho2.nc --density rho2_l --edges 1035 --time 1: --net keep -o out.nc")
    moc = xr.load_dataset("out.nc").overturning
    np.testing.assert_allclose(moc.sel(latitude=27).sum(), 2.4e6)


def test_transformation(run):
    assert "cabbeling: " in run(
        "transformation in*.nc --density sigma0 --edges 25:27:1 -o rates.nc"
    )
    wanted = two_months().neutral.transformation("sigma0", [25, 26, 27]).cabbeling
    np.testing.assert_allclose(
        xr.load_dataset("rates.nc").cabbeling.transpose(*wanted.dims), wanted
    )
    assert_passes_cf("rates.nc")


def test_a_budget_that_is_resumed_and_the_sea_surface_alone(run):
    means, ends = xs.sample.model(), xs.sample.model(snapshots=True)
    means.to_netcdf("means.nc")
    ends.to_netcdf("ends.nc")
    classes = "--density sigma0 --edges 25:27:1"
    printed = run(
        f"budget means.nc --snapshots ends.nc {classes} --resume --tendency ice none vsf -o b.nc"
    )
    assert "ice (vsf)" in printed
    wanted = means.neutral.budget("sigma0", [25, 26, 27], snapshots=ends)
    saved = xr.load_dataset("b.nc")
    np.testing.assert_allclose(saved.residual.transpose("time", "layer"), wanted.residual)
    assert saved.terms_missing == "surface_water, surface_salt"
    means[["so", "bigthetao", "hfds", "hfcorr"]].isel(lev=0).to_netcdf("top.nc")
    run(f"transformation top.nc {classes} --heat-flux hfds --heat-flux hfcorr --by-column -o t.nc")
    wanted = means.neutral.transformation("sigma0", [25, 26, 27], heat_flux=["hfds", "hfcorr"])
    np.testing.assert_allclose(xr.load_dataset("t.nc").surface_heat.T, wanted.surface_heat, 1e-3)


@pytest.mark.parametrize("command", ["budget --snapshots ends.nc", "transport --into halves"])
def test_water_flows_in_through_the_sides_of_a_box(run, command):
    means, ends = xs.sample.model(), xs.sample.model(snapshots=True)
    flags = {"flag_values": [0, 1], "flag_meanings": "west east"}
    means["halves"] = (means.lon > 210).astype("int8").drop_attrs(deep=False).assign_attrs(flags)
    means.to_netcdf("means.nc")
    ends.to_netcdf("ends.nc")
    command, option = command.split(" ", 1)
    classes = "--density sigma0 --edges 25:27:1"
    run(f"{command} means.nc {option} {classes} --region 190 230 -30 10 -o b.nc")
    inside = (abs(means.lon - 210) < 20) & (abs(means.lat + 10) < 20)
    if command == "budget":
        wanted = means.neutral.budget("sigma0", [25, 26, 27], snapshots=ends, regions=inside).inflow
    else:
        halves = {"west": inside & (means.lon < 210), "east": inside & (means.lon > 210)}
        wanted = means.neutral.transport("sigma0", [25, 26, 27], into=halves).transport_total
    assert abs(wanted).max() > 1e5
    np.testing.assert_allclose(xr.load_dataset("b.nc")[wanted.name].transpose(*wanted.dims), wanted)
