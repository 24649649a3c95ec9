"""Real runs of five models. Two of MITgcm have the answers that the model took at every step."""

import contextlib
import functools
import json
import re

import numpy as np
import pytest
import xarray as xr

from .oceans import ROOT, SHARED, rms

RUNS = SHARED / "runs"
CUTS = ROOT / "tests" / "data" / "runs"
MANUAL = ROOT / "docs" / "models"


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


def regions(lon, lat):
    box = (lon > 280) & (lon < 340) & (lat > 20) & (lat < 60)
    return {"global": lat > -90, "south": lat < -30, "box": box}


def convergence(fluxes, x=None, y=None, r=None):
    """Of fluxes through the cells' west, south and top faces; the last is positive up."""
    total = 0
    if x:
        east, north = fluxes[x].values.astype(float), fluxes[y].values.astype(float)
        total = east - np.roll(east, -1, -1) - np.diff(north, axis=-2, append=0)
    return total + np.diff(fluxes[r].values.astype(float), axis=1, append=0)


def own_terms(run="a"):
    """The keywords of `budget` for MITgcm's own files, as each run's README gives its terms."""
    ds, fluxes = opened("means", run), opened("fluxes", run)

    def tendency(values, tracer):
        units = {"TH": "degC m^3/s", "SLT": "psu.m^3/s"}[tracer]
        return xr.DataArray(values, ds.THETA.coords, ds.THETA.dims, attrs={"units": units})

    terms = {
        "restoring": ("TRELAX", "SRELAX"),
        "advection": [],
        "vertical_diffusion": [],
        "neutral_diffusion": [],
    }
    for c, diagonal in (("TH", "GM_KwzTz"), ("SLT", "GM_KwzSz")):
        advection = convergence(fluxes, f"ADVx_{c}", f"ADVy_{c}", f"ADVr_{c}")
        if run == "b":
            advection[:, 0] -= (fluxes[f"W{c}MASS"][:, 0] * ds.rA).values
        redi = convergence(fluxes, r=diagonal)
        neutral = convergence(fluxes, f"DFxE_{c}", f"DFyE_{c}", f"DFrE_{c}") + redi
        terms["advection"].append(tendency(advection, c))
        terms["neutral_diffusion"].append(tendency(neutral, c))
        terms["vertical_diffusion"].append(tendency(convergence(fluxes, r=f"DFrI_{c}") - redi, c))
    keywords = {"heat_flux": ["oceQnet", "oceFreez"], "salt_flux": "oceSflux", "tendencies": terms}
    if run == "b":
        virtual = (-35 * ds.oceFWflx).rename("virtual").assign_attrs(units="g m-2 s-1")
        terms["surface_water"] = None, virtual
        return keywords
    depth = -ds.Zl.values[:, None, None]
    reaching = (0.62 * np.exp(-depth / 0.6) + 0.38 * np.exp(-depth / 20)) * (depth <= 200)
    reaching = reaching * (ds.hFacC.values > 0)
    moved = -np.diff(reaching, axis=0, append=0) - (depth == 0)
    light = ds.THETA.copy(data=ds.oceQsw.values[:, None] * moved).rename("light")
    terms["surface_heat"] = light.drop_attrs(deep=False).assign_attrs(units="W m-2"), None
    return keywords | {"water_flux": "oceFWflx"}


def as_the_manual_opens(model, where):
    """The means and the snapshots, by the lines on that model's page."""
    (lines,) = re.findall(
        "```python\n(.*?)```", (MANUAL / f"{model}.md").read_text("utf-8"), re.DOTALL
    )
    scope = {}
    with contextlib.chdir(where):
        exec(lines, scope)
    return scope["ds"], scope["ends"]


def folder(run):
    """The cuts in tests/data have one period. A name such as "mom6 whole" is the whole run."""
    name, *whole = run.split()
    if not whole:
        return CUTS / name
    if not RUNS.exists():
        pytest.skip("needs the shared data")
    return RUNS / name


@functools.cache
def as_in_manual(run):
    """The means and the snapshots."""
    name = run.split()[0]
    model = {"cs32": "mitgcm", "mom6_c": "mom6"}.get(name, name)
    ds, ends = as_the_manual_opens(model, folder(run))
    if name == "mom6_c":
        ds = ds.neutral.configure(eos="wright97-full", heat_capacity=3925)
    return ds.load(), ends.load()
