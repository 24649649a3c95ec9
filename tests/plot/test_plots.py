"""What the figures show, on every kind of grid."""

import io

import gsw
import numpy as np
import pytest
from cartopy import crs
from helpers import grids
from helpers.grids import mesh
from helpers.linear import linear
from helpers.oceans import levitus, smooth, two_months
from matplotlib import colors, pyplot
from matplotlib.text import Text
from numpy.testing import assert_allclose

import xocean_surfaces as xs

pytestmark = pytest.mark.thorough


@pytest.fixture(autouse=True)
def every_figure_renders():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).savefig(io.BytesIO(), dpi=30)
    pyplot.close("all")


def pixel(image, x, y):
    west, east, south, north = image.get_extent()
    rows, columns = image.get_array().shape
    column = int((x - west) % 360 / (east - west) * columns)
    return image.get_array()[int((y - south) / (north - south) * rows), column]


@pytest.mark.parametrize(
    "make",
    [
        lambda: smooth(*grids.tripolar("T", 1)[:2]),
        lambda: smooth(*grids.cubed_sphere()),
        lambda: mesh("fesom"),
    ],
)
def test_values_are_drawn_where_they_are(make):
    ds = make()
    image = ds.neutral.plot.map(800, "temperature").axes[0].images[-1]
    for lon, lat in ((179, 60), (-100, 70), (2, 55)):
        place = (ds.lon.copy(data=0 * ds.lon.data + x) for x in (lon, lat))
        assert_allclose(pixel(image, lon, lat), smooth(*place).CT.isel(level=8).mean(), atol=0.15)
    assert ds.neutral.plot.section(lat=60, surfaces=800).axes[0].lines[0].get_ydata().max() == 800


def test_land_comes_from_the_data_and_scales_fit_the_quantity():
    ds = levitus(4)
    surface = ds.neutral.omega(180, 0, 1000)
    ground, _ = ds.neutral.plot.map(surface).axes[0].images
    assert (pixel(ground, 90, 45), pixel(ground, 200, 0)) == (1, 0)
    norms = {
        v: ds.neutral.plot.map(surface, v).axes[0].images[1].norm
        for v in ("epsilon", "u_geo", "e_cab")
    }
    assert isinstance(norms["epsilon"], colors.LogNorm)
    assert norms["u_geo"].vmin == -norms["u_geo"].vmax
    assert norms["e_cab"].vmax == 0


def test_compare_has_a_pair_of_maps_for_each_surface_on_one_scale():
    ds = levitus(6)
    start = ds.neutral.surface("sigma2", [36, 36.6])
    axes = ds.neutral.plot.compare(start, ds.neutral.optimize(start)).axes[:4]
    titles = ["initial: σ₂ = 36", "optimised: ω from σ₂ = 36"]
    assert [ax.get_title() for ax in axes[:2]] == titles
    assert len({id(ax.images[1].norm) for ax in axes}) == 1


def test_the_charts():
    ds = two_months()
    plot, omega = ds.neutral.plot, ds.neutral.omega(180, 0, 1000, max_iter=2)
    lines = plot.convergence(omega).axes[0].lines
    assert_allclose(lines[1].get_ydata(), omega.error_history[1])
    assert lines[1].get_label().endswith("(not converged)")
    texts = [text.get_text() for text in plot.turner_diagram().axes[0].texts]
    assert_allclose(sum(float(text.split()[-1][:-1]) for text in texts), 100, atol=0.2)
    assert plot.distribution("gamma_n", [27]).axes[0].lines[0].get_xdata()[0] == 27
    regimes = ds.isel(time=0).neutral.plot.regimes(lon=330).axes[0].collections[-1].get_array()
    assert set(np.unique(regimes.compressed())) >= {1, 2, 3}


