"""Figures against density, and of results that were saved without their data."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.calls import CALLS
from helpers.oceans import levitus, two_months
from matplotlib import pyplot
from numpy.testing import assert_allclose

import xocean_surfaces as xs

pytestmark = pytest.mark.thorough


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def saved(result, folder):
    result.to_netcdf(folder / "result.nc")
    return xr.load_dataset(folder / "result.nc")


def drawn(figure):
    """The centres of a section's rows and columns, and its values."""
    mesh = figure.axes[0].collections[1]
    corners = mesh.get_coordinates()
    x, y = corners[0, :, 0], corners[:, 0, 1]
    return (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, mesh.get_array().filled(np.nan)


def test_a_section_against_density():
    ds = levitus(4)
    cast = ds.sel(lon=330, lat=-20, method="nearest").neutral.state()
    sigma = gsw.sigma2(cast.salinity, cast.temperature).values
    surface = ds.neutral.surface("sigma2", 36.6)
    figure = ds.neutral.plot.section(
        "temperature", lon=float(cast.lon), y="sigma2", surfaces=surface, contours="pressure"
    )
    x, y, values = drawn(figure)
    column = values[:, abs(x - float(cast.lat)).argmin()]
    known = np.isfinite(sigma)
    wanted = np.interp(y, sigma[known], cast.temperature[known], left=np.nan, right=np.nan)
    both = np.isfinite(wanted + column)
    assert (
        abs(np.isfinite(wanted).sum() - both.sum()) <= 2 >= np.isfinite(column).sum() - both.sum()
    )
    assert_allclose(column[both], wanted[both], atol=0.1)
    ax = figure.axes[0]
    assert "kg" in ax.get_ylabel() and ax.yaxis_inverted()
    assert_allclose(np.nanmedian(ax.lines[0].get_ydata()), 36.6, atol=0.005)


@pytest.mark.parametrize("alone", [False, True])
def test_a_stack_is_drawn_against_its_own_coordinate(alone, tmp_path):
    ds = levitus(4)
    values = np.linspace(34, 37, ds.sizes[ds.neutral.sigma().dims[0]])  # as many as the levels
    surfaces = ds.neutral.surface("sigma2", values[::-1])
    layers = ds.neutral.layers("sigma2", [33, 34, 35, 36, 37])
    for result, name, dim in ((surfaces, "salinity", "surface"), (layers, "thickness", "layer")):
        source, field = (saved(result, tmp_path), name) if alone else (ds, result[name])
        x, y, picture = drawn(source.neutral.plot.section(field, lon=float(ds.lon[82])))
        assert_allclose(y, np.sort(result[dim]))
        wanted = result[name].sortby(dim).isel(lon=82).sel(lat=x[15], method="nearest")
        assert_allclose(picture[:, 15], wanted)


@pytest.mark.filterwarnings("ignore:.*(net flow|far from neutral|Ten cells)")
@pytest.mark.parametrize("name", CALLS)
def test_any_saved_result_plots_by_itself(name, tmp_path):
    ds = two_months().isel(time=0)
    result = saved(CALLS[name](ds.neutral), tmp_path)
    method, plot = name.partition(":")[0].replace("geostrophic_tr", "tr"), result.neutral.plot
    if hasattr(plot, method):
        figure = getattr(plot, method)()
    elif method == "trajectory":
        figure = plot.section(lat=0)
    elif any(str(dim).startswith(ds.neutral.sigma().dims[0]) for dim in result.dims):
        figure = plot.section(lon=330)
    else:
        figure = plot.map()
        assert np.isfinite(figure.axes[0].images[1].get_array()).any()
    figure.savefig(tmp_path / "figure.png", dpi=30)
    assert figure.axes[0].has_data()


def test_a_saved_surface_is_mapped_as_it_is_with_its_data(tmp_path):
    ds = levitus(4)
    surface = ds.neutral.surface("sigma2", 36.6)
    result = saved(surface, tmp_path)
    one, other = (
        figure.axes[0]
        for figure in (
            ds.neutral.plot.map(surface, "salinity"),
            result.neutral.plot.map("salinity"),
        )
    )
    assert one.get_title() == other.get_title() == "σ₂ = 36.6"
    for first, second in zip(one.images, other.images, strict=True):
        assert_allclose(first.get_array().filled(np.nan), second.get_array().filled(np.nan))
    with pytest.raises(xs.OceanError, match=r"no 'e_cab'.*the dataset that it came from"):
        result.neutral.plot.map(result, "e_cab")


def test_results_with_one_value_a_column_are_mapped_from_the_data():
    ds = levitus(4)
    layers = ds.neutral.layers("sigma2", [35, 36, 37])
    titles = [ax.get_title() for ax in ds.neutral.plot.map(layers).axes[:2]]
    assert titles == [
        f"σ₂ from {35 + n} to {36 + n}\nvolume {layers.volume_total[n]:.3g} m³" for n in (0, 1)
    ]
    for result in (ds.neutral.mixed_layer(), ds.neutral.basins()):
        assert np.isfinite(ds.neutral.plot.map(result).axes[0].images[1].get_array()).any()
