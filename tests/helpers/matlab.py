"""An ocean in the layout of the MATLAB toolbox's input."""

import numpy as np

from .oceans import levitus


def toolbox(full=False):
    ds = levitus(18)  # as many longitudes as levels
    s, p, lats, longs = (ds[name].values for name in ("salinity", "depth", "lat", "lon"))
    found = {"s": s, "t": ds.temperature.values, "p": p[:, None], "lats": lats, "longs": longs}
    if full:
        found["longs"], found["lats"] = np.meshgrid(longs, lats)
        found["p"] = p[:, None, None] + np.zeros(s.shape)
    return found