def test_planes_tracks_empty_surfaces_and_dollar_signs():
    ds, _ = linear()
    assert ds.neutral.plot.map(1000, "salinity").axes[0].get_xlabel() == "x (km)"
    track = levitus(4).isel(lon=50)
    track["dye"] = track.salinity.drop_attrs(deep=False).assign_attrs(long_name=r"$\nonsense{$")
    assert r"$\nonsense{$" in track.neutral.plot.section("dye").axes[1].get_ylabel()
    empty = levitus(9).neutral.surface("sigma0", 40)
    assert "no values: most of" in levitus(9).neutral.plot.map(empty, "slope").axes[0].get_title()


def test_mistakes():
    plot = two_months().neutral.plot
    with pytest.raises(xs.OceanError, match=r"isel\(time=0\)"):
        plot.section(lon=330)
    with pytest.raises(xs.OceanError, match="Did you mean 'e_cab'"):
        plot.map(500, "ecab")
    with pytest.raises(xs.OceanError, match="no convergence record"):
        plot.convergence(two_months().neutral.surface("sigma0", 27))


def flow():
    return two_months().isel(time=0)


SINGLE = {
    "map": lambda plot, **k: plot.map(500, **k),
    "section": lambda plot, **k: plot.section(lon=330, **k),
    "regimes": lambda plot, **k: plot.regimes(lon=330, **k),
    "turner_diagram": lambda plot, **k: plot.turner_diagram(**k),
    "distribution": lambda plot, **k: plot.distribution(**k),
    "convergence": lambda plot, **k: plot.convergence(flow().neutral.omega(180, 0, 500), **k),
    "ts": lambda plot, **k: plot.ts(**k),
    "overturning": lambda plot, **k: plot.overturning("sigma2", [34, 35, 36, 37], net="keep", **k),
    "transformation": lambda plot, **k: plot.transformation("sigma2", [34, 35, 36, 37], **k),
}


