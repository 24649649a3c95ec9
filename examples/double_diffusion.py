"""
Double diffusion in the Levitus climatology
===========================================
"""

import matplotlib.pyplot as plt

import xocean_surfaces as xs

ds = xs.sample.levitus()
turner, ratios = ds.neutral.turner(), ds.neutral.isopycnal_ratios(p_ref=2000)
figure, axes = plt.subplot_mosaic("ab;cc", figsize=(12, 7.5), layout="constrained")
ds.neutral.plot.census(ds.neutral.census(turner.regime), ax=axes["a"])
ds.neutral.plot.map(ds.neutral.surface("gamma_n", 26.8), "turner_angle", ax=axes["b"])
ds.neutral.plot.section(ratios.temperature_gradient_ratio, lon=330, ax=axes["c"])
figure.savefig("double_diffusion.png", dpi=90)
