"""How neutral each density's surfaces are on Levitus, and how near γⁿ is to CSIRO's."""

import sys
from pathlib import Path

import numpy as np

from . import common

sys.path.insert(0, str(common.ROOT / "tests"))
from helpers import oceans

PRESSURES = [200, 500, 1000, 2000, 3000]
VALUES = [25.0, 26.5, 27.1, 27.5, 27.8, 28.05, 28.2]
PIN = {"lon": 330.5, "lat": 20.5}


def neutrality():
    """Surfaces through one Atlantic cast, compared on the columns that they all cover."""
    ds = oceans.refined(common.levitus(), "depth")
    sea = ds.neutral
    labels = {"σ₀": sea.sigma(0), "σ₂": sea.sigma(2000), "γ^rf": sea.gamma_rf()}
    labels |= {"γ^EW": sea.gamma_ew(), "γⁿ": sea.gamma_n(), "γ^ω": sea.gamma_omega()}
    omega, found = sea.omega(*PIN.values(), PRESSURES).pressure, {}
    for name, label in labels.items():
        values = sea.on_surface(omega, label).sel(PIN).values
        found[name] = sea.surface(label, values).pressure.assign_coords(surface=PRESSURES)
    found["ω"] = omega
    atlantic = (ds.lat > 0) & (ds.lat < 64) & (ds.lon > 280)
    for region, inside in {"80°S to 64°N": ds.lat < 64, "North Atlantic": atlantic}.items():
        names = [name for name in found if name != "γ^EW" or inside is atlantic]
        everywhere = inside & (sum(found[name] for name in names) > 0)
        common.header(f"RMS ε (1e-12/m), {region}", *(f"{p} dbar" for p in PRESSURES))
        for name in names:
            surfaces = (found[name].where(everywhere).sel(surface=p) for p in PRESSURES)
            common.row(name, *(f"{oceans.neutrality_error(ds, p) * 1e12:.2f}" for p in surfaces))


def omega_density():
    """γ^ω against γⁿ: the labels, and RMS ε on the columns that both isosurfaces cover."""
    found = {"Levitus": (common.levitus(), "depth")}
    if oceans.SHARED.is_dir():
        found["MITgcm"] = oceans.mitgcm().isel(time=0), "Z"
    common.header("data", "levels", "labelled", "median from γⁿ", *(f"ε at {v}" for v in VALUES))
    for name, (coarse, dim) in found.items():
        for ds in (coarse, oceans.refined(coarse, dim)):
            sea = ds.neutral
            labels = sea.gamma_omega(), sea.gamma_n()
            pair = [sea.surface(label, VALUES).pressure for label in labels]
            both = pair[0].notnull() & pair[1].notnull()
            ours, theirs = (
                np.array(
                    [oceans.neutrality_error(ds, p.where(both).sel(surface=v)) for v in VALUES]
                )
                for p in pair
            )
            common.row(
                name,
                ds.sizes[dim],
                f"{float(labels[0].count() / sea.state().salinity.count()):.1%}",
                f"{float(abs(labels[0] - labels[1]).median()):.3f}",
                *(f"{ratio:.2f}" for ratio in ours / theirs),
            )


def against_the_original():
    import pygamma_n
    from helpers.peers import datasets, original_labels

    csiro, lines = Path(pygamma_n.__file__).parent / "data" / "gamma.nc", []
    for name in ("levitus", "mitgcm", "cchdo") if oceans.SHARED.is_dir() else ("levitus",):
        ds = common.levitus() if name == "levitus" else datasets(name)
        theirs, lower, upper = original_labels(ds)
        for atlas in (csiro, None):
            miss = abs(ds.neutral.gamma_n(atlas=atlas) - theirs)
            bars = ds.neutral.gamma_n_error(atlas=atlas)
            ratio = ((bars.lower + bars.upper) / (lower + upper)).where(miss.notnull())
            lines.append([
                name, "CSIRO's" if atlas else "ours", f"{float(miss.count() / theirs.count()):.2%}",
                *(f"{q:.1e}" for q in np.nanquantile(miss, [0.5, 0.95])),
                "{:.2f} ({:.2f} to {:.2f})".format(*np.nanquantile(ratio, [0.5, 0.05, 0.95])),
            ])  # fmt: skip
    common.header("data", "atlas", "labelled", "median", "95th percentile", "error bars' ratio")
    for line in lines:
        common.row(*line)


def main():
    neutrality()
    omega_density()
    if common.installed("pygamma_n"):
        against_the_original()
