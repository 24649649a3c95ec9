"""After any cut, thinning or gap, a total is unchanged in what it still covers, NaN, or refused."""

import functools

import numpy as np
import pytest
import xarray as xr

import xocean_surfaces as xs

pytestmark = pytest.mark.filterwarnings("ignore::xocean_surfaces.OceanWarning")
EDGES = np.arange(33, 37.1, 0.5)
LATITUDES = [-30, -10, 10, 30]
AXES = {"lat": "lat_v", "lon": "lon_u"}


@functools.cache
def sample():
    return xs.sample.model().isel(time=[0])


def cut(ds, random):
    dim = random.choice([*AXES, "lev"])
    first = 0 if dim == "lev" else random.integers(0, 8)
    kept = slice(first, ds.sizes[dim] - random.integers(1, 8))
    return ds.isel({dim: kept, AXES.get(dim, dim): kept})


def thin(ds, random):
    dim = random.choice([*AXES, "lev"])
    return ds.thin(dict.fromkeys((dim, AXES.get(dim, dim)), int(random.integers(2, 4))))


def coarsen(ds, random):
    dim = random.choice([*AXES])
    return ds.coarsen(dict.fromkeys((dim, AXES[dim]), int(random.integers(2, 4)))).mean()


def pad(ds, random):
    more = np.arange(1, random.integers(2, 4)) * 2
    return ds.reindex({dim: np.r_[ds[dim], ds[dim][-1].item() + more] for dim in ("lat", "lat_v")})


def outer_join(ds, random):
    dim = random.choice([*AXES, "lev"])
    name = random.choice(["so", "bigthetao"])
    moved = ds[name].assign_coords({dim: ds[dim].copy(data=ds[dim].values + 1e-5)})
    return xr.merge([ds.drop_vars(name), moved], join="outer", compat="override")


def mask(ds, random):
    name = random.choice(["vmo", "umo", "hfds", "ocontempdiff", "osalttend"])
    return ds.assign({name: ds[name].where(random.random(ds[name].shape) > 0.002)})


def without_areas(ds):
    return ds.drop_vars("areacello")


def totals(sea, covered):
    """``covered`` is the part of the grid that is left, as a region."""
    return {
        "overturning": lambda: sea.overturning(
            "sigma2", EDGES, latitudes=LATITUDES, regions=covered, carry="heat"
        )[["overturning", "heat_transport"]],
        "inflow": lambda: sea.transport("sigma2", EDGES, into=covered & (sea._ds.lat < 1))[
            ["transport_total"]
        ],
        "budget": lambda: sea.budget("sigma2", EDGES, regions=covered)[
            ["storage", "inflow", "surface_heat", "vertical_diffusion", "residual"]
        ],
    }


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("damage", [cut, thin, coarsen, pad, outer_join, mask])
def test_a_total_is_unchanged_or_nan_or_refused(damage, seed):
    whole = sample()
    ds = damage(whole, np.random.default_rng(seed))
    ds = without_areas(ds) if seed % 2 else ds
    covered = whole.lat.isin(ds.lat) & whole.lon.isin(ds.lon) if damage is cut else whole.lat > -90
    right = totals((without_areas(whole) if seed % 2 else whole).neutral, covered)
    for name, call in totals(ds.neutral, ds.lat > -90).items():
        try:
            result = call()
        except xs.OceanError:
            assert damage not in (pad, mask), name
            continue
        for key, values in right[name]().items():
            error = abs(result[key].variable - values.variable).fillna(0).max()
            assert error <= 2e-3 * abs(values).max() + 1, (name, key)
