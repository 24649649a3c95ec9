"""Make the package's neutral density atlas, and the reference labels of the tests.

    pip install pygamma-n    # needs gfortran and netCDF-Fortran
    python tools/make_gamma_atlas.py

The casts are Levitus's. Their labels are results of running the program of Jackett and McDougall
(1997), by courtesy of CSIRO, as a black box. Nothing is read from its own atlas.
"""

import json
from pathlib import Path

import gsw
import numpy as np
import pygamma_n
import xarray as xr

import xocean_surfaces as xs
from xocean_surfaces.calc.density.gamma_n import SHIPPED
from xocean_surfaces.kernels.column.gamma_n_atlas import LATITUDES, LONGITUDES
from xocean_surfaces.kernels.column.gamma_n_extrapolation import SALT_PER_KELVIN
from xocean_surfaces.kernels.seawater.absolute_salinity import UPS

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "gamma_n.json"
PRESSURES = np.r_[0:40:10, 50:150:25, 150:300:50, 300:1500:100, 1500, 1750, 2000:5501:500] * 1.0
LEAST_RISE = 2e-4  # kg m⁻³ from one bottle to the next


def original(s, t, p, lon, lat):
    """γⁿ and its error bars. The program is unreliable from 356°E to 360°E, so stay west of it."""
    lon = 355.999 if lon == 356 else lon
    found = pygamma_n.gamma_n(*(np.atleast_1d(x).astype(float) for x in (s, t, p)), lon, lat)
    return [np.ma.filled(x, np.nan) for x in found]


def density(s, t, p, at):
    return gsw.rho(s * UPS, gsw.CT_from_t(s * UPS, t, p), at)


def cast_at(levitus, lon, lat):
    """The deepest of the columns round a node, on the atlas's pressures, and made stable."""
    near = levitus.sel(lon=np.array([lon - 0.5, lon + 0.5]) % 360, lat=[lat - 0.5, lat + 0.5])
    s, t = (near[name].values.reshape(-1, 4) for name in ("salinity", "temperature"))
    count = np.isfinite(s).sum(axis=0)
    n, depth = count.max(), levitus.depth.values
    if n < 2:
        return None
    p = PRESSURES[depth[n - 1] >= PRESSURES]
    s, t = (gsw.pchip_interp(depth[:n], x[:n, count == n].mean(axis=1), p) for x in (s, t))
    for k in range(1, p.size):
        pair = slice(k - 1, k + 1)
        rise = np.diff(density(s[pair], t[pair], p[pair], p[pair].mean())).item()
        s[k] += max(LEAST_RISE - rise, 0) / 0.77
    return s, t, p


def labelled(s, t, p, lon, lat):
    """A cast's labels, the bend of the label between its bottles, and b beyond its two ends."""
    label = original(s, t, p, lon, lat)[0]
    n = np.isfinite(label).cumprod().sum()
    if n < 2:
        return None
    s, t, p, label = s[:n], t[:n], p[:n], label[:n]
    middle = original(*((x[1:] + x[:-1]) / 2 for x in (s, t, p)), lon, lat)[0]
    bend = np.nan_to_num(4 * ((label[1:] + label[:-1]) / 2 - middle))
    ends = []
    for k, warming, salting in ((0, 1.5, 0), (-1, -0.3, 0.3 * SALT_PER_KELVIN)):
        probe = s[k] + salting, t[k] + warming, p[k]
        change = density(*probe, p[k]) - density(s[k], t[k], p[k], p[k])
        ends.append((original(*probe, lon, lat)[0].item() - label[k]) / change)
    return {"s": s, "t": t, "gamma": label, "a": bend, "b": np.nan_to_num(ends, nan=1.0)}


def make_atlas(levitus):
    coords = {"lat": LATITUDES, "lon": LONGITUDES, "pressure": PRESSURES}
    blank = xr.DataArray(np.nan, coords, list(coords))
    atlas = xr.Dataset({name: blank.copy(deep=True) for name in ("s", "t", "gamma", "a")})
    atlas["b"] = ("lat", "lon", "end"), np.ones((LATITUDES.size, LONGITUDES.size, 2))
    for j, i in np.ndindex(LATITUDES.size, LONGITUDES.size):
        cast = cast_at(levitus, LONGITUDES[i], LATITUDES[j])
        found = cast and labelled(*cast, LONGITUDES[i], LATITUDES[j])
        for name, values in (found or {}).items():
            atlas[name].values[j, i, : values.size] = values
    described = {
        "s": "Practical Salinity",
        "t": "in-situ temperature in degC",
        "gamma": "neutral density anomaly in kg m-3",
        "a": "coefficient of r(r - 1) in the label, a fraction r of the way to the next level",
        "b": "change of label with locally referenced density, above and below the cast",
    }
    for name, text in described.items():
        atlas[name].attrs["long_name"] = text
    atlas.attrs = {
        "title": "xocean_surfaces atlas 1, of Levitus (1982) casts",
        "references": "Jackett, D. R. and T. J. McDougall, 1997: A neutral density variable for "
        "the world's oceans. J. Phys. Oceanogr. 27, 237-263.",
        "acknowledgement": "The labels are results of CSIRO's neutral density program. The casts "
        "are public-domain data of NOAA.",
    }
    encoding = {name: {"dtype": "f4"} for name in described}
    atlas.to_netcdf(SHIPPED, format="NETCDF3_CLASSIC", engine="scipy", encoding=encoding)


def make_reference(levitus):
    places = {
        "North Atlantic": (320.5, 35.5), "South Atlantic": (335.5, -30.5),
        "North Pacific": (190.5, 42.5), "South Pacific": (230.5, -25.5), "Indian": (75.5, -10.5),
        "Southern": (110.5, -58.5), "Weddell": (322.5, -67.5), "Caribbean": (279.5, 10.5),
        "Gulf of Panama": (278.5, 6.5), "south of Java": (110.5, -10.5),
        "Sea of Japan": (134.5, 39.5), "Bellingshausen": (290.5, -66.5),
    }  # fmt: skip
    rows = []
    for name, (lon, lat) in places.items():
        cast = levitus.sel(lon=lon, lat=lat).dropna("depth")
        s, t, p = cast.salinity.values, cast.temperature.values, cast.depth.values
        bottles = {f"level {k}": (s[k], t[k], p[k]) for k in (7, p.size - 2)}
        bottles["above the atlas"] = s[0] - 0.2, t[0] + 2, 0.0
        bottles["below the atlas"] = s[-1] + 0.03, t[-1] - 0.4, p[-1]
        for what, bottle in bottles.items():
            values = [lon, lat, *bottle, *np.ravel(original(*bottle, lon, lat))]
            rows.append(json.dumps([f"{name}, {what}", *np.round(values, 5).tolist()]))
    head = {
        "credit": "Results of CSIRO's program of Jackett and McDougall (1997), on Levitus's data",
        "columns": ["name", "lon", "lat", "s", "t", "p", "gamma", "lower", "upper"],
    }
    REFERENCE.write_text(json.dumps(head)[:-1] + ', "rows": [\n' + ",\n".join(rows) + "\n]}\n")


if __name__ == "__main__":
    make_atlas(xs.sample.levitus())
    make_reference(xs.sample.levitus())
