"""Other packages, run as black boxes, and our data in their layouts."""

import cf_xarray  # noqa: F401
import gsw
import numpy as np
import pytest
import xarray as xr

from .oceans import cchdo, levitus, mitgcm


def peer(module):
    return pytest.importorskip(f"neutralocean.{module}")


def plain(ds):
    return ds.neutral.configure(interp="linear", mixed_layer=None)


def arrays(ds):
    return [np.array(a.transpose(..., "depth"), order="C") for a in ds.neutral.state().values()]


def datasets(name):
    if name == "cchdo":
        return cchdo()
    return {"levitus": lambda: levitus(3), "mitgcm": mitgcm}[name]()


def original_labels(ds):
    """γⁿ and its two error bars from CSIRO's program."""
    original = pytest.importorskip("pygamma_n")
    state = ds.neutral.state()
    level = next(dim for dim in ("depth", "Z", "N_LEVELS") if dim in state.dims)
    arrays = xr.broadcast(*state.values(), state.cf["longitude"], state.cf["latitude"])
    arrays = [array.transpose(..., level) for array in arrays]
    sa, ct, p, lon, lat = (array.values.reshape(-1, ds.sizes[level]) for array in arrays)
    water = gsw.SP_from_SA(sa, p, lon, lat), gsw.t_from_CT(sa, ct, p), p
    found = original.gamma_n(*water, lon[:, 0] % 360, lat[:, 0])
    return [arrays[0].copy(data=np.ma.filled(x, np.nan).reshape(arrays[0].shape)) for x in found]