@pytest.mark.parametrize("name", SINGLE)
def test_each_plot_takes_axes_and_a_label(name):
    figure, (other, ax) = pyplot.subplots(1, 2)
    assert SINGLE[name](flow().neutral.plot, ax=ax, label=r"my $\own{$") is figure
    assert pyplot.get_fignums() == [figure.number]
    assert not other.has_data()
    assert figure.axes[1].has_data()
    assert any(r"my $\own{$" in text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize(
    ("projection", "land", "sea"),
    [
        ("south_polar", (90, -80), (200, -55)),
        ("north_polar", (90, 60), (180, 45)),
        ("robinson", (20, 10), (200, 0)),
        (crs.Orthographic(-30, 30), (10, 20), (320, 30)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_projections_put_land_and_values_in_their_places(projection, land, sea):
    ds = levitus(2)
    ax = ds.neutral.plot.map(ds.temperature.isel(depth=0), projection=projection).axes[0]

    def at(image, place):
        x, y = ax.projection.transform_point(*place, crs.PlateCarree())
        (west, east, south, north), (rows, columns) = image.get_extent(), image.get_array().shape
        row, column = (y - south) / (north - south) * rows, (x - west) / (east - west) * columns
        return image.get_array()[int(row), int(column)]

    assert (at(ax.images[0], land), at(ax.images[0], sea)) == (1, 0)
    wanted = ds.temperature[0].sel(lon=sea[0], lat=sea[1], method="nearest")
    assert_allclose(at(ax.images[1], sea), wanted, atol=1)


def test_the_ts_diagram_holds_the_volume_and_true_isopycnals():
    ds = levitus(6)
    ax = ds.neutral.plot.ts(p_ref=2000).axes[0]
    volume = ds.neutral.census("depth", [0, 1e4]).item()
    assert 0.98 * volume < ax.collections[0].get_array().sum() <= volume
    lines = ax.collections[1]
    assert_allclose(gsw.sigma2(*lines.get_paths()[5].vertices.T), lines.levels[5], atol=1e-3)
    dots = ds.neutral.plot.ts(color="sigma0").axes[0].collections[0]
    assert_allclose(gsw.sigma0(*dots.get_offsets().data.T), dots.get_array())


def test_overturning_and_transformation_are_in_sverdrups_by_region():
    sea, halves = flow().neutral, {"south": flow().lat < 0, "north": flow().lat > 0}
    rates = sea.transformation("sigma2", [34, 35, 36, 37], regions=halves)
    axes = sea.plot.transformation(rates).axes
    assert axes[1].get_title().startswith("north")
    assert_allclose(axes[1].lines[0].get_ydata(), rates.cabbeling.sel(region="north") / 1e6)
    found = sea.overturning("sigma2", [34, 35, 36, 37], net="keep")
    ax = sea.plot.overturning(found).axes[0]
    assert_allclose(ax.collections[0].zmax, found.overturning.max() / 1e6)
    assert ax.yaxis_inverted()
    with pytest.raises(xs.OceanError, match="one panel"):
        sea.plot.transformation(rates, ax=pyplot.subplots()[1])


def test_a_section_in_time_has_contours_gaps_and_distinct_lines():
    days = np.r_[0:100:10, 400:500:10]
    ds = levitus(2).isel(lat=60, lon=slice(80, 100)).rename(lon="cast").drop_vars("cast")
    ds = ds.assign_coords(time=("cast", np.datetime64("2020", "ns") + days.astype("m8[D]")))
    surfaces = ds.neutral.surface("sigma0", np.linspace(25, 27.6, 14))
    ax = ds.neutral.plot.section(x="time", surfaces=surfaces, contours={"sigma0": [27]}).axes[0]
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 14
    x, y = ax.lines[5].get_data()
    assert (x[np.isnan(y)] - x[0]).tolist() == [100, 390]
    ground, values, contours = ax.collections
    assert values.get_array().mask[:, 10:12].all()
    assert not ground.get_array()[:, 10:12].any()
    wanted = ds.neutral.surface("sigma0", 27).pressure.mean()
    assert_allclose(contours.get_paths()[0].vertices[:, 1].mean(), wanted, rtol=0.05)


def test_an_overturning_in_depth_and_on_a_stretched_axis():
    model, edges = xs.sample.model().isel(time=0), np.arange(23, 28.5, 0.1)
    found = model.neutral.overturning("sigma0", edges, with_depth=True, net="keep")
    ax = found.neutral.plot.overturning(y="depth").axes[0]
    assert ax.get_ylim() == (found.surface_depth.max(), 0)
    assert not ax.child_axes
    ax = found.neutral.plot.overturning().axes[0]
    assert_allclose(ax.get_ylim(), edges[[-1, 0]])
    room = np.diff(ax.yaxis.get_transform().transform(edges))
    assert room.argmax() == found.surface_depth.diff("surface").sum("latitude").argmax("surface")
    with pytest.raises(xs.OceanError, match="with_depth=True"):
        model.neutral.plot.overturning(found.drop_vars("surface_depth"), y="depth")


def test_a_large_net_flow_is_shown():
    found = flow().neutral.overturning("sigma2", [34, 35, 36, 37], net="keep")
    (strip,) = found.neutral.plot.overturning().axes[0].child_axes
    assert f"{abs(found.net_transport).max() / 1e6:.3g} Sv" in strip.get_title()


def test_transports_are_bars_in_the_usual_units():
    paths = {"channel": [(210, -20), (210, -42)], "north": [(180, 20), (240, 20)]}
    model = xs.sample.model().isel(time=0)
    found = model.neutral.transport("sigma0", [-np.inf, 26, 27, np.inf], path=paths, carry="heat")
    ax = found.neutral.plot.transport(variable="heat_transport").axes[1]
    widths = [bar.get_width() for bar in ax.patches]
    assert_allclose(widths, found.heat_transport.sel(section="north") / 1e15)
    assert ax.get_title().startswith("north")
    assert ax.get_xlabel() == "heat transport to the left of the path (PW)"
