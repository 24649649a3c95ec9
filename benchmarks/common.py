"""The data, the clock, and the peers as black boxes."""

import importlib.util
import subprocess
import sys
import time
from pathlib import Path

import gsw
import numpy as np

ROOT = Path(__file__).parents[1]


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def seconds(job, budget=0.5):
    """The least time of a call, repeated for about ``budget`` seconds."""
    times, end = [], time.perf_counter() + budget
    while not times or time.perf_counter() < end:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def installed(name):
    return importlib.util.find_spec(name) is not None


def child(code, **options):
    """Run Python in a new process; give its wall time and what it printed."""
    start = time.perf_counter()
    command = [sys.executable, "-W", "ignore", "-c", code]
    done = subprocess.run(
        command, cwd=ROOT, check=True, text=True, stdout=subprocess.PIPE, **options
    )
    return time.perf_counter() - start, done.stdout


def _contiguous(ds):
    return ds.assign(
        {name: values.copy(data=np.ascontiguousarray(values)) for name, values in ds.items()}
    )


def levitus(per_degree=1, levels=None):
    """Levitus, interpolated linearly to a finer grid."""
    import xocean_surfaces as xs

    ds = xs.sample.levitus()
    if levels:
        ds = ds.interp(depth=np.interp(np.linspace(0, 19, levels), np.arange(20), ds.depth))
    if per_degree > 1:
        ds = ds.pad(lon=1, mode="wrap").assign_coords(
            lon=("lon", np.arange(-0.5, 361), ds.lon.attrs)
        )
        fine = (np.arange(360 * per_degree) + 0.5) / per_degree
        ds = ds.interp(lon=fine).interp(lat=fine[: 180 * per_degree] - 90)
    return _contiguous(ds)


def in_time(ds, steps):
    """Steps that warm a little, each stored in full."""
    import xarray as xr

    warmer = [
        ds.assign(temperature=ds.temperature.copy(data=ds.temperature.values + np.float32(n / 100)))
        for n in range(steps)
    ]
    return _contiguous(xr.concat(warmer, "time"))


def teos10(ds):
    """SA, CT and p in full, with neutralocean's settings."""
    state = ds.neutral.state()
    state["pressure"] = state.pressure.copy(data=pressures(ds))
    return _contiguous(state).neutral.configure(interp="linear", mixed_layer=None)


def pressures(ds):
    p = gsw.p_from_z(-ds.depth.values[:, None, None], ds.lat.values[:, None])
    return np.broadcast_to(p, ds.salinity.shape[-3:])


def levels_last(*arrays):
    return [np.ascontiguousarray(np.moveaxis(np.asarray(a), 0, -1)) for a in arrays]


def peer_grid(rows):
    from neutralocean.grid.rectilinear import build_grid

    step = np.pi / rows
    lat = (np.arange(rows)[:, None] + 0.5) * step - np.pi / 2
    dy = 6.371e6 * step
    return build_grid(
        (rows, 2 * rows), (False, True), dy, dy * np.cos(lat), dy * np.cos(lat - step / 2), dy
    )


def peer_omega(s, t, p, grid, start=1000.0):
    from neutralocean.surface import omega_surf

    return omega_surf(s, t, p, grid, (len(s) // 2, len(s)), start, output=False)[2]


def peer_sigma(s, t, p):
    from neutralocean.surface import potential_surf

    return potential_surf(s, t, p, ref=1000.0, isoval=1 / 1032.0, diags=False, output=False)[2]
