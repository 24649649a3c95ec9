"""Write tests/data/xwmt.json: xwmt's transformations of the model sample, in σ₀.

xwmt needs an older xgcm than the tests do, so run this in an environment of its own, with xwmt
and netCDF4.
"""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr
import xgcm
import xwmt

ROOT = Path(__file__).parents[1]
EDGES = np.arange(23, 28.3, 0.25)
TERMS = {
    "surface_heat": ("hfds", None),
    "surface_water": (None, "vsf"),
    "restoring": ("hfcorr", "vsfcorr"),
    "vertical_diffusion": ("ocontempdiff", "osaltdiff"),
    "neutral_diffusion": ("ocontemppmdiff", "osaltpmdiff"),
}

ds = xr.load_dataset(ROOT / "xocean_surfaces" / "data" / "model.nc", decode_times=False)
ds = ds.drop_vars(["uo", "vo", "umo", "vmo", "time_bnds", "lat_v", "lon_u"]).astype(float)
ds["h"] = ds.lev_bnds.diff("bnds").squeeze(drop=True) + 0 * ds.so
ds = ds.assign_coords(lev_i=np.unique(ds.lev_bnds)).drop_vars("lev_bnds").rename(lat="y", lon="x")
ds = ds.assign_coords(lat=ds.y + 0 * ds.x, lon=0 * ds.y + ds.x)
budgets = {"mass": {"thickness": "h", "lhs": {}, "rhs": {}}}
for n, (tracer, name) in enumerate({"heat": "bigthetao", "salt": "so"}.items()):
    budgets[tracer] = {"lambda": name, "lhs": {}, "rhs": {}}
    for term, pair in TERMS.items():
        values = 0 * ds.so if pair[n] is None else ds[pair[n]]
        values = values if "lev" in values.dims else values * (ds.lev == ds.lev[0])
        ds[f"{term}_of_{tracer}"] = (values * ds.areacello).transpose(*ds.so.dims)
        budgets[tracer]["rhs"][term] = f"{term}_of_{tracer}"
axes = {"X": {"center": "x"}, "Y": {"center": "y"}, "Z": {"center": "lev", "outer": "lev_i"}}
grid = xgcm.Grid(
    ds, coords=axes, metrics={("X", "Y"): "areacello"}, boundary="extend", autoparse_metadata=False
)
peer = xwmt.WaterMassTransformations(grid, budgets, cp=3991.868, rho_ref=1024, method="xhistogram")
found = peer.integrate_transformations("sigma0", bins=EDGES)
answers = {term: found[term].transpose("time", ...).round().values.tolist() for term in TERMS}
record = {"xwmt": version("xwmt"), "edges": EDGES.tolist(), "kg s-1 toward lighter water": answers}
(ROOT / "tests" / "data" / "xwmt.json").write_text(json.dumps(record) + "\n")
