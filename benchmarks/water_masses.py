"""Layers beside xgcm's conservative transform, and the cost of the other totals."""

import gsw
import numpy as np
import xarray as xr

from . import common
from .speed import compare


def layers(per_degree, levels):
    """Both start from one labelled field, and give the thickness of 50 classes."""
    import xgcm

    ds = common.teos10(common.levitus(per_degree, levels)).drop_vars("pressure")
    ds["sigma"], edges = ds.neutral.sigma(2000), np.linspace(32, 37.2, 51)
    z = ds.depth.values
    outer = np.r_[0, (z[1:] + z[:-1]) / 2, z[-1]]
    ds = ds.assign_coords(outer=outer)
    ds["dz"] = xr.DataArray(np.diff(outer), dims="depth").where(ds.sigma.notnull())
    ds["dz"] = ds.dz.transpose(*ds.sigma.dims).drop_attrs(deep=False)
    coords = {"Z": {"center": "depth", "outer": "outer"}}
    grid = xgcm.Grid(ds, coords=coords, padding="extend", autoparse_metadata=False)
    compare(
        f"`layers`, 50 classes, {ds.depth.size} levels",
        lambda: ds.neutral.layers("sigma", edges),
        "xgcm",
        lambda: grid.transform(ds.dz, "Z", edges, target_data=ds.sigma, method="conservative"),
    )

    def whole_job():
        """From S_A and Θ to each layer's thickness, volume and mean salinity."""
        sigma = gsw.sigma2(ds.salinity, ds.temperature)
        thickness, content = (
            grid.transform(values, "Z", edges, target_data=sigma, method="conservative")
            for values in (ds.dz, (ds.dz * ds.salinity).rename("content"))
        )
        volume = thickness * np.cos(np.radians(ds.lat)) * 111_195**2
        return volume.sum(["lat", "lon"]), content / thickness

    compare(
        f"the same with the label, volumes and a mean, {ds.depth.size} levels",
        lambda: ds.neutral.layers("sigma2", edges, mean="salinity"),
        "gsw, xgcm",
        whole_job,
    )


def transformation():
    ds, edges = common.levitus(), np.arange(24, 28.3, 0.1)
    start = ds.neutral.surface("sigma1", 32)
    ds.neutral.transformation("gamma_n", edges)
    compare(
        "`optimize`",
        lambda: ds.neutral.optimize(start),
        "`transformation` in γⁿ",
        lambda: ds.neutral.transformation("gamma_n", edges),
    )


def main():
    common.header("job", "ours", "peer", "its time", "ratio")
    layers(1, None)
    layers(1, 75)
    transformation()
