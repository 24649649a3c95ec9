"""An eddying ocean of any size, made chunk by chunk: Levitus, heaved and stirred by eddies.

Interpolating Levitus alone gives a field so smooth that it flatters a solver.
"""

import dask.array
import numba
import numpy as np
import xarray as xr

import xocean_surfaces as xs

WAVES = np.random.default_rng(0).uniform([-1, -1, 0], [1, 1, 2 * np.pi], (2, 12, 3))
HEAVE, STIRRING = 80.0, 1.0  # RMS, in metres at 500 m and in degrees of latitude


def eddies(waves, lon, lat):
    """A field with an RMS of 1, and wavelengths from about 3°."""
    east, north, phase = np.rint(120 * waves[:, :1]), 120 * waves[:, 1:2], waves[:, 2:]
    along, across = east * np.radians(lon), north * np.radians(lat) + phase
    field = np.cos(across).T @ np.cos(along) - np.sin(across).T @ np.sin(along)
    return field / np.sqrt(len(waves) / 2)


@numba.njit(nogil=True)
def sampled(values, levels, floor, depth, lon, lat, heave, stirring):
    found = np.full((depth.size, lat.size, lon.size), np.nan, np.float32)
    shape = np.minimum(depth / 500, (500 / depth) ** 0.2)
    for j in range(lat.size):
        for i in range(lon.size):
            bottom = floor[int(lat[j] + 90), int(lon[i])]
            x, y = lon[i] - 0.5 + 360, min(max(lat[j] + stirring[j, i] + 89.5, 0), 178.999)
            west, east, row, a, b = int(x) % 360, int(x + 1) % 360, int(y), x % 1, y % 1
            cast = (1 - b) * ((1 - a) * values[row, west] + a * values[row, east])
            cast += b * ((1 - a) * values[row + 1, west] + a * values[row + 1, east])
            n = 0
            for k in range(np.searchsorted(depth, bottom)):
                z = depth[k] + heave[j, i] * shape[k]
                while n < levels.size - 2 and levels[n + 1] < z:
                    n += 1
                share = (z - levels[n]) / (levels[n + 1] - levels[n])
                found[k, j, i] = cast[n] + share * (cast[n + 1] - cast[n])
    return found


def block(lat, lon, values, levels, floor, depth):
    heave, stirring = (eddies(waves, lon, lat) for waves in WAVES)
    return sampled(values, levels, floor, depth, lon, lat, HEAVE * heave, STIRRING * stirring)


def filled(values):
    """A field on (lat, lon, depth), with each level carried sideways into the land."""
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(np.isnan(values), [1, 1, 1e3], False, True)
    return values[tuple(nearest)]


def ocean(per_degree, levels, chunk=540):
    """Lazy float32 practical salinity and potential temperature, on (depth, lat, lon)."""
    coarse = xs.sample.levitus().neutral.configure(eos="jmd95").neutral.state()
    coarse = coarse.transpose("lat", "lon", "depth")
    depth = 2 + 4900 * np.linspace(0, 1, levels) ** 2
    floor = coarse.depth.where(coarse.salinity.notnull()).max("depth").fillna(0).values
    lon = (np.arange(360 * per_degree) + 0.5) / per_degree
    lat = lon[: 180 * per_degree] - 90
    ds = xr.Dataset(coords={"depth": depth, "lat": lat, "lon": lon})
    for name in ds.coords:
        ds[name].attrs = coarse[name].attrs
    axes = dask.array.from_array(lat, chunk), "y", dask.array.from_array(lon, chunk), "x"
    for name in ("salinity", "temperature"):
        given = {"values": filled(coarse[name].values), "levels": coarse.depth.values}
        data = dask.array.blockwise(
            block, "zyx", *axes, new_axes={"z": levels}, meta=np.empty((0, 0, 0), np.float32),
            floor=floor, depth=depth, **given,
        )  # fmt: skip
        attrs = {key: coarse[name].attrs[key] for key in ("standard_name", "units")}
        ds[name] = ("depth", "lat", "lon"), data, attrs
    return ds
