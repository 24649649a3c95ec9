"""
Transformation by basin
=======================

The flow across neutral density surfaces that cabbeling and thermobaricity drive in Levitus, by two
routes: from neutral links between casts (lines), and as totals on surfaces (dots).
"""

import matplotlib.pyplot as plt
import numpy as np

import xocean_surfaces as xs

ds = xs.sample.levitus().thin(lon=2, lat=2)
north = ds.lat > -30
pacific_edge = np.where(ds.lat > 17, 260, np.where(ds.lat > 9, 275, 290)) + 0 * ds.lat
basins = {
    "Southern": ~north,
    "Atlantic": north & ((ds.lon > pacific_edge) | (ds.lon < 20)),
    "Indian": north & (ds.lat < 30) & (ds.lon > 20) & (ds.lon < 110),
    "Pacific": north & (ds.lat < 66) & (ds.lon > 110) & (ds.lon < pacific_edge),
}

rates = ds.neutral.transformation("gamma_n", np.linspace(25, 28, 16), regions=basins)
surfaces = ds.neutral.surface("gamma_n", rates.layer.values)
totals = ds.neutral.diapycnal(surfaces, regions=basins)

figure = ds.neutral.plot.transformation(rates)
for ax, basin in zip(figure.axes, basins, strict=True):
    for line, term in zip(list(ax.lines), ["e_cab", "e_therm"], strict=True):
        upward = totals[f"{term}_transport_total"].sel(region=basin) / 1e6
        ax.plot(rates.layer, -upward, "o", color=line.get_color(), markersize=3)
figure.savefig("transports.png", dpi=110)
print(f"Cabbeling peaks at {rates.cabbeling.sum('region').max() / 1e6:.1f} Sv.")
plt.show()
