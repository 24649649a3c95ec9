"""Warm public calls on one thread, against each peer on the same data."""

import time

import gsw
import numpy as np

from . import common, eddies
from .common import levels_last, peer_grid, peer_omega, peer_sigma, seconds


def compare(job, ours, peer, theirs):
    ours()
    mine = other = np.inf
    end, turns = time.perf_counter() + 10, 0
    # In turns, so that a busy moment slows both; twice at least, since a first call may compile.
    while time.perf_counter() < end or turns < 2:
        mine, other, turns = min(mine, seconds(ours)), min(other, seconds(theirs)), turns + 1
    mine = min(mine, seconds(ours))
    common.row(job, f"{mine * 1e3:,.0f} ms", peer, f"{other * 1e3:,.0f} ms", f"{other / mine:.3g}×")


def middle(ds):
    return ds.lon[ds.lon.size // 2].item(), ds.lat[ds.lat.size // 2].item()


def omega(ds):
    return ds.neutral.omega(*middle(ds), 1000)


def sigma(ds):
    return ds.neutral.surface("sigma1", 32)


def from_model_output(name, ds):
    """Six steps of float32 practical salinity and potential temperature, in memory."""
    ds = common.in_time(ds.astype(np.float32), 6)
    ds = ds.neutral.configure(temperature_kind="potential", interp="linear", mixed_layer=None)
    grid, both = peer_grid(ds.lat.size), "gsw, neutralocean"

    def converted():
        p = common.pressures(ds)
        for step in range(ds.sizes["time"]):
            s = gsw.SA_from_SP(ds.salinity.values[step], p, ds.lon.values, ds.lat.values[:, None])
            yield s, gsw.CT_from_pt(s, ds.temperature.values[step]), p

    def with_omega(casts):
        return peer_omega(*casts, grid, peer_sigma(*casts))

    with_omega(levels_last(*next(converted())))
    compare(
        f"`turner`, {name}",
        ds.neutral.turner,
        "gsw",
        lambda: [gsw.Turner_Rsubrho(*casts) for casts in converted()],
    )
    compare(
        f"σ surface, {name}",
        lambda: sigma(ds),
        both,
        lambda: [peer_sigma(*levels_last(*casts)) for casts in converted()],
    )
    compare(
        f"σ start and its ω-surface, {name}",
        lambda: ds.neutral.optimize(sigma(ds), pin=middle(ds)),
        both,
        lambda: [with_omega(levels_last(*casts)) for casts in converted()],
    )


def from_in_situ_temperature():
    ds = common.in_time(common.levitus().astype(np.float32), 6)

    def theirs():
        p = common.pressures(ds)
        s = gsw.SA_from_SP(ds.salinity.values, p, ds.lon.values, ds.lat.values[:, None])
        gsw.Turner_Rsubrho(s, gsw.CT_from_t(s, ds.temperature.values, p), p, axis=1)

    compare("`turner`, from in-situ temperature", ds.neutral.turner, "gsw", theirs)


def one_omega_surface(name, ds):
    ds = common.teos10(ds)
    casts, grid = levels_last(ds.salinity, ds.temperature, ds.pressure), peer_grid(ds.lat.size)
    job = f"ω-surface from S_A and Θ, {name}"
    compare(job, lambda: omega(ds), "neutralocean", lambda: peer_omega(*casts, grid))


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


def main():
    common.header("job", "ours", "peer", "its time", "ratio")
    from_model_output("1°", common.levitus())
    from_in_situ_temperature()
    from_model_output("1° with eddies", eddies.ocean(1, 50).compute())
    one_omega_surface("¼°", common.levitus(4))
    one_omega_surface("½° with eddies", eddies.ocean(2, 50).compute())
    neutral_density()
