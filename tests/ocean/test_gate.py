"""Every argument that takes an array, given one from another region, time or unit."""

import functools
import inspect
from typing import NamedTuple

import numpy as np
import pytest
import xarray as xr
from helpers.oceans import ignore_warnings, two_months

import xocean_surfaces as xs

pytestmark = [pytest.mark.thorough, ignore_warnings]
EDGES = [24.0, 26, 27]
PATH = [(170, -30), (200, -10)]


def box(first_column=18, months=0):
    """Eight columns square, on a grid whose only positions are 2-D."""
    ds = two_months().isel(lon=slice(first_column, first_column + 8), lat=slice(5, 13))
    lat, lon = (values.variable for values in xr.broadcast(ds.lat, ds.lon))
    ds = ds.drop_vars(["lon", "lat"]).assign_coords(x_of=lon, y_of=lat).rename(lon="x", lat="y")
    return ds.assign_coords(time=ds.time + np.timedelta64(31 * months, "D"))


def field(value, units=None, levels=True, **attrs):
    def make(ds):
        like = ds.temperature if levels else ds.temperature.isel(depth=0, drop=True)
        values = (value * (1 + like / 100)).drop_attrs(deep=False).rename("own")
        return values.assign_attrs(attrs | ({"units": units} if units else {}))

    return make


class Kind(NamedTuple):
    """How to make an argument; and a factor and unit that leave its meaning as it is."""

    make: object
    other_unit: tuple | None = None


LABEL = Kind(lambda ds: ds.neutral.sigma().drop_attrs(deep=False).rename("own"))
TRACER = Kind(field(1, "mol m-3"))
PRESSURE = Kind(field(600, "dbar", levels=False), (1e4, "Pa"))
DIFFUSIVITY = Kind(field(800, "m2 s-1"), (1e4, "cm2/s"))
HEAT = Kind(field(50, "W m-2", levels=False, positive="down"), (0.1, "mW cm-2"))
WATER = Kind(field(1e-5, "kg m-2 s-1", levels=False, positive="down"), (86400, "mm/day"))
SALT = Kind(field(1e-6, "kg m-2 s-1", levels=False, positive="down"), (1000, "g m-2 s-1"))
KAPPA = Kind(field(1e-5, "m2 s-1"), (1e4, "cm2/s"))
TENDENCY = Kind(field(5, "W m-2"), (0.1, "mW cm-2"))
MASK = Kind(lambda ds: ds.temperature.isel(depth=0, drop=True) > 20)
STATE = Kind(lambda ds: ds)
KINDS = {
    "density": LABEL, "variable": TRACER, "mean": TRACER, "surface": PRESSURE, "p_ref": PRESSURE,
    "diffusivity": DIFFUSIVITY, "heat_flux": HEAT, "water_flux": WATER, "regions": MASK,
    "into": MASK, "carry": TRACER, "reference": STATE, "base": STATE,
    "salt_flux": SALT, "vertical_diffusivity": KAPPA, "tendencies": TENDENCY,
}  # fmt: skip
USUAL = {
    "surface": 500, "density": "sigma0", "edges": EDGES, "values": 26.5, "variable": "salinity",
    "path": PATH,
}  # fmt: skip
ARGUMENTS = [
    (method, name)
    for method, function in inspect.getmembers(xs.NeutralAccessor, inspect.isfunction)
    for name, parameter in inspect.signature(function).parameters.items()
    if not method.startswith("_")
    and any(
        word in str(parameter.annotation)
        for word in ("xr.Data", "Like", "Label", "Binning", "Field", "Carry", "Tend")
    )
    and parameter.annotation.removesuffix(" | None") != "ArrayLike"
    and name not in ("edges", "path", "snapshots")  # snapshots are tested with the budget
]
every_argument = pytest.mark.parametrize(("method", "name"), ARGUMENTS)


@functools.cache
def here():
    return box()


