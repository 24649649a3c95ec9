"""Calls on a small ocean that between them reach every kernel."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from .. import sample
from ..kernels import fill_values


def groups(eos: str) -> dict[str, Callable[[], Any]]:
    """For each group of kernels, a function that compiles them for this equation of state.

    numba compiles a kernel at its first call, and again for each new dtype. So the values used here
    are arbitrary, and the results are discarded.
    """
    ds = sample.levitus().thin(lon=6, lat=6).neutral.configure(eos=eos)
    # Stand-ins for a velocity and, below, a surface heat flux. Only their shapes matter.
    speed = (ds.temperature / 100).drop_attrs(deep=False)
    ds = ds.assign(u=speed, v=speed).neutral.configure(stagger="C", stagger_side="northeast")
    sea = ds.neutral
    section = ds.isel(lat=5).neutral
    edges = [-np.inf, 25, 27, np.inf]
    flux = speed[0].drop_vars("depth").assign_attrs(units="W m-2", positive="down")

    single_precision = ds.astype(np.float32)  # as models write it
    as_model = single_precision.neutral.configure(temperature_kind="potential")
    partial_cells = as_model.assign(deptho=xr.Variable((), 4000.0).set_dims(flux.sizes))

    on_corners = sea.configure(stagger="B").neutral  # velocities at the corners of the cells

    lacking_a_term = sample.model().drop_vars("hfcorr").neutral.configure(eos=eos).neutral
    snapshots = sample.model(snapshots=True)

    def start() -> xr.Dataset:
        return sea.surface("sigma0", 26.5)

    return {
        "the water column": lambda: [
            *(method(at=at) for method in (sea.turner, sea.n2) for at in ("mid", "levels")),
            sea.isopycnal_ratios(), sea.stabilize(), sea.state().neutral.mixed_layer(),
            sea.bin_average(500), sea.coefficients(),
        ],
        "densities": lambda: [
            sea.sigma(), sea.gamma_n_error(), sea.gamma_rf(), sea.gamma_ew(), sea.veronis_density()
        ],
        "surfaces": lambda: [
            *(sea.optimize(start(), minimize=name) for name in ("epsilon", "slope", "flow")),
            sea.omega(180, 0, 500), sea.surface("gamma_n", 27), sea.trajectory(600, along="lon"),
        ],
        "bands of levels": lambda: sea.omega(180, 0, 500, band=True),
        "gamma_omega": lambda: sea.gamma_omega(surfaces=8, base=ds),
        "diagnostics": lambda: [
            sea.analyze(start(), p_ref=1000), sea.helicity(), sea.dynamic_height(),
            sea.geostrophic_velocity(start(), method="pressure_gradient"),
        ],
        "layers and transports": lambda: [
            sea.layers("sigma0", edges, mean="u"),
            single_precision.neutral.overturning("sigma0", edges, net="keep"),
            sea.census(["u", sea.n2()], [edges] * 2),
            partial_cells.neutral.overturning("sigma2", edges, carry="heat", net="keep"),
            on_corners.overturning("sigma0", edges, with_depth=True, net="keep"),
            sea.transport("sigma0", edges, path=[(0, -60), (0, -30)]),
            section.geostrophic_transport("sigma0", edges),
        ],
        "mixing": lambda: [
            sea.neutral_slope(), sea.neutral_gradient("u"), sea.heave_spice("salinity", ds),
            sea.transformation("sigma0", [24, 26, 27], heat_flux=flux),
            as_model.neutral.transformation("sigma0", [24, 26, 27], vertical_diffusivity=1e-5),
        ],
        "budgets": lambda: lacking_a_term.budget("sigma0", edges, snapshots=snapshots),
        # Only arrays above this size are checked for fill values by a compiled kernel.
        "large fields": lambda: [
            fill_values.masked_beyond(np.zeros(fill_values.COMPILED_CHECK_SIZE + 1, dtype), 1)
            for dtype in (np.float32, np.float64)
        ],
    }  # fmt: skip
