"""
One CTD cast
============

From plain arrays to a cast's stratification and neutral density.
"""

import xarray as xr

import xocean_surfaces  # noqa: F401

# Made-up values, typical of the Atlantic off Portugal: Mediterranean water lies near 1100 dbar.
pressure = [5, 25, 75, 200, 500, 800, 1100, 1500, 2000, 3000]
temperature = [18.1, 18.08, 16.0, 13.8, 11.4, 11.0, 10.9, 7.0, 4.1, 2.8]
salinity = [36.3, 36.3, 36.2, 35.9, 35.6, 35.9, 36.15, 35.5, 35.08, 34.95]

cast = xr.Dataset(
    {"temperature": ("pressure", temperature), "salinity": ("pressure", salinity)},
    {"pressure": ("pressure", pressure, {"units": "dbar"}), "lon": -13.0, "lat": 38.0},
).neutral.configure(temperature_kind="insitu")

table = cast.neutral.turner(at="levels")
table["n2"] = cast.neutral.n2(at="levels")
table["gamma_n"] = cast.neutral.gamma_n()
table["regime"] = table.regime.copy(
    data=[table.regime.flag_meanings.split()[flag] for flag in table.regime.values]
)
print(table.reset_coords(drop=True).to_dataframe().to_string())
print(f"The mixed layer is {cast.neutral.mixed_layer().depth:.0f} m deep.")
print(f"gamma_n = 27.5 lies at {cast.neutral.surface('gamma_n', 27.5).pressure:.0f} dbar.")

cast.neutral.plot.ts(color="pressure").savefig("cast.png")
