"""A path or a region reads only the data beside it, and gives what the whole ocean would."""

import dask.array
import numpy as np
import pytest
import xarray as xr
from helpers import grids
from helpers.calls import EDGES, heat
from helpers.oceans import smooth, two_months

import xocean_surfaces as xs
from xocean_surfaces.calc.totals import continuity
from xocean_surfaces.ocean import windows

pytestmark = pytest.mark.thorough


def with_flow(ds, **settings):
    random, ds = np.random.default_rng(0), ds.assign(dz=("level", np.full(21, 100.0)))
    flow = {name: (ds.SA.dims, random.normal(0, 0.1, ds.SA.shape)) for name in "uv"}
    return ds.assign(flow).neutral.configure(**settings)


def rolled():
    ds = xs.sample.model().isel(time=0)
    return ds.roll(lon_u=7, roll_coords=True).isel(lat_v=slice(None, None, -1))


OCEANS = {
    "lon and lat": lambda: two_months().isel(time=0),
    "rolled faces": rolled,
    "T fold": lambda: with_flow(
        smooth(*grids.tripolar("T", 1)[:2]), stagger="C", stagger_side="northeast"
    ),
    "F fold, B grid": lambda: with_flow(
        smooth(*grids.tripolar("F", 0)[:2]), stagger="B", stagger_side="northeast"
    ),
    "tiles": lambda: with_flow(smooth(*grids.cubed_sphere())),
    "mesh": lambda: with_flow(grids.mesh("ugrid nodes")),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", OCEANS)
def test_the_same_as_from_the_whole_ocean(name, seed, monkeypatch):
    ds = OCEANS[name]()
    label = ds.neutral.sigma(2000)
    lon, lat = xr.broadcast(label.lon, label.lat)
    wet = np.flatnonzero(label.notnull().any(set(label.dims) - set(lon.dims)).transpose(*lon.dims))
    at = [wet[lat.values.flat[wet].argmax()], wet[0], np.random.default_rng(seed).choice(wet)][seed]
    x, y = lon.values.flat[at], lat.values.flat[at]
    region = (abs((lon - x + 180) % 360 - 180) < 14) & (abs(lat - y) < 12)
    step = -9 if y > lat.mean() else 9
    edges, sea, cuts = np.nanquantile(label, [0, 0.3, 0.6, 1]), ds.neutral, []

    def totals():
        return [
            sea.census(label, edges, regions=region).to_dataset(),
            sea.transport("sigma2", edges, into=region, carry="heat"),
            sea.transport("sigma2", edges, path=[(x - 15, y + step), (x + 15, y + step / 20)]),
            sea.overturning("sigma2", edges, regions=region, with_depth=True, net="keep"),
            sea.transformation("sigma2", edges, regions=region, vertical_diffusivity=1e-5),
        ]

    monkeypatch.setattr(continuity, "require_balanced_columns", lambda _: None)  # a random flow
    around = windows.around
    monkeypatch.setattr(windows, "around", lambda *a: cuts.append(around(*a)) or cuts[-1])
    found = totals()
    assert all(cuts)
    monkeypatch.setattr(windows, "around", lambda *_: {})
    for one, other in zip(found, totals(), strict=True):
        xr.testing.assert_allclose(one, other, rtol=1e-9, atol=1e-3)


@pytest.mark.parametrize("name", ["e3t_0", "mine"])
def test_a_grid_file_on_dimensions_of_its_own_is_cut_too(name):
    ds = with_flow(smooth(*grids.tripolar("T", 1)[:2])).drop_vars("dz")
    thin = np.random.default_rng(0).uniform(90, 110, ds.SA.shape)
    ds[name] = [f"mesh_{dim}" for dim in ds.SA.dims], thin
    ds = ds.neutral.configure(thickness=name) if name == "mine" else ds
    region = (ds.lat < 70) & (abs(ds.lon % 360 - 180) < 30)
    found = ds.neutral.census("depth", [0, 1e4], regions=region)
    wanted = ds.neutral.census("depth", [0, 1e4], regions=region.chunk())
    assert found.cell_thickness == name
    xr.testing.assert_allclose(found, wanted)


def test_a_blank_step_has_no_overturning_in_a_region():
    ds = two_months()
    ds = ds.assign(salinity=ds.salinity.where(ds.time == ds.time[0]))
    found = ds.neutral.overturning("sigma2", EDGES, regions=ds.lon > 290, net="keep").overturning
    assert found[0].notnull().any()
    assert found[1].isnull().all()


def test_a_producers_flux_keeps_its_sign_in_a_region():
    ds = two_months()
    ds["sowaflup"] = (1e-5 + 0 * ds.u.isel(depth=0, drop=True)).drop_attrs(deep=False)
    ds["sowaflup"].attrs["units"] = "kg m-2 s-1"
    found, wanted = (
        ds.neutral.transformation("sigma0", [24, 26], water_flux=flux, regions=ds.lat < 0)
        for flux in (ds.sowaflup, "sowaflup")
    )
    xr.testing.assert_equal(found, wanted)


class Counted:
    """An array in a file, which notes how many values are read from it."""

    def __init__(self, values):
        self.values, self.read = values, 0
        self.shape, self.dtype, self.ndim = values.shape, values.dtype, values.ndim

    def __getitem__(self, index):
        self.read += self.values[index].size
        return self.values[index]


@pytest.mark.parametrize(
    ("call", "most"),
    [
        (lambda ds: ds.neutral.transport("sigma2", EDGES, path=[(292, -54), (300, -65)]), 0.03),
        (
            lambda ds: ds.neutral.budget(
                "sigma2",
                EDGES[1:],
                regions=ds.lat < -60,
                tendencies={"total": (heat(ds), (heat(ds) / 1e9).assign_attrs(units="psu m/s"))},
            ),
            0.25,
        ),
        (lambda ds: ds.neutral.census("sigma2", EDGES, regions=ds.lat < -60), 0.25),
        (
            lambda ds: ds.neutral.overturning(
                "gamma_n", EDGES, regions=abs(ds.lon - 330) < 20, net="keep"
            ),
            0.2,
        ),
        (
            lambda ds: ds.neutral.transformation(
                "sigma2", EDGES, heat_flux=heat(ds), diffusivity=None
            ),
            0.051,
        ),
    ],
)
def test_how_much_of_a_file_is_read(call, most):
    ds = two_months(3).copy()
    ds = ds.assign(u=0 * ds.u, v=0 * ds.v)  # a flow that conserves volume
    files = {name: Counted(ds[name].values) for name in ("salinity", "temperature", "u", "v")}
    for name, values in files.items():
        ds[name].data = dask.array.from_array(values, (1, -1, -1, -1), name=False)
    call(ds).compute(scheduler="synchronous")
    assert files["salinity"].read > 0
    assert max(one.read / one.values.size for one in files.values()) < most


def test_an_overturning_on_rows_reads_no_u():
    ds = two_months().copy()
    u = Counted(ds.u.values)
    ds["u"].data = dask.array.from_array(u, name=False)
    assert ds.neutral.overturning("sigma2", EDGES, net="keep").compute().overturning.notnull().any()
    assert u.read == 0
