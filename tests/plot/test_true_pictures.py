"""Nothing is drawn that is not in the data, and titles are true. Judged by pixels and text."""

import numpy as np
import pytest
import xarray as xr
from helpers import box
from helpers.oceans import levitus, two_months
from matplotlib import colors, pyplot

import xocean_surfaces as xs
from xocean_surfaces.plot import scales

pytestmark = pytest.mark.thorough
WHITE, GREY = colors.to_rgb(scales.ABSENT), colors.to_rgb(scales.LAND)


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def pixel(figure, x, y):
    figure.canvas.draw()
    column, row = figure.axes[0].transData.transform((x, y))
    picture = np.asarray(figure.canvas.buffer_rgba())
    return tuple(picture[len(picture) - int(row), int(column), :3] / 255)


def has_colour(figure, x, y, colour):
    return np.allclose(pixel(figure, x, y), colour, atol=0.01)


def floats():
    """Five casts. The second starts at 470 dbar, the third has a gap, the fourth is short."""
    p = np.tile(np.arange(10.0, 2001, 20), (5, 1))
    p[1, p[1] < 470] = p[2, (p[2] > 600) & (p[2] < 1200)] = p[3, p[3] > 800] = np.nan
    at = "N_PROF", "N_LEVELS"
    return xr.Dataset(
        {
            "PSAL": (at, 35 + 0 * p),
            "TEMP": (at, 20 - p / 150, {"standard_name": "sea_water_temperature"}),
            "PRES": (at, p, {"units": "dbar"}),
            "LONGITUDE": ("N_PROF", np.arange(5.0) + 330, {"units": "degrees_east"}),
            "LATITUDE": ("N_PROF", np.full(5, 20.0), {"units": "degrees_north"}),
        }
    )


@pytest.mark.parametrize("variable", ["temperature", "n2"])
def test_no_cast_is_extended_or_filled_and_no_floor_lies_under_a_float(variable):
    figure = floats().neutral.plot.section(variable, cmap="viridis")
    for x, y in ((331, 200), (332, 900), (333, 1500)):
        assert has_colour(figure, x, y, WHITE)
        assert not has_colour(figure, 330, y, WHITE)


def test_missing_values_on_a_grid_are_white_and_its_floor_is_grey():
    ds = levitus(2).sel(lat=30.5, lon=slice(130, 240))
    field = ds.salinity.where((ds.depth > 100) & (ds.depth != 600)).rename("heave")
    figure = ds.neutral.plot.section(field, cmap="viridis")
    assert has_colour(figure, 180, 30, WHITE) and has_colour(figure, 180, 600, WHITE)
    assert not has_colour(figure, 180, 300, WHITE)
    assert has_colour(figure, 130.5, 4500, GREY)


def test_a_section_interpolates_an_angle_as_an_angle():
    ds = box.cmip().isel(lat=0)
    angle = xr.DataArray([170, -170, 170, -170], dims="lev") + 0 * ds.so.drop_attrs(deep=False)
    figure = ds.neutral.plot.section(angle.rename("turner_angle").drop_attrs(deep=False))
    assert abs(figure.axes[0].collections[1].get_array()).min() >= 170


def test_the_turner_angles_colours_break_between_the_regimes():
    image = levitus(9).neutral.plot.map(500, "turner_angle").axes[0].images[1]
    steps = [
        np.abs(np.subtract(*image.to_rgba(np.array([a - 1, a + 1])))).max()
        for a in range(-177, 178, 3)
    ]
    assert [a for a, step in zip(range(-177, 178, 3), steps, strict=True) if step > 0.15] == [
        -90,
        -45,
        45,
        90,
    ]


@pytest.mark.parametrize(
    ("name", "limits", "palest"),
    [("u", (0, 20), 0), ("u", (-5, 20), 0), ("e_hel", (-1, 20), 0), ("slope_ratio", None, 1),
     ("temperature_gradient_ratio", (0.5, 3), 1)],
)  # fmt: skip
def test_a_diverging_scale_is_palest_at_its_centre(name, limits, palest):
    colouring = scales.colouring(xr.DataArray(np.linspace(0.2, 4), name=name), limits=limits)
    values = np.linspace(colouring["norm"].vmin, colouring["norm"].vmax, 2001)
    lightness = colouring["cmap"](colouring["norm"](values))[:, :3].sum(axis=1)
    assert values[lightness.argmax()] == pytest.approx(palest, abs=0.02 * np.ptp(values))


