"""An angle is interpolated and averaged as an angle."""

import numpy as np
import pytest
import xarray as xr
from helpers.oceans import levitus
from helpers.producers import v
from helpers.remedies import refusal
from numpy.testing import assert_allclose


def cast(angles=(170.0, -170, -150), units="degree"):
    return xr.Dataset(
        {
            "SA": v("p", [34.7, 34.71, 34.68], "g kg-1", "~absolute_salinity"),
            "CT": v("p", [2, 2.2, 2.19], "degC", "~conservative_temperature"),
            "angle": v("p", list(angles), units),
            "p": v("p", [100.0, 200, 300], "dbar", "~pressure"),
        }
    ).neutral.configure(interp="linear", mixed_layer=None)


def test_water_between_two_unstable_intervals_is_unstable():
    angle = cast().neutral.turner().turner_angle
    assert angle[0] < -100 and angle[1] > 130
    assert cast().neutral.on_surface(200, angle).item() == pytest.approx(angle.mean().item() - 180)


def test_no_column_of_levitus_is_stable_between_two_unstable_intervals():
    ds = levitus(2)
    angle = ds.neutral.turner().turner_angle
    is_unstable = (abs(angle.sel(depth_mid=[175, 250])) > 90).all("depth_mid")
    assert is_unstable.sum() > 20
    assert (abs(ds.neutral.on_surface(200, angle)).where(is_unstable, 180) > 90).all()


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
def test_every_interpolation_goes_the_shorter_way_round(order):
    sea = cast().isel(p=order).neutral
    assert_allclose(sea.on_surface([125, 175, 250], "angle"), [175, -175, -160])
    assert_allclose(sea.to_levels([125, 175, 250]).angle, [175, -175, -160])


def test_radians_and_bearings_keep_their_own_range():
    in_radians = cast(np.radians([170, -170, -150]), "rad")
    assert_allclose(np.degrees(in_radians.neutral.on_surface(175, "angle")), -175)
    assert_allclose(cast([350, 10, 200]).neutral.on_surface([125, 175], "angle"), [355, 5])


def test_means():
    sea = cast([160.0, -170, -170]).neutral
    assert_allclose(sea.bin_average(250).angle, [175, -170])
    assert abs(sea.layers("depth", [0, 1000], mean="angle").angle) > 165


def test_the_jump_is_no_surface_and_passes_through_no_class():
    sea = cast().neutral
    assert_allclose(sea.surface("angle", [0, 175, -160]).pressure, [np.nan, 125, 250])
    assert sea.layers("angle", [-90, 90]).thickness == 0


def test_the_gradient_across_the_jump():
    ds = levitus(2).sel(lon=slice(190, 220), lat=slice(-20, -10))
    gradients = []
    for offset in (0, 335):
        angle = (0 * ds.salinity + ds.lon + offset) % 360 - 180
        angle = angle.drop_attrs(deep=False).assign_attrs(units="degree").rename("angle")
        gradients.append(ds.neutral.gradient(500, angle).gradient_x)
    assert_allclose(*gradients)
    assert_allclose(gradients[0].sel(lat=-15.5), 1 / 111195 / np.cos(np.radians(15.5)), rtol=2e-3)
    refusal(lambda: ds.neutral.neutral_gradient(angle), "is an angle")
