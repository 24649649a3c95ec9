"""Global dia-surface transports against density, with maps.

python examples/transports.py [MODEL.nc]

Cabbeling and thermobaricity are from Levitus. Helicity needs velocities, so it is added if you
give a global model's file that has them. Writes transports.png.
"""

import sys

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import xocean_surfaces as xs

DENSITIES, MAPPED = np.arange(250, 282, 2) / 10, 27.4
PIN = 188, 4


def transports(ds):
    """On the ω-surfaces that have these neutral densities in the central Pacific."""
    omega = ds.neutral.optimize(ds.neutral.surface("gamma_n", DENSITIES), pin=PIN)
    return ds.neutral.diapycnal(omega, diffusivity=1000).where(omega.converged)


levitus = xs.sample.levitus()
found = transports(levitus)
terms = {"e_cab": (levitus, found), "e_therm": (levitus, found)}
if sys.argv[1:]:
    model = xr.open_dataset(sys.argv[1]).isel(time=0, missing_dims="ignore")
    terms["e_hel"] = model, transports(model)

figure = Figure(figsize=(11, 3.6 * len(terms)), layout="constrained")
table = {}
for row, (name, (ds, flow)) in zip(figure.subfigures(len(terms)), terms.items(), strict=True):
    left, right = row.subfigures(1, 2, width_ratios=(1, 2))
    table[name] = sverdrups = flow[f"{name}_transport_total"].to_series() / 1e6
    axes = left.subplots()
    axes.plot(sverdrups, DENSITIES, "o-")
    axes.axvline(0, color="grey", lw=0.5)
    axes.set(xlabel=f"upward transport by {name} (Sv)", ylabel="γⁿ (kg m⁻³)", ylim=(28.1, 24.9))
    ds.neutral.plot.map(flow[name].sel(surface=MAPPED), figure=right)

print(xr.Dataset(table).to_dataframe().round(3))
figure.savefig("transports.png", dpi=110)
