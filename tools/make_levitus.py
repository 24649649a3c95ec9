"""Make the package's sample from the Levitus climatology in Debian's ferret-datasets.

python tools/make_levitus.py /usr/share/ferret-vis/data/levitus_climatology.cdf
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

TARGET = Path(__file__).parents[1] / "xocean_surfaces" / "data" / "levitus.nc"
DESCRIPTIONS = {
    "temperature": ("sea_water_temperature", "in-situ temperature", "degC"),
    "salinity": ("sea_water_practical_salinity", "Practical Salinity", "1"),
    "depth": ("depth", "depth", "m"),
    "lat": ("latitude", "latitude", "degrees_north"),
    "lon": ("longitude", "longitude", "degrees_east"),
}


def main(source: str) -> None:
    names = {"TEMP": "temperature", "SALT": "salinity"}
    names |= {"ZAXLEVITR": "depth", "YAXLEVITR": "lat", "XAXLEVITR": "lon"}
    ds = xr.load_dataset(source)[["TEMP", "SALT"]].rename(names).drop_encoding()
    ds = ds.assign_coords(lon=ds.lon % 360).sortby("lon")
    for name, values in DESCRIPTIONS.items():
        ds[name].attrs = dict(zip(("standard_name", "long_name", "units"), values, strict=True))
    for name, axis in (("depth", "Z"), ("lat", "Y"), ("lon", "X")):
        ds[name].attrs["axis"] = axis
        ds[name].encoding["_FillValue"] = None
    ds.depth.attrs["positive"] = "down"
    ds.attrs = {
        "Conventions": "CF-1.8",
        "title": "Levitus (1982) annual climatology, 1 degree",
        "institution": "NOAA",
        "source": "levitus_climatology.cdf, as distributed with NOAA PMEL's Ferret",
        "references": "Levitus, S., 1982: Climatological Atlas of the World Ocean. "
        "NOAA Professional Paper 13.",
        "license": "public domain",
        "history": "Annotated, and packed to 0.001, by tools/make_levitus.py of xocean_surfaces",
    }
    packing = {"dtype": "int16", "_FillValue": np.int16(-32768), "zlib": True, "complevel": 9}
    packing |= {"scale_factor": 0.001, "add_offset": 20.0}
    ds.to_netcdf(TARGET, encoding=dict.fromkeys(ds.data_vars, packing))


if __name__ == "__main__":
    main(sys.argv[1])
