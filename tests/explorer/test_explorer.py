"""The explorer, from opening a file to reopening what was saved, in headless Chromium."""

import re
import shutil
import subprocess
import sys

import pytest
import xarray as xr
from helpers.oceans import levitus, two_months
from matplotlib import pyplot

import xocean_surfaces as xs
from xocean_surfaces.explorer.session import Session

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
MARKUP = '<img src=x onerror="document.title=1">'


@pytest.fixture
def address(tmp_path):
    command = [sys.executable, "-m", "xocean_surfaces", "explore", "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
        finally:
            server.kill()


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_whole_path_in_a_browser(address, tmp_path):
    api = pytest.importorskip("playwright.sync_api")
    ds = two_months(6)
    ds.temperature.attrs, ds.salinity.attrs["units"] = {}, MARKUP
    ds.to_netcdf(tmp_path / "in.nc")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page, foreign = browser.new_page(viewport={"width": 1500, "height": 1200}), []
        outside = re.compile(r"^https?://(?!127\.0\.0\.1)")
        page.route(outside, lambda route: (foreign.append(route.request.url), route.abort()))

        def see(text):
            api.expect(page.get_by_text(text).first).to_be_visible(timeout=120_000)
            api.expect(page.get_by_role("button", name="Open")).to_be_enabled(timeout=120_000)

        def press(button, field=None, text=None):
            if field:
                page.get_by_label(field, exact=True).fill(text)
                page.get_by_label(field, exact=True).press("Tab")
            page.get_by_role("button", name=button).click()

        def choose(field, option):
            page.get_by_label(field, exact=True).select_option(label=option)

        page.goto(address)
        see("xs.sample.levitus()")
        press("Open", "File or pattern", "in.nc")
        see("Error: 'temperature' is the temperature, but nothing says which kind")
        choose("Temperature kind", "insitu")
        see(MARKUP)
        choose("Wrap", "periodic")
        see("wrap=True")
        choose("time", "1: 2000-02-01 00:00:00")
        see("ds.isel({'time': 1})")
        choose("Density", "gamma_n")
        see("distribution('gamma_n')")
        press("Find surfaces", "Values", "27,5")
        see("Error: Values: write numbers")
        press("Find surfaces", "Values", "27.2 27.8")
        see("Found 27.2")
        press("Optimise")
        see("Optimised; all converged.")
        choose("Property", "e_hel")
        see("plot.compare(initial, optimized, 'e_hel')")
        assert page.locator("img[src^='data:image/png']").count() == 3
        page.screenshot(path=tmp_path / "explorer.png")
        press("Save", "Save as", "saved.nc")
        see("Saved saved.nc")
        press("Save")
        see("exists")

        page.reload()
        see("xs.sample.levitus()")
        press("Open", "File or pattern", "saved.nc")
        see("optimized = ds.neutral.optimize(initial")
        assert page.title() == "xocean-surfaces"
        assert not foreign
        browser.close()

    sea = two_months(6).isel(time=1).neutral
    wanted = sea.optimize(sea.surface("gamma_n", [27.2, 27.8])).pressure
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "saved.nc").pressure, wanted)


def test_the_python_lines_reproduce_the_view(tmp_path):
    two_months().to_netcdf(tmp_path / "it's.nc")
    session, scope = Session(), {}
    session.open([str(tmp_path / "it's.nc")])
    session.configure({"eos": "jmd95"}, {"time": 1})
    session.find([36.0, 36.6])
    session.optimize({"minimize": "slope", "pin": (180.0, 0.0)}, lambda _: None)
    exec(session.code("e_cab", 1), scope)
    pyplot.close("all")
    assert scope["optimized"].e_cab.variable.equals(session.optimized.e_cab[1].variable)
    session.save(str(tmp_path / "saved.nc"), overwrite=False)
    (tmp_path / "it's.nc").unlink()
    again = Session()
    again.open([str(tmp_path / "saved.nc")])
    for stage in ("initial", "optimized"):
        xr.testing.assert_allclose(getattr(again, stage), getattr(session, stage))
    with pytest.raises(xs.OceanError, match="no file"):
        again.open(["absent.nc"])
    assert again.optimized is not None


def test_in_a_notebook_it_is_a_panel_of_the_dataset():
    panel = pytest.importorskip("panel")
    view = levitus(9).neutral.explore()
    assert any("ds is your dataset" in pane.object for pane in view.select(panel.pane.Str))
