"""Each source of the cells' thicknesses."""

import numpy as np
import pytest
import xarray as xr
from helpers.oceans import SHARED, levitus, needs_data
from numpy.testing import assert_allclose

import xocean_surfaces as xs

INTERFACES = np.array([0, 12, 30, 70.0])
CELLS = np.diff(INTERFACES)


def model():
    ds = levitus(30).isel(depth=[0, 1, 2])
    return ds.assign_coords(depth=("depth", [5, 20, 48.0], ds.depth.attrs))


def height(ds):
    found = ds.neutral.layers("depth", [-np.inf, np.inf]).thickness
    return found.isel(layer=0), found.cell_thickness


def full(ds, values):
    return (xr.DataArray(values, dims="depth") + xr.zeros_like(ds.salinity.drop_attrs())).variable


SOURCES = {
    "the bounds ends": lambda ds: ds.assign(
        ends=(("depth", "nv"), np.c_[INTERFACES[:-1], INTERFACES[1:]])
    ).assign_coords(depth=ds.depth.assign_attrs(bounds="ends")),
    "the interfaces z_i": lambda ds: ds.assign_coords(z_i=INTERFACES),
    "thkcello": lambda ds: ds.assign(thkcello=full(ds, CELLS)),
    "e3t_0": lambda ds: ds.assign(e3t_0=(("t", "z", "lat", "lon"), full(ds, CELLS).data[None])),
    "dz": lambda ds: ds.assign(dz=("depth", 100 * CELLS, {"units": "centimeters"})),
    "mine": lambda ds: ds.assign(mine=("depth", CELLS)).neutral.configure(thickness="mine"),
}


@pytest.mark.parametrize("source", SOURCES)
def test_each_source_is_used_and_named(source):
    ds = SOURCES[source](model())
    for data in (ds, ds.isel(depth=slice(None, None, -1)).chunk(lon=5)):
        found, said = height(data)
        assert (found.max(), said) == (70, source)
        assert_allclose(
            data.neutral.layers("depth", [0, 12, 40]).thickness.max(["lon", "lat"]), [12, 28]
        )
    assert f"thickness    {source}" in repr(ds.neutral)


def test_without_any_the_cells_meet_halfway_and_the_result_says_so():
    found, said = height(model())
    assert (found.max(), said) == (48 + 18, "estimated from the levels")  # levels at the middles
    assert height(levitus(30).isel(depth=slice(3)))[0].max() == 25


def test_thicknesses_that_do_not_fit_the_levels_are_refused():
    with pytest.raises(xs.OceanError, match="drop_vars"):
        height(model().assign(dz=("depth", CELLS / 2)))
    ds = model().assign(ends=(("depth", "nv"), np.ones((3, 2))))
    with pytest.raises(xs.OceanError, match="do not fit the bounds ends"):
        height(ds.assign_coords(depth=ds.depth.assign_attrs(bounds="ends")))


@needs_data
@pytest.mark.parametrize("keep_interfaces", [True, False])
def test_roms_fills_the_column_from_the_floor_to_the_free_surface(keep_interfaces):
    ds = xr.load_dataset(SHARED / "files" / "roms_nordic4km" / "Nordic_subset.nc")
    ds = ds if keep_interfaces else ds.drop_dims("s_w")
    wanted = (ds.zeta + ds.h).where(ds.mask_rho > 0.5)
    assert_allclose(height(ds)[0], wanted, rtol=1e-4)


@needs_data
def test_nemo_5_keeps_its_thickness_on_dimensions_of_its_own():
    ds = xr.load_dataset(next((SHARED / "files" / "nemo5_gyre").glob("*grid_T.nc")))
    found, said = height(ds)
    assert said == "e3t"
    assert_allclose(found.fillna(0), np.where(ds.soce > 0, ds.e3t, 0).sum(axis=1), rtol=1e-6)
