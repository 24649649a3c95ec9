"""Every snippet of the manual, every docstring's example, and every file in examples/."""

import doctest
import inspect
import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import xarray as xr
from helpers import box
from helpers.matlab import toolbox
from helpers.oceans import ROOT, SHARED, ignore_warnings, levitus, needs_data, two_months
from matplotlib import pyplot

import xocean_surfaces as xs
from xocean_surfaces.cli import main
from xocean_surfaces.plot import Plots

pytestmark = pytest.mark.thorough
INCLUDING_OTHERS = {ROOT / "docs/index.md", ROOT / "docs/changelog.md"}
MODELS = sorted((ROOT / "docs" / "models").glob("*.md"))  # test_models.py runs their lines
PAGES = [ROOT / "README.md", *sorted({*(ROOT / "docs").glob("*.md")} - INCLUDING_OTHERS)]
METHODS = {
    prefix + name: function
    for prefix, owner in (("", xs.NeutralAccessor), ("plot.", Plots))
    for name, function in inspect.getmembers(owner, inspect.isfunction)
    if not name.startswith("_")
}
METHODS |= {name: getattr(xs, name) for name in ("open_files", "open_mat", "save_mat")}
METHODS |= {"levitus": xs.sample.levitus, "model": xs.sample.model}


@pytest.fixture(scope="module")
def files_that_the_manual_names(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    for month in range(2):
        two_months().isel(time=[month]).to_netcdf(folder / f"in{month}.nc")
    scipy.io.savemat(folder / "ocean.mat", toolbox())
    box.bottles().to_csv(folder / "p02.csv", index=False)
    dates = np.datetime64("2020-01-01") + np.arange(8).astype("m8[D]")
    casts = levitus(6).isel(lat=18, lon=slice(28, 36)).rename_dims(lon="N_PROF").drop_indexes("lon")
    casts.assign_coords(JULD=("N_PROF", dates)).to_netcdf(folder / "2902269_prof.nc")
    return folder


@pytest.fixture(autouse=True)
def among_those_files(files_that_the_manual_names, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files_that_the_manual_names, tmp_path, dirs_exist_ok=True))
    yield
    pyplot.close("all")


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def named(page):
    return page.name


def with_marks(page):
    """xgcm compiles its kernels afresh, so a page that uses it is slow."""
    uses_xgcm = "import xgcm" in page.read_text("utf-8")
    return pytest.param(page, marks=[pytest.mark.slow] if uses_xgcm else [], id=page.name)


@pytest.mark.parametrize("page", [with_marks(page) for page in PAGES if blocks(page, "python")])
def test_python_snippets_run(page):
    scope = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), scope)
    assert "ds" in scope


def test_commands_run():
    lines = [line for page in PAGES[1:] for b in blocks(page, "sh") for line in b.splitlines()]
    assert lines
    for line in lines:
        program, *words = shlex.split(line)
        assert (program, main(words)) == ("xocean-surfaces", 0), line


@pytest.mark.parametrize("page", PAGES + MODELS, ids=named)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert all(f"({page.relative_to(ROOT).as_posix()})" in readme for page in PAGES[1:] + MODELS)


def test_the_table_of_outputs_is_the_packages_own():
    tool = runpy.run_path(str(ROOT / "tools" / "make_reference.py"))
    page = tool["PAGE"].read_text("utf-8")
    assert tool["with_table"](page) == page
    assert "`turner_angle`" in page


@pytest.mark.parametrize("name", METHODS)
def test_docstring_examples(name):
    scope = {"np": np, "xr": xr, "xs": xs, "ds": levitus()}
    test = doctest.DocTestParser().get_doctest(METHODS[name].__doc__, scope, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted
    assert not failed


@pytest.mark.parametrize("name", METHODS)
def test_docstrings_are_whole(name):
    text = inspect.getdoc(METHODS[name])
    sections = dict(re.findall(r"^([A-Z][\w ]+)\n-+\n((?:.+\n?)*)", text, re.MULTILINE))
    assert {"Returns", "See Also", "Examples"} <= sections.keys()
    entries = re.findall(r"^(\S.*) : .*\n +\S", sections.get("Parameters", ""), re.MULTILINE)
    described = {argument for entry in entries for argument in entry.split(", ")}
    assert described == inspect.signature(METHODS[name]).parameters.keys() - {"self"}


def test_the_notebook(capsys):
    cells = json.loads((ROOT / "examples" / "tour.ipynb").read_text("utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    exec(code, {})
    assert re.fullmatch(r"-\d+\.\d Sv\n", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("line", "printed"),
    [
        ("profile_cast.py", "salt_fingering"),
        ("cf_pipeline.py out.nc in0.nc in1.nc", "e_cab_transport_total"),
        ("water_masses.py in0.nc", "The layer holds"),
        ("atlantic_overturning.py", "Heat transport peaks"),
        ("mode_water.py", "Sv are formed"),
        ("transports.py", "Cabbeling peaks"),
    ],
)
@ignore_warnings
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg")
def test_examples(line, printed, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", line.split())
    runpy.run_path(str(ROOT / "examples" / sys.argv[0]))
    assert printed in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("double_diffusion", ""),
        pytest.param("argo_float", "argo_gdac_bad_qc/2902269_prof.nc", marks=needs_data),
        pytest.param("cruise", "whp_p02_bottles/p02.csv", marks=needs_data),
    ],
)
def test_examples_that_only_draw(name, data, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name, str(SHARED / "files" / data)])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert Path(f"{name}.png").stat().st_size > 30_000


@pytest.mark.slow
def test_the_cluster_job():
    script = ROOT / "examples" / "cluster_job.py"
    done = subprocess.run(
        [sys.executable, script, "out.zarr", "in0.nc", "in1.nc"], capture_output=True, text=True
    )
    assert done.stdout == "4 of 4 surfaces converged.\n", done.stderr
    assert Path("out.zarr").is_dir()


@needs_data
def test_the_lines_for_nemo_read_two_periods(tmp_path):
    for path in (SHARED / "files" / "nemo5_gyre").glob("*_grid_?.nc"):
        ds = xr.load_dataset(path, decode_times=False)
        ds.to_netcdf(f"first{path.name}")
        later = ds.time_counter.copy(data=ds.time_counter + 360 * 86400)
        ds.assign_coords(time_counter=later).to_netcdf(f"second{path.name}")
    ds = xs.open_files("*_grid_[TUV].nc").neutral.configure(temperature_kind="potential")
    first, second = ds.neutral.velocity(10).u.values
    assert np.nanmax(abs(first)) > 0.01
    np.testing.assert_array_equal(first, second)
