"""The explorer's state, its files and its lines of Python, without a browser."""

import tempfile
from dataclasses import replace
from pathlib import Path

import filelock
import pytest
import xarray as xr
from helpers.oceans import SHARED, ignore_doubts, levitus, needs_data, two_months
from matplotlib import pyplot

import xocean_surfaces as xs
from xocean_surfaces.explorer import script, storage, subjects
from xocean_surfaces.explorer.page import Page
from xocean_surfaces.explorer.session import Data, Session

pytestmark = ignore_doubts


def opened(*names):
    session = Session(storage.data_of([], {}))
    storage.open_files(session, names, {})
    return session


@pytest.fixture
def session(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    two_months().to_netcdf("it's.nc")
    found = opened("it's.nc")
    found.read(replace(found.wanted, settings={"eos": "jmd95"}, step={"time": 1}))
    found.find([36.0, 36.6])
    found.optimize({"minimize": "slope", "pin": (180.0, 0.0)})
    found.look(variable="e_cab", surface=1, diffusivity=500.0)
    return found


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg")
@pytest.mark.parametrize("shows", ["surfaces", "layers", "overturning"])
def test_the_python_lines_draw_the_figure_that_is_saved(session, shows):
    session.look(shows=shows, net="keep")
    scope = {}
    exec(script.lines(session), scope)
    theirs, ours = pyplot.gcf(), script.figure(session, session.data)
    pyplot.close("all")
    assert Path("figure.png").stat().st_size > 10_000
    assert [ax.get_ylim() for ax in theirs.axes] == [ax.get_ylim() for ax in ours.axes]
    if shows == "surfaces":
        wanted = session.surfaces.optimized.e_cab[1]
        assert scope["optimised"].e_cab.variable.equals(wanted.variable)


def test_a_saved_session_needs_no_other_file_and_may_be_saved_over(session):
    storage.save(session, "saved.nc", overwrite=False)
    Path("it's.nc").unlink()
    again = opened("saved.nc")
    assert (again.view, again.data.settings) == (session.view, {"eos": "jmd95"})
    for stage, found in again.surfaces.stages.items():
        xr.testing.assert_allclose(found, session.surfaces.stages[stage])
    with pytest.raises(xs.OceanError, match="tick Overwrite"):
        storage.save(again, "saved.nc", overwrite=False)
    storage.save(again, "saved.nc", overwrite=True)
    assert opened("saved.nc").surfaces.optimized is not None


@pytest.mark.parametrize(
    "name", ["session-1.nc", "saved-444c82d/session.nc", "saved-f7c9942/session.nc"]
)
def test_a_session_of_each_release_opens(name):
    found = opened(str(Path(__file__).parents[1] / "data" / name))
    assert (found.surfaces.values, found.view.density) == ([27.2], "gamma_n")
    assert found.surfaces.optimized.converged.all()


def test_whatever_fails_leaves_the_result(session):
    result = session.surfaces
    for attempt in (
        lambda: session.find([366]),
        lambda: session.optimize({"pin": (90.0, 45.0)}),
        lambda: session.look(p_ref=-5.0),
        lambda: storage.open_files(session, ["absent.nc"], {}),
        lambda: session.read(replace(session.wanted, settings={"salinity": "u"})),
    ):
        with pytest.raises(xs.OceanError):
            attempt()
        assert session.surfaces is result


@pytest.mark.parametrize("beside", [[], ["it's.nc"]])
def test_a_result_of_the_command_line_has_its_own_density(session, run, beside):
    options = "--time 2000-02 --region 150 290 -50 50 --eos jmd95 --diffusivity 500"
    run(f"analyze --density gamma_n --values 27.3 --optimize {options} -o out.nc it's.nc")
    found = opened("out.nc", *beside)
    assert (found.view.density, found.data.paths[0].name) == ("gamma_n", "it's.nc")
    wanted = xr.load_dataset("out.nc").e_cab_transport_total.item()
    assert found.surfaces.optimized.e_cab_transport_total.item() == pytest.approx(wanted)
    with pytest.raises(xs.OceanError, match="one of the inputs"):
        storage.save(found, "out.nc", overwrite=True)
    Path("it's.nc").unlink()
    with pytest.raises(xs.OceanError, match="together with the data"):
        opened("out.nc")


@needs_data
@pytest.mark.parametrize("name", ["og1_glider", "wod_ragged", "cchdo_bottle", "mitgcm_cs32"])
def test_real_files_open(name):
    session = opened(str(next((SHARED / "files" / name).glob("*.nc"))))
    session.find([session.data.label("sigma2").quantile(0.7).item()])
    assert "Ready" in Page(session, lambda work: work()()).message.text


def test_the_file_of_a_notebooks_dataset_is_not_replaced(session):
    found = Session(Data(xr.open_dataset("it's.nc")))
    found.find([36.6])
    with pytest.raises(xs.OceanError, match="one of the inputs"):
        storage.save(found, "it's.nc", overwrite=True)


def test_one_cast_is_shown_as_it_is():
    page = Page(Session(Data(levitus(9).isel(lon=20, lat=10))), lambda work: work()())
    assert "Ready" in page.message.text
    assert len(page.pictures.select_one({"name": "cast 1"}).renderers[0].data_source.data["x"]) > 10


def test_a_stored_result_is_shown_at_each_step_with_its_options(session, run):
    run(
        "analyze --density sigma2 --values 36.6 --optimize --minimize slope --pin 180 0 "
        "-o out.nc it's.nc"
    )
    stored = xr.load_dataset("out.nc")
    stored["pressure"] += 7  # so that no new solve could give it
    stored.to_netcdf("out.nc")
    found = opened("out.nc")
    found.read(replace(found.wanted, step={"time": 1}))
    assert found.surfaces.options == {"minimize": "slope", "pin": [180, 0]}
    xr.testing.assert_allclose(
        found.surfaces.optimized.pressure.variable, stored.pressure.isel(time=1).variable
    )


@pytest.mark.parametrize("optimize", ["", "--optimize"])
def test_a_result_of_few_variables_is_a_result(session, run, optimize):
    run(f"analyze --density sigma2 --values 36.6 {optimize} --variables e_cab -o out.nc it's.nc")
    found = opened("out.nc")
    found.look(variable="e_cab")
    *_, shown = subjects.on_surfaces(found.data, found.surfaces, found.view).values()
    assert shown.variable.equals(xr.load_dataset("out.nc").e_cab.isel(time=0, surface=0).variable)
    assert "Ready" in Page(found, lambda work: work()()).message.text
    run("layers --density sigma2 --edges 36 37 -o layers.nc it's.nc")
    with pytest.raises(xs.OceanError, match="is a result"):
        opened("layers.nc")


@pytest.mark.parametrize(
    ("value", "reason"), [(45, "is lighter"), (3, "is denser"), (29.5, "only in the mixed layer")]
)
def test_the_reason_that_no_column_has_a_density(session, value, reason):
    session.read(replace(session.wanted, settings={"mixed_layer": 3.0}))
    with pytest.raises(xs.OceanError, match=rf"{reason}.* sigma2 runs from [\d.]+ to [\d.]+"):
        session.find([value])


def test_an_overturning_has_all_of_the_water(session):
    session.look(shows="overturning")
    edges, label = subjects.edges_of_total(session.data, session.view), session.data.label("sigma2")
    assert edges[0] < label.min() and label.max() < edges[-1]


@pytest.mark.parametrize("name", ["a.nc", "a.png"])
def test_a_folder_that_cannot_be_written(session, name, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(tempfile, "mkdtemp", refuse)  # a folder's mode does not stop root
    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with pytest.raises(xs.OceanError, match=r"not written: Permission denied.*writable"):
        storage.save(session, name, overwrite=False)


@pytest.mark.parametrize("name", ["a.nc", "a.png"])
def test_a_full_disk_leaves_the_earlier_file(session, name):
    resource = pytest.importorskip("resource")
    storage.save(session, name, overwrite=False)
    before, limits = Path(name).read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises(xs.OceanError, match="disk has room"):
            storage.save(session, name, overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert Path(name).read_bytes() == before
    assert sorted(path.name for path in Path().iterdir()) == [name, "it's.nc"]


def test_old_data_are_never_drawn_under_a_new_name(session):
    ds = levitus(9).copy(deep=True)
    ds["temperature"].attrs = {}
    with pytest.raises(xs.OceanError, match="temperature_kind"):
        session.read(Data(ds))
    for step in (
        lambda: session.look(shows="overturning"),
        lambda: storage.save(session, "a.png", overwrite=False),
    ):
        with pytest.raises(xs.OceanError, match="temperature_kind"):
            step()
