"""Layers beside xgcm's conservative transform, and the cost of the other totals."""

import numpy as np
import xarray as xr

from . import common
from .speed import compare


def layers(per_degree, levels):
    """Both start from one labelled field, and give the thickness of 50 classes."""
    import xgcm

    ds = common.teos10(common.levitus(per_degree, levels))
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


def transformation():
    ds, edges = common.levitus(), np.arange(24, 28.3, 0.1)
    start = ds.neutral.surface("sigma1", 32)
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
