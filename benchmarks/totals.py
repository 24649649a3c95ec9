"""Totals by class, against the few lines of gsw and xhistogram or xgcm that users would write.

The ocean is four steps at 1° with 50 levels, as a model writes it, in memory.
"""

import tempfile
from pathlib import Path

import dask.callbacks
import gsw
import numpy as np
import xarray as xr
from xhistogram.xarray import histogram

import xocean_surfaces as xs
from xocean_surfaces.ocean import Ocean

from . import common, eddies, tiled_totals
from .speed import compare

SIGMA, GAMMA = np.linspace(30, 37.5, 76), np.linspace(21, 28.5, 76)
SALINITIES, TEMPERATURES = np.linspace(31, 38.5, 76), np.linspace(-2, 31, 76)
DRAKE = [(-68, -54), (-60, -65)]
TERMS = {
    "vertical_diffusion": ("opottempdiff", "osaltdiff"),
    "neutral_diffusion": ("opottemppmdiff", "osaltpmdiff"),
}
METRES, SECONDS, RHO, CP = 111_195.0, 30 * 86400, 1035.0, 3992.0
BOTH = "gsw, xhistogram"


def model(ocean, steps=4):
    """The means of some months, with a flow and tendencies, and the snapshots at their ends."""
    ocean = ocean.astype(np.float32).transpose("depth", "lat", "lon")
    days = 30.0 * np.arange(steps + 1)
    dates = np.datetime64("2001-01-01") + days.astype("timedelta64[D]")
    ends = common.in_time(ocean, steps + 1).assign_coords(time=dates)
    means = common.in_time(ocean, steps).assign_coords(time=dates[1:] - np.timedelta64(15, "D"))
    means["time_bnds"] = ("time", "bounds"), np.c_[dates[:-1], dates[1:]]
    means["time"].attrs["bounds"] = "time_bnds"
    for ds in (means, ends):
        ds["temperature"].attrs = {"standard_name": "sea_water_potential_temperature"}
        ds["temperature"].attrs["units"] = "degC"
    ends["zos"] = (0 * ends.salinity.isel(depth=0, drop=True)).drop_attrs(deep=False)
    random, dims = np.random.default_rng(0), means.salinity.dims
    wet = means.salinity.values * 0 + 1

    def noise(size, like=wet):
        return size * like * random.standard_normal(like.shape, np.float32)

    means = means.assign_coords(
        lat_v=("lat_v", means.lat.values + 0.5, {"units": "degrees_north"}),
        lon_u=("lon_u", means.lon.values + 0.5, {"units": "degrees_east"}),
    )
    speed = {"units": "m s-1"}
    dz = Ocean(means).cells.thickness.values.astype(np.float32)[:, None, None]

    def baroclinic(axis):
        """Noise with no depth mean on any face, so that it conserves volume."""
        flow = noise(0.01, wet * np.roll(wet, -1, axis))
        height = np.nansum(0 * flow + dz, 1, keepdims=True).clip(1)
        return flow - np.nansum(flow * dz, 1, keepdims=True) / height

    means["uo"] = (*dims[:3], "lon_u"), baroclinic(3), speed
    means["vo"] = (*dims[:2], "lat_v", "lon"), baroclinic(2), speed
    surface = "time", "lat", "lon"
    means["hfds"] = surface, noise(50, wet[:, 0]), {"units": "W m-2", "positive": "down"}
    means["wfo"] = surface, noise(3e-5, wet[:, 0]), {"units": "kg m-2 s-1", "positive": "down"}
    for heat, salt in TERMS.values():
        means[heat] = dims, noise(5), {"units": "W m-2"}
        means[salt] = dims, noise(1e-7), {"units": "kg m-2 s-1"}
    return means, ends


class Peer:
    """Each job from the same variables. Only the sizes of the cells are made beforehand."""

    def __init__(self, ds, ends):
        self.ds, self.ends, z = ds, ends, ds.depth.values
        self.outer = np.r_[0, (z[1:] + z[:-1]) / 2, z[-1]]
        self.dz = xr.DataArray(np.diff(self.outer), dims="depth")
        self.area = np.cos(np.radians(ds.lat)) * METRES**2

    def teos10(self, ds):
        s = gsw.SA_from_SP(ds.salinity, gsw.p_from_z(-ds.depth, ds.lat), ds.lon, ds.lat)
        return s, gsw.CT_from_pt(s, ds.temperature)

    def sigma(self, ds):
        return gsw.sigma2(*self.teos10(ds)).rename("sigma")

    def on_faces(self, sigma, dim):
        return sigma.copy(
            data=(sigma.values + np.roll(sigma.values, -1, sigma.dims.index(dim))) / 2
        )

    def northward(self):
        ds = self.ds
        flow = ds.vo * self.dz * (np.cos(np.radians(ds.lat_v)) * METRES)
        return xr.DataArray(flow.fillna(0).values, ds.salinity.coords)

    def overturning(self):
        label, flow = self.on_faces(self.sigma(self.ds), "lat"), self.northward()
        return histogram(label, bins=[SIGMA], weights=flow, dim=["depth", "lon"]).cumsum(
            "sigma_bin"
        )

    def census(self):
        s, t = self.teos10(self.ds)
        volume, dims = self.area * self.dz, ["depth", "lat", "lon"]
        bins = [SALINITIES, TEMPERATURES]
        return histogram(s.rename("s"), t.rename("t"), bins=bins, weights=volume, dim=dims)

    def layers(self):
        import xgcm

        ds = self.ds[["salinity", "temperature"]].assign_coords(outer=self.outer)
        coords = {"Z": {"center": "depth", "outer": "outer"}}
        grid = xgcm.Grid(ds, coords=coords, padding="extend", autoparse_metadata=False)
        sigma = self.sigma(ds)
        dz = (self.dz + 0 * sigma).rename("dz")
        thickness = grid.transform(dz, "Z", SIGMA, target_data=sigma, method="conservative")
        return thickness, (thickness * self.area).sum(["lat", "lon"])

    def budget(self):
        """South of 30°S: the storage, the inflow, and each term."""
        ds, (s, t), dims = self.ds, self.teos10(self.ds), ["depth", "lat", "lon"]
        sigma, area = gsw.sigma2(s, t).rename("sigma"), self.area * (ds.lat < -30)
        rho, alpha, beta = gsw.rho_alpha_beta(s, t, 2000)
        by_heat, by_salt = -rho * alpha / (RHO * CP), rho * beta * (1000 / RHO)

        def binned(label, weights):
            over = [dim for dim in dims if dim in label.dims]
            return histogram(label, bins=[SIGMA], weights=weights.fillna(0), dim=over)

        terms = [binned(self.sigma(self.ends), area * self.dz).diff("time") / SECONDS]
        row = {"lat": -30.5}
        terms.append(binned(self.on_faces(sigma, "lat").sel(row), self.northward().sel(row)))
        for heat, salt in TERMS.values():
            terms.append(binned(sigma, (by_heat * ds[heat] + by_salt * ds[salt]) * area))
        for rate in (by_heat[:, 0] * ds.hfds, -by_salt[:, 0] * s[:, 0] / 1000 * ds.wfo):
            terms.append(binned(sigma[:, 0], rate * area))
        return terms


