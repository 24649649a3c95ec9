"""How far 0.0001 K of noise moves each surface, label and total.

It runs on Levitus, and on the files that XOCEAN_SURFACES_FILES lists, separated by colons.
"""

import os
from pathlib import Path

import numpy as np
import xarray as xr

from . import common

GAMMAS = [25.0, 26.5, 27.1, 27.5, 27.8, 28.0, 28.1, 28.15, 28.2]
SIGMAS = [45.0, 45.5, 45.8, 45.88, 45.92, 45.95, 46.0]
SV = 1e6


def results(ds, base):
    """Each result, in the unit that its name gives."""
    sea = ds.neutral
    starts = {"γⁿ": sea.surface("gamma_n", GAMMAS), "σ₄": sea.surface("sigma4", SIGMAS)}
    found = {
        "γⁿ, kg m⁻³": sea.gamma_n(),
        "γ^ω, kg m⁻³": sea.gamma_omega(),
        "γ^ω with a base, kg m⁻³": sea.gamma_omega(base=base),
    }
    layers = sea.layers("gamma_n", GAMMAS)
    found["volume of γⁿ layers, 10¹⁵ m³"] = layers.volume_total.rename(layer="surface") / 1e15
    rates = sea.transformation("gamma_n", GAMMAS).rename(layer="surface")
    found |= {f"{term} by links, Sv": rates[term] / SV for term in ("cabbeling", "thermobaricity")}
    found["neutral slope, 10⁻³"] = 1e3 * sea.neutral_slope().neutral_slope
    found["spice, K"] = sea.state().neutral.heave_spice("temperature", base.neutral.state()).spice
    if "UVEL" in ds:
        start = sea.surface("gamma_n", [26.5, 27.5])
        found["ω of least flow, dbar"] = sea.optimize(start, minimize="flow").pressure
        found["overturning in γⁿ, Sv"] = sea.overturning("gamma_n", GAMMAS).overturning / SV
    for name, start in starts.items():
        omega = sea.optimize(start)
        found[f"{name} surfaces, dbar"] = start.pressure
        found[f"ω from {name}, dbar"] = omega.pressure
        flow = sea.diapycnal(omega)
        for term in sorted({"e_cab", "e_therm", "e_hel"} & set(flow)):
            found[f"{term} on ω from {name}, Sv"] = flow[f"{term}_transport_total"] / SV
    return found


def sweep(name, ds):
    variable = next(v for v in ds.data_vars if str(v).lower() in ("temperature", "theta", "temp"))
    noise = np.random.default_rng(0).normal(0, 1e-4, ds[variable].shape)
    noisy = ds.assign({variable: ds[variable].copy(data=ds[variable].values + noise)})
    base = ds.assign(gamma_omega=ds.neutral.gamma_omega())
    before, after = results(ds, base), results(noisy, base)
    for key, values in before.items():
        change = abs(after[key] - values)
        within = [dim for dim in change.dims if dim != "surface"]
        quantiles = (
            change.quantile([0.5, 0.99, 1], within) if within else change + xr.DataArray([0] * 3)
        )
        worst = quantiles.max("surface") if "surface" in change.dims else quantiles
        common.row(name, key, *(f"{x:.2g}" for x in worst.values))


def main():
    common.header("data", "change at the worst density of", "median", "99th percentile", "largest")
    sweep("Levitus", common.levitus())
    for path in filter(None, os.environ.get("XOCEAN_SURFACES_FILES", "").split(":")):
        sweep(Path(path).stem, xr.load_dataset(path).isel(time=0, missing_dims="ignore"))
