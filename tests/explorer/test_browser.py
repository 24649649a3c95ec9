"""The explorer as a user meets it, in headless Chromium."""

import json
import os
import urllib.error
import urllib.request

import cmocean
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import levitus, two_months
from matplotlib.figure import Figure

pytestmark = pytest.mark.slow
EXPLORE = "xocean_surfaces", "explore", "--no-browser"
MARKUP = '<img src=x onerror="document.title=1">'
BAR = "m.below.at(-1)"
IMAGE = "m.renderers[1].data_source.data"


def test_the_whole_path(visitor, start, tmp_path):
    ds = two_months(6)
    ds.temperature.attrs, ds.salinity.attrs["units"] = {}, MARKUP
    ds[["salinity", "temperature"]].to_netcdf(tmp_path / "grid T.nc")
    ds[["u", "v"]].to_netcdf(tmp_path / "flow.nc")
    before = (tmp_path / "flow.nc").read_bytes()
    server, address = start(*EXPLORE)
    page = visitor.page
    page.goto(address)
    visitor.see("Open: the Levitus sample")
    visitor.choose("Choose (Ctrl for several)", "flow.nc", "grid T.nc")
    visitor.finds("Files", "flow.nc 'grid T.nc'")
    visitor.press("Open")
    visitor.is_told("Which is it?")
    question = page.get_by_text("Which is it?").first.bounding_box()
    assert 0 < question["y"] - visitor.control("Temperature kind").bounding_box()["y"] < 60
    visitor.see("Opening: flow.nc, grid T.nc")
    visitor.choose("Temperature kind", "insitu")
    visitor.unfold("What was found in the data")
    visitor.see(MARKUP)
    visitor.choose("time", "1: 2000-02-01 00:00:00")
    visitor.choose("Density", "γⁿ")
    visitor.press("Find surfaces", "Values", "27,5")
    visitor.is_told("write numbers")
    visitor.press("Find surfaces", "Values", "27.2 27.8 35")
    visitor.is_told("35 (empty: all of the water is lighter; gamma_n runs from")
    visitor.choose("Minimise", "slope error")
    visitor.press("Optimise", "Pin (lon lat)", "180 0")
    visitor.is_told("Optimised")

    visitor.press("Find surfaces", "Values", "272")
    visitor.is_told("The last good result is still shown")
    visitor.choose("Salinity", "u")
    visitor.is_told("The last good result is still shown")
    visitor.choose("Salinity", "as found")
    page.reload()
    visitor.shows("e_cab")
    visitor.choose("Surface", "27.8")
    sea = two_months(6).isel(time=1).neutral
    initial = sea.surface("gamma_n", [27.2, 27.8, 35])
    wanted = sea.analyze(sea.optimize(initial.isel(surface=1), minimize="slope", pin=(180, 0)))
    total = f"total {wanted.e_cab_transport_total / 1e6:.3g} Sv"
    visitor.until("right map", f"m.title.text.includes('{total}')")
    assert " Sv" in visitor.model("left map", "m.title.text")

    place = visitor.point("right map", 198.5, 0.5)
    visitor.see(f"{wanted.e_cab.sel(lon=198.5, lat=0.5).item():.4e}"[:6])
    page.mouse.click(*place)
    visitor.until("cast", "m.text.includes('The cast at 161.5°W 0.5°N')")
    visitor.model("right map", "m.toolbar.tools.find(t => t.type == 'WheelZoomTool').active = true")
    visitor.point("right map", 198.5, 0.5)
    page.mouse.wheel(0, -400)
    visitor.until("left map", f"{IMAGE}.dw[0] < 300")
    visitor.control("Colour limits").fill("-1e-7 0")
    visitor.press("Save", "Save as", "map.png")
    visitor.is_told("map.png")
    assert visitor.model("left map", f"{BAR}.tags") == [-1e-7, 0]
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")

    page.get_by_role("checkbox").check()
    visitor.press("Save", "Save as", "flow.nc")
    visitor.is_told("is one of the inputs")
    assert not page.get_by_role("checkbox").is_checked()
    assert (tmp_path / "flow.nc").read_bytes() == before
    visitor.press("Save", "Save as", "saved.nc")
    visitor.is_told("saved.nc")
    visitor.view("Layers")
    visitor.until("right map", "m.title.text.startsWith('γⁿ from 27.8 to 35')")
    assert visitor.model("left map", "m.title.text").startswith("γⁿ from 27.2 to 27.8")
    visitor.press("Save", "Save as", "layers.png")
    visitor.is_told("layers.png")
    server.kill()
    visitor.see("cannot be reached")

    page.goto(start(*EXPLORE, "saved.nc")[1])
    visitor.until("right map", f"m.title.text.includes('{total}')")
    assert visitor.model("right map", "m.title.text").startswith("optimised: ω from γⁿ = 27.8")
    same = {"Minimise": "slope error", "Pin (lon lat)": "180 0"}
    visitor.unfold("How they are read")
    for title, value in (same | {"Temperature kind": "insitu", "Values": "27.2 27.8 35"}).items():
        visitor.finds(title, value)
    assert page.title().startswith("xocean-surfaces")


