"""What version 0.1 promised: its names, arguments, flags, outputs and a few of its values.

data/release-0.1.json is what ``record()`` gave at that version. It is never rewritten. A later
version may add to anything in it, and may correct a value if docs/upgrading.md says so.
"""

import argparse
import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers.oceans import ignore_doubts

import xocean_surfaces as xs
from xocean_surfaces.cli.arguments import parser

PROMISED = Path(__file__).parent / "data" / "release-0.1.json"
CALLS = """
state() | turner() | turner(at="levels") | n2() | isopycnal_ratios(p_ref=1000) | mixed_layer()
stabilize(min_n2=1e-6) | sigma(2000) | gamma_n() | gamma_n_error() | gamma_rf() | gamma_ew()
gamma_omega(surfaces=12) | veronis_density() | surface("sigma2", [35.5, 36.6])
surface("gamma_n", 27.5) | anomaly_surface(1e-6) | trajectory(600, along="lon", closed=True)
optimize(start) | optimize(start, minimize="slope", pin=(180, 0)) | omega(180, 0, [500, 1500])
on_surface(start, "u") | velocity(start) | slope_error(start) | helicity() | helicity(start)
diapycnal(start) | dynamic_height(p_ref=1000) | streamfunction(start, p_ref=1000)
streamfunction(start, method="montgomery") | streamfunction(start, method="zhang_hogg")
streamfunction(start, method="cunningham") | geostrophic_velocity(start) | analyze(start)
"""
CALLS = [call for line in CALLS.strip().splitlines() for call in line.split(" | ")]


# The results that docs/upgrading.md lists, and the share of their size by which they may differ.
CORRECTED = {"gamma_omega": 1e-4, "optimize": 1e-2, "omega": 2e-4}
PATH_OF_THE_SOLVER = "iterations", "error_history"


def ocean():
    ds = xs.sample.levitus().thin(lon=9, lat=9)
    wet = (0 * ds.salinity + 1).drop_attrs(deep=False)
    u, v = 0.1 * wet * np.cos(np.radians(3 * ds.lat)), 0.02 * wet * np.sin(np.radians(2 * ds.lon))
    return ds.assign(u=(wet.dims, u.values), v=(wet.dims, v.values))


def functions():
    found = {"open_mat": xs.open_mat, "sample.levitus": xs.sample.levitus}
    for prefix, owner in (("", xs.NeutralAccessor), ("plot.", type(ocean().neutral.plot))):
        members = inspect.getmembers(owner, inspect.isfunction)
        found |= {prefix + name: member for name, member in members if name[0] != "_"}
    return found


def arguments(function):
    """Each argument's position (None if it is keyword-only) and default."""
    given = inspect.signature(function).parameters.values()
    return {
        p.name: [None if p.kind == p.KEYWORD_ONLY else n, repr(p.default)]
        for n, p in enumerate(given)
    }


def flags():
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{name} {flag}": list(action.choices or ())
        for name, command in commands.choices.items()
        for action in command._actions
        for flag in action.option_strings
    }


def without_shallow_surfaces(ds):
    """In 0.1 the mixed layer filled every column of 10 m, so no surface lay in one."""
    floor = ds.neutral.state().pressure.max("depth")
    base = ds.neutral.mixed_layer().pressure.where(floor > 20, floor)
    return ds.assign(base=base).neutral.configure(mixed_layer="base")


def outputs(call):
    sea = without_shallow_surfaces(ocean()).neutral
    found = eval(f"sea.{call}", {"sea": sea, "start": sea.surface("sigma2", 36.0)})
    found = found.to_dataset() if isinstance(found, xr.DataArray) else found
    return {
        name: {
            "dims": list(values.dims),
            "kind": values.dtype.kind,
            "units": values.attrs.get("units"),
            "flags": values.attrs.get("flag_meanings", "").split(),
            "quartiles": np.nanquantile(values.astype(float), [0.25, 0.5, 0.75]).tolist(),
        }
        for name, values in found.variables.items()
        if name not in ("lon", "lat") and values.count()
    }


def record():
    return {
        "names": xs.__all__,
        "arguments": {name: arguments(function) for name, function in functions().items()},
        "flags": flags(),
        "outputs": {call: outputs(call) for call in CALLS},
    }


@pytest.fixture(scope="module")
def promised():
    return json.loads(PROMISED.read_text("utf-8"))


def test_names_and_arguments(promised):
    assert set(promised["names"]) <= set(xs.__all__)
    for name, wanted in promised["arguments"].items():
        found = arguments(functions()[name])
        assert {key: found.get(key) for key in wanted} == wanted, name


def test_flags_of_the_command_line(promised):
    found = flags()
    for flag, choices in promised["flags"].items():
        assert set(choices) <= set(found[flag]), flag


@ignore_doubts
@pytest.mark.parametrize("call", CALLS)
def test_outputs(promised, call):
    found = outputs(call)
    for name, wanted in promised["outputs"][call].items():
        for key in ("dims", "kind", "units"):
            assert found[name][key] == wanted[key], (name, key)
        assert found[name]["flags"][: len(wanted["flags"])] == wanted["flags"], name
        if name in PATH_OF_THE_SOLVER:
            continue
        allowed = CORRECTED.get(call.partition("(")[0], 1e-6) * np.abs(wanted["quartiles"]).max()
        np.testing.assert_allclose(
            found[name]["quartiles"], wanted["quartiles"], rtol=0, atol=allowed, err_msg=name
        )


def test_a_pickled_dataset_names_the_accessor_where_it_was():
    ds = ocean()
    assert ds.neutral is ds.neutral  # xarray keeps the accessor, and pickles it with the dataset
    saved = pickle.dumps(ds)
    assert b"xocean_surfaces.accessor" in saved
    assert b"NeutralAccessor" in saved
    assert pickle.loads(saved).neutral.sigma().equals(ds.neutral.sigma())
