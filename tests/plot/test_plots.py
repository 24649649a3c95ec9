"""What the figures show, on every kind of grid."""

import io

import numpy as np
import pytest
from helpers import grids
from helpers.grids import mesh
from helpers.linear import linear
from helpers.oceans import levitus, smooth, two_months
from matplotlib import colors, pyplot
from numpy.testing import assert_allclose

import xocean_surfaces as xs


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
    assert levitus(9).neutral.plot.map(empty, "slope").axes[0].texts[0].get_text() == "no values"


def test_mistakes():
    plot = two_months().neutral.plot
    with pytest.raises(xs.OceanError, match=r"isel\(time=0\)"):
        plot.section(lon=330)
    with pytest.raises(xs.OceanError, match="Did you mean 'e_cab'"):
        plot.map(500, "ecab")
    with pytest.raises(xs.OceanError, match="no convergence record"):
        plot.convergence(two_months().neutral.surface("sigma0", 27))
