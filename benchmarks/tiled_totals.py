"""The memory of rates and budgets with surface fluxes, on ten times the columns of a 1° ocean."""

import tracemalloc

import dask
import dask.array
import numpy as np
import xarray as xr

from . import common

ROWS, COLUMNS = 570, 1140
WHOLE, TILE = (ROWS, COLUMNS), (190, 190)


def finer(ds, steps, tile):
    """The first step, repeated in time and on a finer grid. Each chunk is made when it is read."""
    lat = (np.arange(ROWS) + 0.5) * 180 / ROWS - 90
    lon = (np.arange(COLUMNS) + 0.5) * 360 / COLUMNS
    time = ds.time.values[0] + np.arange(steps) * np.timedelta64(30, "D")
    north, east = {"units": "degrees_north"}, {"units": "degrees_east"}
    coords = {
        "time": time,
        "depth": ds.depth,
        "lat": ("lat", lat, north),
        "lon": ("lon", lon, east),
        "lat_v": ("lat_v", lat + 90 / ROWS, north),
        "lon_u": ("lon_u", lon + 180 / COLUMNS, east),
    }

    def lazily(values):
        coarse = values.values[0]

        def chunk(block_info):
            *_, rows, columns = (np.arange(*span) for span in block_info[None]["array-location"])
            return coarse[None].take(rows * 180 // ROWS, -2).take(columns * 360 // COLUMNS, -1)

        shape = steps, *coarse.shape[:-2], ROWS, COLUMNS
        chunks = dask.array.core.normalize_chunks((1, *coarse.shape[:-2], *tile), shape)
        meta = np.empty((0,) * len(shape), coarse.dtype)
        data = dask.array.map_blocks(chunk, chunks=chunks, dtype=coarse.dtype, meta=meta)
        return values.dims, data, values.attrs

    return xr.Dataset({name: lazily(v) for name, v in ds.items() if v.ndim > 2}, coords)


def peak_megabytes(result):
    tracemalloc.start()
    result.compute(scheduler="synchronous")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:,.0f}"


def main(means, snapshots, edges):
    def transformation(ds, _):
        return ds.neutral.transformation("sigma2", edges, heat_flux="hfds", water_flux="wfo")

    def budget(ds, ends):
        return ds.neutral.budget("sigma2", edges, snapshots=ends)

    def without_sea_level(ds, ends):
        return budget(ds, ends.drop_vars("zos"))

    def measured(call, steps, tile):
        return peak_megabytes(call(finer(means, steps, tile), finer(snapshots, steps + 1, tile)))

    common.header("peak MB", "one chunk, one step", "18 tiles, one step", "18 tiles, six steps")
    for name, call in (
        ("`transformation`", transformation),
        ("`budget`", budget),
        ("`budget` without a sea level", without_sea_level),
    ):
        common.row(name, measured(call, 1, WHOLE), measured(call, 1, TILE), measured(call, 6, TILE))
