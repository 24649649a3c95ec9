"""The explorer's work, its files and its lines of Python, without a browser."""

import json
import tempfile
from pathlib import Path

import filelock
import numpy as np
import pytest
import xarray as xr
from bokeh import models
from helpers import box
from helpers.oceans import ROOT, SHARED, ignore_warnings, levitus, needs_data, two_months
from helpers.runs import CUTS
from matplotlib import pyplot

import xocean_surfaces as xs
from xocean_surfaces.explorer import offers, pictures, storage
from xocean_surfaces.explorer.chooser import names_in
from xocean_surfaces.explorer.maps import Focus
from xocean_surfaces.explorer.page import Page
from xocean_surfaces.explorer.session import Session

pytestmark = [
    pytest.mark.thorough,
    ignore_warnings,
    pytest.mark.filterwarnings("ignore:FigureCanvasAgg"),
]
DATA = ROOT / "tests" / "data"
SAVED = [DATA / "format-1.nc", DATA / "session-1.nc", *sorted(DATA.glob("saved-*/*.nc"))]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


def opened(*names, **settings):
    session = Session()
    session.open(storage.of_files(list(map(str, names)), settings))
    return session


def of_dataset(ds):
    ds.to_netcdf("in.nc")
    return opened("in.nc")


def surfaces(session, stage=-1):
    return session.memory.value([*session.subject().stages.values()][stage])


@pytest.fixture
def session():
    two_months().to_netcdf("it's.nc")
    session = opened("it's.nc")
    session.configure("interp", "linear")
    session.select_index("time", 1)
    session.find([36.0, 36.6], {"minimize": "slope", "pin": (180.0, 0.0)})
    session.set_view(variable="e_cab", surface=1, diffusivity=500.0)
    return session


def titles_and_limits(figure):
    coloured = [one for ax in figure.axes for one in (*ax.images, *ax.collections) if one.colorbar]
    titles = [text for ax in figure.axes for text in (ax.get_title("left"), ax.get_title()) if text]
    return titles, [list(one.get_clim()) for one in coloured]


def one_picture(session):
    """The titles, once they and the limits are seen to be the same in all three pictures."""
    step = session.subject().picture()
    titles, limits = titles_and_limits(pictures.figure_of(step, session.memory))
    scope = {}
    exec(step.script(), scope)
    assert titles_and_limits(scope["figure"]) == (titles, limits)
    main = pictures.draw(session.subject(), Focus())[0]
    if isinstance(main, models.Div):
        assert all(title.split("\n")[0] in main.text for title in titles)
    else:
        plots = getattr(main, "children", [main])
        assert [plot.title.text for plot in plots if plot.title.text] == titles
        assert [plots[0].below[-1].tags] == limits
    return titles


@pytest.mark.parametrize(
    ("view", "words"),
    [
        ({"variable": "e_therm"}, "time = 2000-02-01\ntotal"),
        ({"variable": "turner_angle", "scale": "linear", "limits": [0, 90]}, "initial: σ₂ = 36.6"),
        ({"shows": "layers"}, "volume"),
        ({"shows": "overturning", "net": "keep", "missing": "skip", "basin": "Indo-Pacific"}, ""),
        ({"shows": "column"}, "The data span"),
        ({"shows": "column", "column": "turner_angle", "level": 5}, "depth_mid"),
        ({"shows": "column", "column": "regime", "cut": "lon", "place": [330, 0]}, "30°W"),
        ({"shows": "column", "column": "n2", "cut": "lat"}, "°"),
        ({"shows": "column", "column": "regime", "cut": "cast"}, "The cast at"),
    ],
)
def test_the_page_the_figure_and_the_lines_show_one_picture(session, view, words):
    session.set_view(**view)
    assert words in " ".join(one_picture(session))


@pytest.mark.parametrize(
    "view",
    [{"variable": "slope"}, {"variable": "OXYGEN", "scale": "log"}, {"shows": "layers"},
     {"shows": "column", "column": "turner_angle"}],
)  # fmt: skip
def test_one_picture_of_a_table_of_bottles(view):
    table = box.bottles(bad=True)
    table.assign(OXYGEN=table.CTDTMP * 10, OXYGEN_FLAG_W=2.0).to_csv("my bottles.csv", index=False)
    session = opened("my bottles.csv")
    session.find([35.5, 36.5], {"minimize": "epsilon"})
    offered = offers.form(session).choices["variable"][1]
    assert "FLAG" not in str(offered)
    session.set_view(**view)
    one_picture(session)
    assert "xs.open_files" in session.subject().picture().script()


