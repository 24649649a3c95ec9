"""
Three kinds of surface
======================

Surfaces of potential density, of neutral density and an ω-surface, all through 1500 dbar at 30°W
20°N. The maps show how far the first and the last are from neutral.
"""

import matplotlib.pyplot as plt

import xocean_surfaces as xs

ds = xs.sample.levitus()
omega = ds.neutral.omega(330.5, 20.5, 1500)
labels = {"σ₀": ds.neutral.sigma(0), "σ₂": ds.neutral.sigma(2000), "γⁿ": ds.neutral.gamma_n()}
surfaces = {}
for name, label in labels.items():
    value = ds.neutral.on_surface(omega, label).sel(lon=330.5, lat=20.5).item()
    surfaces[name] = ds.neutral.surface(label, value).drop_vars("surface")
surfaces["ω"] = omega.drop_vars("surface")

figure = plt.figure(figsize=(10, 7), layout="constrained")
upper, lower = figure.subfigures(2, 1)
ds.neutral.plot.section("salinity", lon=330.5, surfaces=surfaces, figure=upper)
ds.neutral.plot.compare(surfaces["σ₀"], surfaces["ω"], "epsilon", figure=lower)
for ax, title in zip(lower.axes, ["on the σ₀ surface", "on the ω-surface"], strict=False):
    ax.set_title(title, fontsize="medium")
figure.savefig("concepts.png", dpi=90)
