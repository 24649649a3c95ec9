"""
The flow through a cruise's bottles: ``python cruise.py p02.csv``
=================================================================
"""

import sys

import matplotlib.pyplot as plt

import xocean_surfaces as xs

ds = xs.open_files(sys.argv[1]).neutral.profiles()
flow = ds.neutral.geostrophic_transport("gamma_n", [20, 26.5, 27.6, 28.5])
figure, axes = plt.subplots(3, figsize=(10, 10), layout="constrained")
ds.neutral.plot.section("salinity", contours="gamma_n", ax=axes[0])
flow.neutral.plot.section("velocity", limits=(-0.2, 0.2), ax=axes[1])
flow.neutral.plot.transport(variable="cumulative_transport", ax=axes[2])
figure.savefig("cruise.png", dpi=90)