def test_each_flow_has_its_own_title_and_a_budget_names_what_it_lacks():
    session = Session()
    session.open(storage.of_sample("model"))
    for flow in ("total", "resolved", "eddy"):
        session.set_view(shows="overturning", flow=flow)
        assert f"{flow} flow, time = 0006-01-16" in one_picture(session)[0]
    session.set_view(shows="budget", flow="")
    assert "lacks surface salt" in one_picture(session)[0]


def test_every_property_and_density_that_is_offered_can_be_drawn():
    session = of_dataset(two_months(18).sel(lat=slice(None, 0)))
    form = offers.form(session)
    densities = [name for name, _ in form.choices["density"][1]]
    arctic = Session()
    arctic.open(storage.of_dataset(levitus(9).sel(lat=slice(70, None))))
    assert "gamma_n" in densities and "gamma_n" not in str(offers.form(arctic).choices["density"])
    for density in set(densities) - {"gamma_omega"}:
        session.set_view(density=density)
        session.find([float(offers.form(session).button_inputs["values"])])
    for group in offers.form(session).choices["variable"][1].values():
        for name, words in group:
            session.set_view(variable=name)
            assert words.startswith(name)
            assert pictures.draw(session.subject(), Focus())


def test_an_empty_picture_says_why(session):
    session.find([36.6, 45])
    session.set_view(surface=1)
    assert "no values: most of the water is lighter" in one_picture(session)[0]


def test_a_saved_session_needs_no_other_file_and_may_be_saved_over(session):
    storage.save(session, "saved.nc", overwrite=False)
    titles = one_picture(session)
    Path("it's.nc").unlink()
    again = opened("saved.nc")
    assert (again.work.view, again.work.data.settings) == (session.work.view, {"interp": "linear"})
    assert again.work.stored
    assert one_picture(again) == titles
    again.set_view(diffusivity=1000.0)
    np.testing.assert_allclose(surfaces(again).e_cab, 2 * surfaces(session).e_cab)
    with pytest.raises(xs.OceanError, match="tick “Overwrite”"):
        storage.save(again, "saved.nc", overwrite=False)
    storage.save(again, "saved.nc", overwrite=True)
    assert opened("saved.nc").work.view.diffusivity == 1000


def test_the_work_is_saved_for_matlab(session):
    storage.save(session, "ocean.mat", overwrite=False)
    np.testing.assert_array_equal(xs.open_mat("ocean.mat").pns_i, surfaces(session).pressure)


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_saved_file_of_every_release_opens(path):
    session = opened(path)
    assert bool(session.work.stored) == (path.name != "configured.nc")
    one_picture(session)
    assert "failed" not in Page(session, lambda work: work()()).message.text
    if "session" in path.name:
        session.find(session.work.surfaces.values, session.work.surfaces.options)
        stored = xr.load_dataset(path).pressure.values
        assert np.nanmedian(abs(surfaces(session).pressure.values - stored)) < 10


def test_whatever_fails_leaves_the_work(session):
    work = session.work
    for attempt in (
        lambda: session.find([366]),
        lambda: session.find([36.6], {"pin": (90.0, 45.0)}),
        lambda: session.set_view(p_ref=-5.0),
        lambda: session.open(storage.of_files(["absent.nc"], {})),
        lambda: session.configure("salinity", "u"),
    ):
        with pytest.raises(xs.OceanError):
            attempt()
        assert session.work is work
    session.is_cancelled = True
    with pytest.raises(xs.OceanError, match="cancelled"):
        session.open(storage.of_sample("model"))
    assert session.work is work


def test_an_answer_goes_to_the_data_that_were_asked_about(session):
    unclear = levitus(18).copy(deep=True)
    unclear.temperature.attrs = {}
    unclear.to_netcdf("unclear.nc")
    session.open(storage.of_files([str(DATA / "format-1.nc"), "unclear.nc"], {}))
    stored = session.work
    with pytest.raises(xs.OceanError, match="temperature_kind"):
        session.set_view(diffusivity=500.0, variable="e_cab")
    assert session.work is stored
    session.configure("temperature_kind", "insitu")
    assert session.work.data.title == "unclear.nc"
    assert session.pending is None
    wanted = xr.load_dataset(DATA / "format-1.nc").pressure
    np.testing.assert_allclose(surfaces(session).pressure, wanted)


