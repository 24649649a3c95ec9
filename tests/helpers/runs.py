"""Two real runs of MITgcm, with the answers that the model took at every step."""

import functools
import json

import xarray as xr

from .oceans import SHARED, rms

RUNS = SHARED / "runs"


@functools.cache
def opened(name, run="a"):
    ds = xr.load_dataset(RUNS / run / f"{name}.nc").drop_attrs(deep=False)
    return ds if name == "online" else ds.neutral.configure(eos="jmd95", boussinesq=1035)


@functools.cache
def expected():
    """The same formulas applied to run a's means, by separate code."""
    return json.loads((RUNS / "a" / "expected.json").read_text())


def edges():
    return expected()["edges"]


def misfit(ours, theirs, unit=1e6):
    """The RMS difference of two arrays with their axes in one order."""
    ours, theirs = (getattr(values, "values", values) for values in (ours, theirs))
    assert ours.shape == theirs.shape
    assert not (ours != ours).any()
    return rms(ours - theirs) / unit