def test_a_section_with_thirteen_surfaces(visitor, start, tmp_path):
    levitus(2).sel(lat=30.5, lon=slice(130, 240)).to_netcdf(tmp_path / "ship.nc")
    visitor.page.goto(start(*EXPLORE, "ship.nc")[1])
    visitor.see("Open: ship.nc")
    visitor.press("Find surfaces", "Values", " ".join(map(str, np.linspace(34, 37, 13))))
    visitor.press("Optimise")
    visitor.is_told("Optimised")
    visitor.until("section", "m.renderers.length == 2 + 26")
    visitor.until("record", "m.text.includes('img')")
    visitor.page.mouse.click(*visitor.point("section", 0.5, 0.2))
    visitor.until("cast", "m.text.includes('30.5°N')")
    visitor.shows("salinity")
    visitor.until("section", f"{BAR}.title.startsWith('Absolute Salinity')")
    visitor.control("Colour limits").fill("35 36")
    visitor.control("Colour limits").press("Enter")
    visitor.sees_colour("section", 0.55, 0.2, cmocean.cm.haline(0.0))
    visitor.shows("slope")
    visitor.until("figure", "m.text.includes('img')")


def test_the_screen_has_the_colours_of_the_saved_figure(visitor, start, tmp_path):
    ds = levitus(6)
    ds.to_netcdf(tmp_path / "in.nc")
    visitor.page.goto(start(*EXPLORE, "in.nc")[1])
    visitor.is_told("Ready")
    visitor.press("Find surfaces", "Values", "36.6")
    visitor.is_told("Found")
    found, norms = ds.neutral.analyze(ds.neutral.surface("sigma2", 36.6)), []
    for name in ("epsilon", "pressure", "e_cab", "epsilon", "helicity"):
        visitor.shows(name)
        image = ds.neutral.plot.map(found, name, figure=Figure()).axes[0].images[1]
        norms.append(type(image.norm).__name__)
        for place in ({"lon": 198.5, "lat": 0.5}, {"lon": 330.5, "lat": 24.5}):
            wanted = image.cmap(image.norm(found[name].sel(place).item()))
            visitor.sees_colour("left map", *place.values(), wanted)
    assert set(norms) == {"LogNorm", "Normalize", "SymLogNorm"}
    frame = "Bokeh.index.find_one(m).frame.bbox"
    assert visitor.model("left map", f"{frame}.width / {frame}.height") == pytest.approx(2, 0.02)

    visitor.choose("Density", "γⁿ")
    visitor.press("Optimise", "Values", "27.5")  # with no "Find surfaces" first
    visitor.until("right map", "m.title.text == 'optimised: ω from γⁿ = 27.5'")
    visitor.view("Layers")
    visitor.until("left map", "m.title.text.startsWith('γⁿ below 27.5')")
    visitor.sees_colour("left map", 180.5, 84.5, np.ones(3))  # γⁿ ends at 64°N