@pytest.mark.parametrize(
    "options",
    ["--optimize", "--variables e_cab", "--optimize --region 150 290 -50 50 --time 2000-02"],
)
def test_a_stored_result_is_shown_from_its_file_alone(session, run, options):
    run(f"analyze --density gamma_n --values 27.3 --diffusivity 500 {options} -o out.nc it's.nc")
    stored = xr.load_dataset("out.nc")
    with_data = opened("out.nc")
    with_data.select_index("time", stored.sizes["time"] - 1)
    with_data.set_view(variable="e_cab")
    with_data.set_view(diffusivity=1000.0)
    np.testing.assert_allclose(surfaces(with_data).e_cab, 2 * stored.e_cab.isel(time=-1))
    with pytest.raises(xs.OceanError, match="one of the inputs"):
        storage.save(with_data, "out.nc", overwrite=True)

    Path("it's.nc").unlink()
    stored["e_cab"] = stored.e_cab.copy(data=stored.e_cab * 0 - 7)
    stored.to_netcdf("marked.nc")
    alone = opened("marked.nc")
    alone.set_view(variable="e_cab")
    (plot,) = pictures.draw(alone.subject(), Focus())[0].children
    assert np.nanmax(plot.renderers[1].data_source.data["value"][0]) == -7
    with pytest.raises(xs.OceanError, match="needs the data"):
        alone.set_view(diffusivity=1000.0)


@pytest.mark.parametrize(
    "line",
    [
        f"analyze {CUTS}/roms/roms_avg.nc --density sigma0 --values 26.5 --region 2 6 -44 -40",
        "column in.nc",
        "transformation in.nc --density sigma0 --edges 22:27:1 --regions basins --by-column",
        "overturning in.nc --density sigma0 --edges 22:27:1 --regions basins --net keep --skipna",
    ],
)
def test_other_results_of_the_command_line_open(run, line):
    two_months(18).to_netcdf("in.nc")
    run(f"{line} -o out.nc")
    session = opened("out.nc")
    assert session.work.stored
    assert "failed" not in Page(session, lambda work: work()()).message.text
    one_picture(session)


@needs_data
@pytest.mark.parametrize("name", ["og1_glider", "wod_ragged", "cchdo_bottle", "mitgcm_cs32"])
def test_real_files_open(name):
    session = opened(next((SHARED / "files" / name).glob("*.nc")))
    for cut in session.subject().cuts:
        session.set_view(column="turner_angle", cut=cut)
        assert pictures.draw(session.subject(), Focus())
    session.find([float(offers.form(session).button_inputs["values"])])
    assert "_qc" not in json.dumps(offers.form(session).choices).lower()
    assert "Ready" in Page(session, lambda work: work()()).message.text


def test_the_file_of_a_notebooks_dataset_is_not_replaced(session):
    session = Session()
    session.open(storage.of_dataset(xr.open_dataset("it's.nc")))
    session.find([36.6])
    with pytest.raises(xs.OceanError, match="one of the inputs"):
        storage.save(session, "it's.nc", overwrite=True)


def test_one_cast_is_shown_as_it_is():
    session = of_dataset(levitus(9).isel(lon=20, lat=10))
    session.find([36.6])
    assert one_picture(session) == ["The cast at 179.5°W 0.5°N"]


@pytest.mark.parametrize(
    ("value", "reason"), [(45, "is lighter"), (3, "is denser"), (29.5, "only in the mixed layer")]
)
def test_the_reason_that_no_column_has_a_density(session, value, reason):
    session.configure("mixed_layer", 3.0)
    with pytest.raises(xs.OceanError, match=rf"{reason}.* sigma2 runs from [\d.]+ to [\d.]+"):
        session.find([value])


def test_names_with_spaces_need_no_quotation_marks(tmp_path):
    for name in ("grid T.nc", "it's flow.nc"):
        Path(name).touch()
    for text in (
        "grid T.nc it's flow.nc",
        "'grid T.nc' \"it's flow.nc\"",
        "grid *.nc it's flow.nc",
    ):
        assert [Path(name).name[:4] for name in names_in(tmp_path, text)] == ["grid", "it's"]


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