def test_land_is_grey_on_a_map_of_flags_and_around_casts():
    ds = levitus(4)
    assert has_colour(ds.neutral.plot.map(ds.neutral.turner().regime[5]), 90, 50, GREY)
    casts = floats().assign(LONGITUDE=lambda x: x.LONGITUDE.copy(data=[330, 335, 340, 342, 365]))
    assert has_colour(casts.neutral.plot.map(500, "temperature"), 355, 22, GREY)


@pytest.mark.parametrize("plot", ["compare", "map"])
def test_titles_lie_inside_the_image(plot):
    sea = levitus(6).neutral
    both = sea.analyze(sea.surface("sigma2", [36.0, 36.6]))
    one = both.isel(surface=0)
    figure = sea.plot.compare(one, one, "e_cab") if plot == "compare" else sea.plot.map(both)
    figure.canvas.draw()
    for ax in figure.axes[:2]:
        box = ax.title.get_window_extent()
        assert ax.get_title()
        assert all(figure.bbox.contains(*corner) for corner in box.corners())


def test_how_far_a_surface_moved():
    sea = levitus(9).neutral
    start = sea.surface("sigma2", 36.6)
    image = (
        sea.plot.displacement(start, start.pressure.copy(data=start.pressure + 7)).axes[0].images[1]
    )
    assert image.get_array().mean() == pytest.approx(7)


def test_the_overturning_names_its_flow_and_the_direction_of_the_net_flow():
    ds = two_months(6).isel(time=0).assign(v=lambda ds: -abs(ds.v))
    ax = ds.neutral.plot.overturning("sigma2", np.arange(30, 37.5, 0.1), net="keep").axes[0]
    assert "net southward flow" in ax.child_axes[0].get_title()
    ticks = ax.get_yticks()
    assert len(ticks) > 4 and np.allclose(ticks, ticks.round(2))
    sea = xs.sample.model().isel(time=0).neutral
    for flow in ("total", "resolved", "eddy"):
        figure = sea.plot.overturning(sea.overturning("sigma0", [24, 25, 26, 27], flow=flow))
        assert f"{flow} flow" in figure.axes[0].get_title()


def test_a_sum_of_nothing_is_zero():
    ds = xs.sample.model().isel(time=0)
    inflow = ds.neutral.transport("sigma0", [-np.inf, 26, 27, np.inf], into=ds.lat < -20)
    ax = ds.neutral.plot.transport(inflow).axes[0]
    assert ": 0 Sv in all" in ax.get_title()
    assert "into the region" in ax.get_xlabel()


def test_a_term_has_one_style_in_every_figure_and_no_other_has_it():
    ds = xs.sample.model().isel(time=0)
    figures = (
        ds.neutral.plot.budget(ds.neutral.budget("sigma0", [25, 26, 27])),
        ds.neutral.plot.transformation("sigma0", [25, 26, 27]),
    )
    first, second = ({x.get_label(): x.get_color() for x in f.axes[0].lines} for f in figures)
    assert len({*first.values()}) == len(first)
    assert all(first[name] == second[name] for name in ("surface heat", "restoring"))


def test_a_census_of_regimes():
    sea = levitus(9).neutral
    ax = sea.plot.census(sea.census(sea.turner().regime)).axes[0]
    assert "salt fingering" in [text.get_text() for text in ax.get_yticklabels()]
    assert sum(float(text.get_text()[:-1]) for text in ax.texts) == pytest.approx(100, abs=0.3)