def call(method, name, argument):
    ds = here()
    if method == "geostrophic_transport":
        ds, argument = ds.isel(y=0), argument.isel(y=0)
    if name == "base":
        argument = argument.assign(gamma_omega=argument.neutral.sigma()).isel(time=0)
    parameters = inspect.signature(getattr(ds.neutral, method)).parameters
    usual = {key: value for key, value in USUAL.items() if key in parameters}
    usual |= {"path": None} if name == "into" else {}
    if name == "tendencies":
        argument = {"mine": (argument, None)}
    if name == "base" and "density" in usual:
        usual |= {"density": "gamma_omega", "vertical_diffusivity": 1e-5}
    if method == "budget":
        total = {"total": (TENDENCY.make(ds), SALT.make(ds))}
        usual["tendencies"] = total
        argument = argument | total if name == "tendencies" else argument
    if method == "budget" or name == "into":  # these need a flow that conserves volume
        ds = ds.assign(u=0 * ds.u, v=0 * ds.v)
    result = getattr(ds.neutral, method)(**usual | {name: argument})
    return result if isinstance(result, xr.Dataset) else result.to_dataset()


def test_the_walk_finds_the_arguments():
    assert {name for _, name in ARGUMENTS} == KINDS.keys()
    assert len(ARGUMENTS) > 35


@every_argument
@pytest.mark.parametrize("lazy", [False, True])
def test_another_region_is_refused(method, name, lazy):
    argument = KINDS[name].make(box(first_column=20))
    with pytest.raises(xs.OceanError, match="other values of"):
        call(method, name, argument.chunk(x=4) if lazy else argument).compute()


@pytest.mark.parametrize(("method", "name"), [pair for pair in ARGUMENTS if pair[1] != "base"])
def test_another_time_is_refused(method, name):
    with pytest.raises(xs.OceanError, match="'time'"):
        call(method, name, KINDS[name].make(box(months=6)))


@pytest.mark.parametrize(("method", "name"), [p for p in ARGUMENTS if KINDS[p[1]].other_unit])
def test_another_unit_is_converted_or_refused(method, name):
    make, (factor, unit) = KINDS[name]
    usual = make(here())
    converted = call(method, name, usual.copy(data=usual.values * factor).assign_attrs(units=unit))
    for key, wanted in call(method, name, usual).items():
        np.testing.assert_allclose(converted[key], wanted, 1e-6, 1e-9 * abs(wanted * 1.0).max())
    with pytest.raises(xs.OceanError, match="units 'mol'"):
        call(method, name, usual.assign_attrs(units="mol"))


@pytest.mark.parametrize("method", ["layers", "transformation"])
def test_a_density_in_another_unit_gives_the_same_rates(method):
    sea, label = here().neutral, LABEL.make(here()).assign_attrs(units="kg m-3")
    scaled = (label / 1000).assign_attrs(units="g cm-3")
    wanted = getattr(sea, method)(label, EDGES)
    xr.testing.assert_allclose(getattr(sea, method)(scaled, np.array(EDGES) / 1000), wanted)


def test_one_time_of_a_state_is_not_taken_for_another():
    label = LABEL.make(here())
    with pytest.raises(xs.OceanError, match="another 'time'"):
        here().isel(time=0).neutral.layers(label.isel(time=1), EDGES)
    with pytest.raises(xs.OceanError, match="drop_vars"):
        here().neutral.layers(label.isel(time=1), EDGES)
    assert here().neutral.layers(label.isel(time=1).drop_vars("time"), EDGES).volume_total.all()
    with pytest.raises(xs.OceanError, match="Rename 'month'"):
        here().neutral.layers(label.rename(time="month"), EDGES)


@pytest.mark.parametrize("fill", [-999, -9999, 1e20, -1e34, 9.96921e36])
def test_fill_values_are_missing(fill):
    dye = xr.ones_like(here().salinity).drop_attrs(deep=False).rename("dye").astype("float32")
    with pytest.warns(xs.OceanWarning, match="missing in part"):
        means = here().neutral.layers("sigma0", EDGES, mean=dye.where(dye.depth != 300, fill)).dye
    assert means.min() == pytest.approx(means.max()) == 1


def test_a_field_of_large_numbers_may_pass_through_a_fill_value():
    like = here().salinity
    dye = like.copy(data=np.arange(like.size).reshape(like.shape) * -9.0).drop_attrs(deep=False)
    assert (dye == -9999).any()
    means = [
        here().neutral.layers("depth", [0, 6e3], mean=x.rename("dye")).dye for x in (dye, -dye)
    ]
    np.testing.assert_allclose(means[0], -means[1])
