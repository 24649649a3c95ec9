"""Opening, saving and stored results, and the water column, in headless Chromium."""

import pytest
import xarray as xr
from helpers.oceans import levitus, two_months

EXPLORE = "xocean_surfaces", "explore", "--no-browser"
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::xocean_surfaces.OceanWarning")]


def test_a_stored_result_is_never_mixed_with_a_new_one(visitor, start, tmp_path, run, monkeypatch):
    monkeypatch.chdir(tmp_path)
    levitus(6).to_netcdf("my data.nc")
    levitus(6).to_netcdf("in.nc")
    run("analyze in.nc --density sigma2 --values 36.6 --diffusivity 500 -o out.nc")
    stored = xr.load_dataset("out.nc")
    total = stored.e_cab_transport_total.item() / 1e6
    stored["e_cab_transport_total"][:] = -123e6  # no computation could give these
    stored["e_cab"].loc[{"lon": 198.5, "lat": 0.5}] = -4.321e-7
    stored.to_netcdf("out.nc")
    visitor.page.goto(start(*EXPLORE, "out.nc")[1])
    visitor.is_told("This is the stored result")
    visitor.shows("e_cab")
    visitor.until("left map", "m.title.text.includes('total -123 Sv')")
    visitor.point("left map", 198.5, 0.5)
    visitor.see("-4.321")
    visitor.unfold("Mixing and geostrophy")
    visitor.control("Diffusivity (m²/s)").fill("1000")
    visitor.control("Diffusivity (m²/s)").press("Enter")
    visitor.is_told("This is a new computation, not the stored result")
    visitor.until("left map", f"m.title.text.includes('total {2 * total:.3g} Sv')")
    visitor.unfold("Open data")
    visitor.press("Open", "Files", "my data.nc")
    visitor.see("Open: my data.nc")


def test_an_open_that_waits_changes_nothing(visitor, start, tmp_path):
    levitus(9).to_netcdf(tmp_path / "in.nc")
    unclear = two_months(9).copy(deep=True)
    unclear.temperature.attrs = {}
    unclear.to_netcdf(tmp_path / "unclear.nc")
    visitor.page.goto(start(*EXPLORE, "in.nc")[1])
    visitor.is_told("Ready")
    visitor.press("Find surfaces", "Values", "36.5")
    visitor.is_told("Found 36.5")
    visitor.unfold("Open data")
    visitor.press("Open", "Files", "unclear.nc")
    visitor.is_told("Which is it?")
    visitor.control("Save as").fill("old.nc")
    visitor.page.get_by_role("button", name="Save", exact=True).dblclick()
    visitor.is_told("Saved")
    visitor.page.wait_for_timeout(500)
    visitor.is_told("Saved")
    assert xr.load_dataset(tmp_path / "old.nc").surface == 36.5
    visitor.press("Cancel")
    visitor.is_told("Cancelled")
    visitor.until("left map", "m.title.text.endsWith('36.5')")
    assert not visitor.page.get_by_text("Opening:").count()


def test_tabs_keep_their_work_and_spare_each_others_data(visitor, start, tmp_path):
    levitus(18).to_netcdf(tmp_path / "a.nc")
    before = (tmp_path / "a.nc").read_bytes()
    levitus(18).to_netcdf(tmp_path / "b.nc")
    address = start(*EXPLORE, "b.nc")[1]
    visitor.page.goto(address)
    visitor.is_told("Ready")
    visitor.unfold("Open data")
    visitor.press("Open", "Files", "a.nc")
    visitor.see("Open: a.nc")
    visitor.press("Find surfaces", "Values", "36.5")
    visitor.is_told("Found")
    other = visitor.other_tab(address)
    other.is_told("Ready")
    other.press("Find surfaces", "Values", "36.9")
    other.is_told("Found")
    other.page.get_by_role("checkbox").check()
    other.press("Save", "Save as", "a.nc")
    other.is_told("is one of the inputs")
    assert (tmp_path / "a.nc").read_bytes() == before
    for _ in range(21):
        other.page.request.get(other.page.url)  # the server makes a page, as for a reload
    visitor.page.bring_to_front()
    visitor.page.reload()
    visitor.until("left map", "m.title.text.endsWith('36.5')")


def test_the_water_column(visitor, start, tmp_path):
    levitus(4).to_netcdf(tmp_path / "in.nc")
    visitor.page.goto(start(*EXPLORE, "in.nc")[1])
    visitor.until("figure", "m.text.includes('The data span')")
    visitor.choose("Show", "Turner angle")
    visitor.until("left map", "m.below.at(-1).formatter.args.names.includes('45')")
    visitor.choose("Show", "double-diffusive regime")
    visitor.choose("As", "section north–south")
    visitor.control("Place (lon lat)").fill("330 19")
    visitor.control("Place (lon lat)").press("Enter")
    visitor.until("section", "m.title.text == '30°W'")
    visitor.choose("Show", "N²")
    visitor.choose("As", "cast")
    visitor.until("figure", "m.text.includes('The cast at 31.5°W 18.5°N')")
