"""Surfaces that the flow follows, and the streamfunction that holds on any surface."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import (
    RADIUS,
    axis,
    ignore_warnings,
    levels,
    levitus,
    mitgcm,
    needs_data,
    ocean,
    rms,
    two_months,
)
from numpy.testing import assert_allclose

import xocean_surfaces as xs

pytestmark = ignore_warnings


def face_flow(ds, surface):
    """The flow through a surface from MITgcm's face velocities, with α and β from gsw."""
    surface = surface[["salinity", "temperature", "pressure", "n2"]]
    total, h = 0, 9.8 / np.fmax(surface.n2, 1e-8)
    for dim, face, speed in (("XC", "XG", ds.UVEL), ("YC", "YG", ds.VVEL)):
        here, before = surface, surface.roll({dim: 1})
        mean = (here + before)[["salinity", "temperature", "pressure"]] / 2
        e = (
            gsw.beta(*mean.values()) * (here - before).salinity
            - gsw.alpha(*mean.values()) * (here - before).temperature
        )
        on_cells = speed.rename({face: dim}).assign_coords({dim: ds[dim]})
        flux = (
            ds.neutral.on_surface(mean.pressure.drop_attrs(), on_cells)
            * e
            / (1 / h + 1 / h.roll({dim: 1}))
        ).fillna(0)
        length = RADIUS * np.radians(360 / 128) * (np.cos(np.radians(ds.YC)) if dim == "XC" else 1)
        total = total + (flux + flux.roll({dim: -1})) / length
    return total.where(surface.pressure.notnull())


@needs_data
@pytest.mark.parametrize("pressure", [500, 1000, 2000])
def test_less_flows_through_it_than_through_an_omega_surface(pressure):
    ds = mitgcm().isel(time=0)
    omega = ds.neutral.omega(180, 0, pressure)
    best = ds.neutral.optimize(omega, minimize="flow", pin=(180, 0), tol=1e-5)
    before, after = (ds.neutral.analyze(x) for x in (omega, best))
    ratio = {name: rms(after[name]) / rms(before[name]) for name in ("e_hel", "epsilon")}
    ratio["face"] = rms(face_flow(ds, best)) / rms(face_flow(ds, omega))
    ratio["diffusivity"] = float(
        after.fictitious_diffusivity.mean() / before.fictitious_diffusivity.mean()
    )
    assert best.converged
    assert best.iterations <= 14
    assert max(ratio["e_hel"], ratio["face"]) < 0.3
    assert ratio["epsilon"] < 3.5
    assert ratio["diffusivity"] < 8


def test_a_large_blend_gives_the_least_slope_and_velocities_are_needed():
    ds = two_months(6).isel(time=0)
    omega = ds.neutral.omega(180, 0, 800)
    options = {"pin": (180, 0), "wetting": False}
    slope, flow = (
        ds.neutral.optimize(omega, minimize=m, blend=1e3, **options) for m in ("slope", "flow")
    )
    assert (
        abs(flow.pressure - slope.pressure).median()
        < 0.05 * abs(omega.pressure - slope.pressure).median()
    )
    least = ds.neutral.optimize(omega, minimize="flow", **options)
    assert least.converged
    assert rms(ds.neutral.diapycnal(least).e_hel) < 0.5 * rms(ds.neutral.diapycnal(omega).e_hel)
    with pytest.raises(xs.OceanError, match="No pair of velocities"):
        levitus(9).neutral.omega(180, 0, 800, minimize="flow")


def test_the_pressure_gradient_gives_the_exact_thermal_wind_on_a_wavy_surface():
    x, y = (axis(name, np.arange(12) * 2e4, units="m") for name in "xy")
    p = levels()
    ds = ocean(35 + 0 * p, 12 - p / 400 + 2e-6 * x - 1e-6 * y, p).assign_coords(
        x=x.x, y=y.y, lat=40.0
    )
    ds = ds.neutral.configure(eos="linear", alpha=1e-4)
    wavy = (900 + 60 * np.sin(x / 1e5) * np.cos(y / 1e5)).drop_attrs(deep=False)
    found = ds.neutral.geostrophic_velocity(wavy, method="pressure_gradient", p_ref=2000)
    shear = 1e-4 / 1027 * (2000 - wavy) * 1e4 / gsw.f(40)  # ∂v/∂Θ = α/ρ₀, to a part in 1000
    inner = {"x": slice(1, -1), "y": slice(1, -1)}
    for name, gradient in (("v_geo", 2e-6), ("u_geo", 1e-6)):
        assert_allclose((found[name] / (shear * gradient)).isel(inner), 1, atol=3e-3)
    flat = ds.neutral.streamfunction(900, method="pressure_gradient", p_ref=2000)
    height = ds.neutral.dynamic_height(p_ref=2000).isel(level=9)
    xr.testing.assert_allclose(flat.variable, (height - height.mean()).variable, atol=1e-8)


@pytest.mark.parametrize(
    ("pressure", "limits"), [(500, (0.07, 0.18)), (1000, (0.06, 0.10)), (2000, (0.03, 0.06))]
)
def test_no_streamfunction_fits_the_true_differences_better(pressure, limits):
    ds = levitus().neutral.state()
    omega, misfit = ds.neutral.omega(180, 0, pressure), {}
    for method in ("pressure_gradient", "mcdougall_klocker"):
        psi, errors = ds.neutral.streamfunction(omega, method=method), []
        for dim in ("lon", "lat"):
            middle = ((omega.pressure + omega.pressure.shift({dim: -1})) / 2).drop_attrs(deep=False)
            true = isobaric(ds, middle.shift({dim: 1})).shift({dim: -1}) - isobaric(ds, middle)
            length = RADIUS * np.radians(1) * (np.cos(np.radians(ds.lat)) if dim == "lon" else 1)
            error = (psi.shift({dim: -1}) - psi - true) / (gsw.f(ds.lat) * length)
            errors.append(error.where(abs(ds.lat) > 5) ** 2)
        misfit[method] = 1e3 * float(
            xr.concat(errors, "axis").weighted(np.cos(np.radians(ds.lat))).mean() ** 0.5
        )
    assert misfit["pressure_gradient"] < min(1.3 * limits[0], misfit["mcdougall_klocker"])
    assert misfit["mcdougall_klocker"] < 1.3 * limits[1]


def isobaric(ds, p):
    """The dynamic height at one pressure in each column."""
    at = ds.neutral.on_surface(p, ["salinity", "temperature"]).values()
    anomaly = gsw.specvol_anom_standard(*at, p)
    return ds.neutral.streamfunction(p, method="montgomery") - 1e4 * p * anomaly