def jobs(ds, ends):
    """Each job's name, our call, the peer's name and its call."""
    sea, peer = ds.neutral, Peer(ds, ends)
    fluxes = {"heat_flux": "hfds", "water_flux": "wfo", "diffusivity": None}

    def census():
        state = sea.state()
        return sea.census([state.salinity, state.temperature], [SALINITIES, TEMPERATURES])

    same = "its `overturning`", peer.overturning
    return [
        ("`overturning` in σ₂", lambda: sea.overturning("sigma2", SIGMA), BOTH, peer.overturning),
        ("`census` by S_A and Θ", census, BOTH, peer.census),
        ("`layers` in σ₂", lambda: sea.layers("sigma2", SIGMA), "gsw, xgcm", peer.layers),
        ("`overturning` in γⁿ", lambda: sea.overturning("gamma_n", GAMMA), *same),
        ("`transport`, Drake Passage", lambda: sea.transport("sigma2", SIGMA, path=DRAKE), *same),
        ("`transformation`, surface", lambda: sea.transformation("sigma2", SIGMA, **fluxes), *same),
        (
            "`budget` in σ₂, south of 30°S",
            lambda: sea.budget("sigma2", SIGMA, snapshots=ends, regions=ds.lat < -30),
            BOTH,
            peer.budget,
        ),
        (
            "the same, globally",
            lambda: sea.budget("sigma2", SIGMA, snapshots=ends),
            BOTH,
            peer.budget,
        ),
    ]


def from_netcdf(ds):
    """An overturning from a compressed file, against only reading its three variables."""
    names = ["salinity", "temperature", "vo"]
    encoding = {
        name: {"zlib": True, "complevel": 1, "chunksizes": (1, *ds[name].shape[1:])}
        for name in names
    }
    with tempfile.TemporaryDirectory() as folder, dask.config.set(scheduler="synchronous"):
        path = Path(folder) / "means.nc"
        ds[names].drop_encoding().to_netcdf(path, encoding=encoding)

        def overturning():
            with xr.open_dataset(path, chunks={"time": 1}) as lazy:
                lazy.neutral.overturning("sigma2", SIGMA).compute()

        def reading():
            with xr.open_dataset(path) as stored:
                for step in range(stored.sizes["time"]):
                    stored.isel(time=step).load()

        overturning()
        turns = [(common.seconds(overturning), common.seconds(reading)) for _ in range(3)]
    ours, only_reading = np.min(turns, axis=0)
    common.header("from compressed netCDF", "ours", "only reading", "ours over that")
    times = f"{ours * 1e3:,.0f} ms", f"{only_reading * 1e3:,.0f} ms"
    common.row("`overturning` in σ₂", *times, f"{ours / only_reading:.2f}")


def tasks_a_step():
    """How many tasks dask runs for each further time step of the sample, reading included."""
    means = xs.sample.model()
    snapshots = xs.sample.model(snapshots=True)
    calls = {
        "`overturning` with heat": lambda ds, _: ds.neutral.overturning(
            "sigma2", SIGMA, carry="heat"
        ),
        "`budget`": lambda ds, ends: ds.neutral.budget("sigma2", SIGMA, snapshots=ends),
    }

    def count(call, steps):
        ds = means.isel(time=slice(steps)).chunk(time=1)
        result = call(ds, snapshots.isel(time=slice(steps + 1)).chunk(time=1))
        tasks = []
        with dask.callbacks.Callback(pretask=lambda key, *_: tasks.append(key)):
            result.compute(scheduler="synchronous")
        return len(tasks)

    common.header("on the sample", "dask tasks a step")
    for name, call in calls.items():
        common.row(name, count(call, 2) - count(call, 1))


def main():
    levitus = model(common.levitus(levels=50))
    for name, data in (("Levitus", levitus), ("with eddies", model(eddies.ocean(1, 50).compute()))):
        common.header(name, "ours", "peer", "its time", "ratio")
        for job in jobs(*data):
            compare(*job)
    from_netcdf(levitus[0])
    tasks_a_step()
    tiled_totals.main(*levitus, SIGMA)
