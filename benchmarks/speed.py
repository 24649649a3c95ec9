"""Warm public calls on one thread, against each peer on the same data."""

import time

import gsw
import numpy as np

from . import common
from .common import levels_last, peer_grid, peer_omega, peer_sigma, seconds


def compare(job, ours, peer, theirs):
    ours()
    mine = other = np.inf
    end = time.perf_counter() + 10
    while time.perf_counter() < end:  # in turns, so that a busy moment slows both
        mine, other = min(mine, seconds(ours)), min(other, seconds(theirs))
    mine = min(mine, seconds(ours))
    common.row(job, f"{mine * 1e3:,.0f} ms", peer, f"{other * 1e3:,.0f} ms", f"{other / mine:.3g}×")


def omega(ds):
    return ds.neutral.omega(ds.lon[ds.lon.size // 2].item(), ds.lat[ds.lat.size // 2].item(), 1000)


def sigma(ds):
    return ds.neutral.surface("sigma1", 32)


def water_column():
    ds = common.teos10(common.levitus())
    s, t, p = (ds[name].values for name in ("salinity", "temperature", "pressure"))
    compare("`turner`", ds.neutral.turner, "gsw", lambda: gsw.Turner_Rsubrho(s, t, p))
    compare("`n2`", ds.neutral.n2, "gsw", lambda: gsw.Nsquared(s, t, p, ds.lat.values[:, None]))


def surfaces(per_degree, name):
    ds = common.teos10(common.levitus(per_degree))
    casts, grid = levels_last(ds.salinity, ds.temperature, ds.pressure), peer_grid(180 * per_degree)
    if per_degree == 1:
        peer_sigma(*casts), peer_omega(*casts, grid)
    compare(f"σ surface, {name}", lambda: sigma(ds), "neutralocean", lambda: peer_sigma(*casts))
    compare(
        f"ω-surface, {name}", lambda: omega(ds), "neutralocean", lambda: peer_omega(*casts, grid)
    )


def as_in_files():
    """From float32 practical salinity and potential temperature on (time, depth, lat, lon)."""
    ds = common.levitus().astype(np.float32).expand_dims(time=1)
    ds = ds.neutral.configure(temperature_kind="potential", interp="linear", mixed_layer=None)
    grid = peer_grid(180)

    def converted():
        p = common.pressures(ds)
        s = gsw.SA_from_SP(ds.salinity.values[0], p, ds.lon.values, ds.lat.values[:, None])
        return s, gsw.CT_from_pt(s, ds.temperature.values[0]), p

    both = "gsw, neutralocean"
    compare(
        "`turner`, from model output",
        ds.neutral.turner,
        "gsw",
        lambda: gsw.Turner_Rsubrho(*converted()),
    )
    compare(
        "σ surface, from model output",
        lambda: sigma(ds),
        both,
        lambda: peer_sigma(*levels_last(*converted())),
    )
    compare(
        "ω-surface, from model output",
        lambda: omega(ds),
        both,
        lambda: peer_omega(*levels_last(*converted()), grid),
    )


def neutral_density():
    ds = common.levitus().sel(lat=slice(-60, 60), lon=slice(120, 280))
    s, t, p = (
        a.reshape(-1, 20) for a in levels_last(ds.salinity, ds.temperature, common.pressures(ds))
    )
    lon, lat = (a.ravel() for a in np.meshgrid(ds.lon, ds.lat))
    if common.installed("pygamma_n"):
        import pygamma_n

        compare(
            "γⁿ, Pacific",
            ds.neutral.gamma_n,
            "pygamma-n",
            lambda: pygamma_n.gamma_n(s, t, p, lon, lat),
        )
    if common.installed("neutral_density"):
        from neutral_density import gamma_n

        count = np.isfinite(s).sum(axis=1)
        casts = [(s[i, :n], t[i, :n], p[i, :n], lon[i], lat[i]) for i, n in enumerate(count) if n]
        gamma_n(*casts[0])
        compare(
            "γⁿ, Pacific",
            ds.neutral.gamma_n,
            "neutral-density",
            lambda: [gamma_n(*cast) for cast in casts],
        )


def among_ourselves():
    ds = common.teos10(common.levitus()).neutral.configure(interp="pchip", mixed_layer=0.03)
    speed = ds.temperature.drop_attrs(deep=False) / 100
    moving = ds.assign(u=speed, v=speed)
    start = sigma(ds)
    best = ds.neutral.optimize(start)
    compare(
        "`analyze`, with velocities",
        lambda: moving.neutral.analyze(best),
        "`optimize`",
        lambda: ds.neutral.optimize(start),
    )
    compare(
        "`gamma_omega`", ds.neutral.gamma_omega, "`optimize`", lambda: ds.neutral.optimize(start)
    )


def main():
    common.header("job", "ours", "peer", "its time", "ratio")
    water_column()
    surfaces(1, "1°")
    surfaces(4, "¼°")
    as_in_files()
    neutral_density()
    among_ourselves()