def test_each_tab_has_its_own_work_and_saves_where_it_opens(visitor, start, tmp_path):
    (tmp_path / "work").mkdir()
    levitus(9).to_netcdf(tmp_path / "in.nc")
    visitor.page.goto(start(*EXPLORE, "in.nc")[1])
    visitor.is_told("Ready")
    visitor.press("Find surfaces", "Values", "36.5")
    visitor.is_told("Found 36.5")
    second = visitor.other_tab(visitor.page.url)
    second.until("left map", "m.title.text.endsWith('36.5')")
    second.press("Find surfaces", "Values", "36.9")
    second.is_told("Found 36.9")
    visitor.page.bring_to_front()
    visitor.page.reload()
    visitor.until("left map", "m.title.text.endsWith('36.5')")
    visitor.unfold("Open data")
    visitor.choose("Folder", "work/")
    visitor.press("Save", "Save as", "a.txt")
    visitor.is_told("End the name in .nc")
    visitor.press("Save", "Save as", "a.nc")
    visitor.is_told("Saved")
    assert [path.name for path in (tmp_path / "work").iterdir()] == ["a.nc"]
    assert xr.load_dataset(tmp_path / "work" / "a.nc").surface == 36.5
    visitor.press("Open", "Files", "a.nc")
    visitor.see("Stored result: a.nc")


def test_the_overturning_and_the_budget(visitor, start, tmp_path):
    two_months(6).assign(v=lambda ds: abs(ds.v)).to_netcdf(tmp_path / "leaky.nc")
    visitor.page.goto(start(*EXPLORE, "leaky.nc")[1])
    visitor.is_told("Ready")
    visitor.view("Overturning")
    visitor.is_told("set “Net flow” to keep or remove")
    visitor.choose("Net flow", "keep")
    visitor.until("figure", "m.text.includes('net northward flow, up to')")
    visitor.view("Budget")
    visitor.is_told("Name them in “Snapshots”")
    assert not visitor.page.locator("img").count()
    visitor.unfold("Open data")
    visitor.press("Model sample")
    visitor.see("Open: the model sample")
    visitor.view("Budget")
    visitor.choose("Basin", "Southern")
    visitor.until(
        "figure", """m.text.includes('alt="Southern') && m.text.includes('lacks surface salt')"""
    )
    visitor.view("Overturning")
    visitor.choose("Flow", "eddy")
    visitor.until("figure", "m.text.includes('eddy flow, Southern, time = 0006-01-16')")
    visitor.unfold("The same in Python")
    visitor.see("flow='eddy'")


def test_only_the_address_with_the_token_is_served(start):
    address = start(*EXPLORE)[1]
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    assert fetch(address).status == 200
    root = address.partition("?")[0]
    for other in (
        root,
        f"{root}?token=",
        address[:-1],
        f"{root}autoload.js?bokeh-autoload-element=1",
    ):
        with pytest.raises(urllib.error.HTTPError, match="403"):
            fetch(other)


def test_in_jupyterlab(visitor, start, tmp_path):
    pytest.importorskip("jupyterlab")
    cells = [
        "import xocean_surfaces as xs\nds = xs.sample.levitus().thin(lon=6, lat=6)",
        "ds.neutral.plot.map(500)",
        "figure = ds.neutral.plot.ts()",
        "ds.neutral.explore()",
    ]
    blank = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python"}}
    notebook = {"cells": [blank | {"source": code} for code in cells], "metadata": kernel}
    (tmp_path / "it.ipynb").write_text(json.dumps(notebook | {"nbformat": 4, "nbformat_minor": 4}))
    own = {f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("CONFIG", "DATA", "RUNTIME")}
    env = {k: v for k, v in os.environ.items() if k != "MPLBACKEND"} | own
    offline = "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"
    offline += ("--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",)
    options = "--no-browser", "--allow-root", "--ip=127.0.0.1", "--expose-app-in-browser", *offline
    address = start("jupyterlab", *options, env=env)[1]
    page = visitor.page
    page.set_viewport_size({"width": 1600, "height": 2600})
    page.goto(address.replace("/lab?", "/lab/tree/it.ipynb?"))
    visitor.see("| Idle")
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
    visitor.see("Open: your dataset")
    visitor.press("Find surfaces", "Values", "36.5")
    visitor.is_told("Found 36.5")
    visitor.press("Optimise")
    visitor.is_told("Optimised")
    visitor.press("Save", "Save as", "saved.nc")
    visitor.is_told("saved.nc")
    page.screenshot(path=tmp_path / "lab.png")
    assert page.locator(".jp-RenderedImage img").count() == 2
    assert xr.load_dataset(tmp_path / "saved.nc").converged