@pytest.mark.parametrize("source", ["bottles", "grid"])
def test_a_ships_velocities_and_cumulative_transport(source):
    ds = levitus(2).sel(lat=30.5, lon=slice(150, 200))
    ds = box.bottles().to_xarray().neutral.profiles() if source == "bottles" else ds
    flow = ds.neutral.geostrophic_transport("sigma0", [-np.inf, 26.5, np.inf], p_ref=1000)
    figure = flow.neutral.plot.section("velocity")
    assert "relative to 1000" in figure.axes[1].get_ylabel().replace("\n", " ")
    largest = abs(figure.axes[0].collections[1].get_array()).max()
    assert largest == pytest.approx(abs(flow.velocity).max().item(), rel=0.01)
    total = flow.neutral.plot.transport(variable="cumulative_transport").axes[0].lines[-1]
    np.testing.assert_allclose(total.get_ydata()[1:], flow.cumulative_transport / 1e6)
    assert flow.cumulative_transport[-1].item() == pytest.approx(flow.transport_total.sum().item())


def test_the_cumulative_transport_along_a_models_path():
    sea = xs.sample.model().isel(time=0).neutral
    flow = sea.transport("sigma0", [-np.inf, 27, np.inf], path=[(210, -20), (210, -42)])
    total = sea.plot.transport(flow, "cumulative_transport").axes[0].lines[-1]
    assert total.get_ydata()[-1] == pytest.approx(flow.transport_total.sum().item() / 1e6)


def stations(lon):
    """Casts on common levels at these longitudes, each warmer than the last."""
    p = np.array([5.0, 50, 100, 200, 400, 700, 1000, 1500, 2000])
    temperature = 4 + 16 * np.exp(-p / (500 + 30 * np.arange(len(lon))[:, None]))
    at = "station", "pres"
    return xr.Dataset(
        {"CT": (at, temperature), "SA": (at, 35 + 0 * temperature)},
        {"pres": ("pres", p, {"units": "dbar"}), "lon": ("station", lon), "lat": 30.0},
    )


def test_levels_without_data_in_a_cast_are_white():
    ds = stations([330, 331, 332])
    ds["CT"][1, 2:7] = np.nan
    figure = ds.neutral.plot.section("temperature", cmap="viridis")
    assert all(has_colour(figure, 331, p, WHITE) for p in (60, 500, 1400))
    assert not any(has_colour(figure, 331, p, WHITE) for p in (30, 1700))


def test_casts_on_the_union_of_their_pressures_have_no_gaps():
    ds = stations([330, 331, 332, 333])
    apart = [ds.isel(station=[n]).assign_coords(pres=ds.pres + n) for n in range(4)]
    figure = xr.concat(apart, "station", join="outer").neutral.plot.section(cmap="viridis")
    assert not any(has_colour(figure, 331, p, WHITE) for p in (60, 500, 1400))


def test_velocities_lie_between_their_stations_and_none_crosses_a_gap():
    flow = stations([300, 301, 303, 340, 341]).neutral.geostrophic_transport("sigma0", [0, 40])
    figure = flow.neutral.plot.section("velocity", cmap="viridis")
    assert figure.axes[0].get_xlim() == pytest.approx((300, 341), abs=0.01)
    assert not any(has_colour(figure, lon, 200, WHITE) for lon in (300.5, 302.7, 340.5))
    assert all(has_colour(figure, lon, 200, WHITE) for lon in (303.3, 320, 339.7))
    total = flow.neutral.plot.transport(variable="cumulative_transport").axes[0].lines[-1]
    before, gap, after = total.get_ydata()[2:5]
    assert np.isnan(gap) and before == after


def test_a_name_that_starts_with_an_underscore_is_in_the_legend():
    ds = stations([330, 331, 332])
    figure = ds.neutral.plot.section(surfaces={"_mine": ds.neutral.surface("sigma0", 26)})
    (entry,) = figure.axes[0].get_legend().get_texts()
    assert entry.get_text().startswith("_mine")


def test_a_table_is_not_drawn_as_an_empty_section():
    def as_table(ds):
        return ds.to_dataframe().reset_index().to_xarray()

    with pytest.raises(xs.OceanError, match="arranged as profiles"):
        as_table(stations([330, 331])).neutral.plot.section()
    with pytest.raises(xs.OceanError, match="several columns"):
        as_table(stations([330])).neutral.plot.section()
