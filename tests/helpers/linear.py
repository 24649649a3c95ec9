"""An ocean whose salinity and temperature are linear in x, y and z, and its exact diagnostics."""

import gsw
import numpy as np
import xarray as xr

from .oceans import CT, SA, axis

GRAD_S, GRAD_T = np.array([2e-7, -1e-7, 2e-4]), np.array([3e-6, 2e-6, 5e-3])
G, DBAR_PER_METRE, FLOW = 9.8, 1.01136, np.array([0.1, -0.04])
CENTRE = {"x": 3, "y": 3}


def linear(turn=0.0):
    """S and Θ linear in x, y and z; the whole ocean turned anticlockwise by an angle."""
    x, y = (axis(name, np.arange(-3, 4) * 2e3, units="m") for name in "xy")
    z = axis("z", np.arange(-1200, -799, 20), units="m", positive="up")
    c, s = np.cos(turn), np.sin(turn)
    where = x * c + y * s, y * c - x * s, z + 1000

    def field(mean, gradient, attrs):
        values = mean + sum(g * w for g, w in zip(gradient, where, strict=True))
        return values.transpose("z", "y", "x").drop_attrs(deep=False).assign_attrs(attrs)

    ds = xr.Dataset({"SA": field(35, GRAD_S, SA), "CT": field(6, GRAD_T, CT), "g": G})
    ds["u"] = field(FLOW[0] * c - FLOW[1] * s, [0] * 3, {"units": "m/s"})
    ds["v"] = field(FLOW[0] * s + FLOW[1] * c, [0] * 3, {"units": "m/s"})
    ds = ds.assign_coords(x=x.x, y=y.y, z=z.z)
    return ds.neutral.configure(gravity="g", boussinesq=1032, mixed_layer=None), where


def plane(where, tilt):
    height = -1000 + tilt[0] * where[0] + tilt[1] * where[1]
    return (-DBAR_PER_METRE * height).drop_attrs(deep=False)


def closed_forms(tilt, x=0.0, y=0.0):
    offset = np.array([x, y, tilt @ [x, y]])
    state = 35 + GRAD_S @ offset, 6 + GRAD_T @ offset, DBAR_PER_METRE * (1000 - offset[2])
    alpha, beta, tb = gsw.alpha(*state), gsw.beta(*state), gsw.thermobaric(*state)
    ds, dt = (g[:2] + g[2] * tilt for g in (GRAD_S, GRAD_T))
    dp, n2 = -1e4 * DBAR_PER_METRE * tilt, G * (alpha * GRAD_T[2] - beta * GRAD_S[2])
    n2 *= gsw.rho(*state) / 1032
    epsilon = beta * ds - alpha * dt
    slope = G * epsilon / n2
    found = {"n2": n2, "fictitious_diffusivity": 1000 * slope @ slope}
    for name, vector in (("epsilon", epsilon), ("slope", slope), ("e_hel", FLOW * slope)):
        found |= {name: np.hypot(*vector), f"{name}_x": vector[0], f"{name}_y": vector[1]}
    return found | {
        "e_hel": FLOW @ slope,
        "helicity": n2 / G * tb * (dp[0] * dt[1] - dp[1] * dt[0]),
        "e_cab": -G * 1000 / n2 * gsw.cabbeling(*state) * dt @ dt,
        "e_therm": -G * 1000 / n2 * tb * dt @ dp,
    }
