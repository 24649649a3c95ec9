"""What each release promised: its names, arguments, flags, outputs and a few of its values.

data/release-<commit>.json is what ``record()`` gave at that commit, and data/saved-<commit> has
files that it wrote. Neither is ever rewritten. A later version may add to anything in a record, and
may correct a value if CHANGELOG.md says so.
"""

import argparse
import functools
import inspect
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers.calls import heat, rain
from helpers.oceans import ignore_warnings, levitus, warmed

import xocean_surfaces as xs
from xocean_surfaces.cli.arguments import parser
from xocean_surfaces.files import open_files

pytestmark = pytest.mark.thorough
DATA = Path(__file__).parent / "data"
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
spiciness(1000) | gradient(start, "salinity") | neutral_gradient("salinity") | neutral_slope()
optimize(start, minimize="flow") | streamfunction(start, method="pressure_gradient")
diapycnal(start, regions=halves) | gamma_omega(surfaces=12, base=warmer) | bin_average(500)
heave_spice("salinity", warmer) | profiles() | layers(sea.surface("sigma2", [35.5, 36.6]))
layers("sigma2", edges, mean=["salinity"], regions=halves) | census(sea.turner().regime)
census(["salinity", "temperature"], [[34, 35, 36], [0, 5, 20]], regions=halves)
overturning("sigma2", edges, latitudes=[-40, -10, 20]) | overturning("depth", [500, 2000])
transport("gamma_n", [24, 27, 28], path=[(150, -40), (250, -10), (215, 40)])
transformation("sigma0", [24, 25, 26, 27], heat_flux=heat, water_flux=rain, regions=halves)
transformation("gamma_n", [26, 27, 27.5, 28], diffusivity=500, heat_flux=heat)
geostrophic_transport("sigma2", edges) | geostrophic_transport("gamma_n", [24, 27, 29], p_ref=2000)
basins() | overturning("sigma2", edges, carry=["heat", "fresh_water"], with_depth=True)
transport("sigma2", edges, into=halves, carry="salt")
transformation("sigma2", edges, heat_flux=heat, vertical_diffusivity=1e-5, by_column=True)
model.budget("sigma2", classes, snapshots=snapshots) | model.budget("sigma2", classes)
model.budget("gamma_n", [24, 25, 26, 27], snapshots=snapshots, regions=channel)
model.overturning("sigma2", classes, flow="total") | model.overturning("depth", [500], flow="eddy")
model.transport("sigma2", classes, path=[(210, -41), (210, -19)], flow="resolved", carry="heat")
"""
CALLS = [call for line in CALLS.strip().splitlines() for call in line.split(" | ")]
RELEASES = {
    commit: json.loads((DATA / f"release-{commit}.json").read_text("utf-8"))
    for commit in ("053d1cf", "444c82d", "f7c9942")
}
# The results that CHANGELOG.md lists, and the share of their size by which they may differ.
CORRECTED = {
    "053d1cf": {"gamma_omega": 1e-4, "optimize": 1e-2, "omega": 2e-4},
    "444c82d": {},
    "f7c9942": {},
}
# The defaults that CHANGELOG.md lists as changed, and what a program must now give for the old
# result.
CHANGED_DEFAULTS = {
    ("geostrophic_velocity", "p_ref"),
    ("analyze", "p_ref"),
    ("transformation", "diffusivity"),
}
UPGRADE_STEPS = {
    r"^(geostrophic_velocity|analyze)\(start\)": r"\1(start, p_ref=0)",
    r"^(overturning\(.*)\)": r'\1, net="keep")',
}
NOW_REFUSED = 'transport("sigma2", edges, into=halves, carry="salt")'  # its flow piles up water
PATH_OF_THE_SOLVER = "iterations", "error_history"


def ocean():
    ds = xs.sample.levitus().thin(lon=9, lat=9)
    wet = (0 * ds.salinity + 1).drop_attrs(deep=False)
    u, v = 0.1 * wet * np.cos(np.radians(3 * ds.lat)), 0.02 * wet * np.sin(np.radians(2 * ds.lon))
    return ds.assign(u=(wet.dims, u.values), v=(wet.dims, v.values))


@functools.cache
def functions():
    found = {"open_mat": xs.open_mat, "sample.levitus": xs.sample.levitus}
    found["sample.model"] = xs.sample.model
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


@functools.cache
def outputs(call):
    ds = without_shallow_surfaces(ocean())
    sea = (ds.isel(lat=5) if call.startswith("geostrophic_transport") else ds).neutral
    arguments = {
        "sea": sea,
        "start": sea.surface("sigma2", 36.0),
        "edges": [34, 35.5, 36.6, 36.9],
        "halves": {"south": ds.lat < 0, "north": ds.lat > 0},
        "warmer": warmed(ocean(), 0.3),
        "heat": heat(ds),
        "rain": rain(ds),
        "model": xs.sample.model().neutral,
        "snapshots": xs.sample.model(snapshots=True),
        "classes": [33, 34, 35, 35.5, 36, 36.5],
        "channel": xs.sample.model().lat < -20,
    }
    for old, new in UPGRADE_STEPS.items():
        call = re.sub(old, new, call)
    found = eval(call if call.startswith("model.") else f"sea.{call}", arguments)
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
        if name not in ("lon", "lat") and values.dtype.kind in "fiub" and values.count()
    }


def record():
    return {
        "names": xs.__all__,
        "arguments": {name: arguments(function) for name, function in functions().items()},
        "flags": flags(),
        "outputs": {call: outputs(call) for call in CALLS},
    }


@pytest.mark.parametrize("commit", RELEASES)
def test_names_and_arguments(commit):
    promised = RELEASES[commit]
    assert set(promised["names"]) <= set(xs.__all__)
    for name, wanted in promised["arguments"].items():
        found = arguments(functions()[name])
        for key, (position, default) in wanted.items():  # what was required may gain a default
            assert found[key][0] == position, (name, key)
            is_same = default in (found[key][1], repr(inspect.Parameter.empty))
            assert is_same or (name, key) in CHANGED_DEFAULTS, (name, key)


@pytest.mark.parametrize("commit", RELEASES)
def test_flags_of_the_command_line(commit):
    found = flags()
    for flag, choices in RELEASES[commit]["flags"].items():
        assert set(choices) <= set(found[flag]), flag


@ignore_warnings
@pytest.mark.parametrize(
    ("commit", "call"),
    [(commit, call) for commit in RELEASES for call in RELEASES[commit]["outputs"]],
)
def test_outputs(commit, call):
    if call == NOW_REFUSED:
        with pytest.raises(xs.OceanError, match="does not conserve volume"):
            outputs(call)
        return
    found = outputs(call)
    for name, wanted in RELEASES[commit]["outputs"][call].items():
        for key in ("dims", "kind", "units"):
            assert found[name][key] == wanted[key], (name, key)
        assert found[name]["flags"][: len(wanted["flags"])] == wanted["flags"], name
        if name in PATH_OF_THE_SOLVER:
            continue
        share = CORRECTED[commit].get(call.partition("(")[0], 1e-6)
        allowed = share * np.abs(wanted["quartiles"]).max()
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


@pytest.fixture(params=["444c82d", "f7c9942"])
def saved(request):
    """Opens a file, by its name, that a release wrote."""
    return lambda name: open_files([str(DATA / f"saved-{request.param}" / name)]).load()


@ignore_warnings
def test_saved_surfaces_open_whole(saved):
    surfaces = saved("surfaces.nc")
    again = levitus(18).neutral.analyze(surfaces)
    for name in ("pressure", "temperature", "status", "label", "crossed", "e_cab_transport_total"):
        np.testing.assert_allclose(again[name].transpose(*surfaces[name].dims), surfaces[name])


def test_saved_labels_serve_as_a_base(saved):
    ds = levitus(18)
    labels = saved("labels.nc").gamma_omega
    tied = ds.neutral.gamma_omega(base=ds.assign(gamma_omega=labels))
    assert abs(tied - labels).median() < 1e-6


def test_saved_settings_are_read(saved):
    report = repr(saved("configured.nc").neutral)
    for setting in ("jmd95", "Boussinesq with 1035", "linear", "0.1 kg m-3", "theta: potential"):
        assert setting in report


@pytest.mark.parametrize("method", ["overturning", "transformation"])
def test_saved_totals_can_be_drawn(saved, method):
    figure = getattr(ocean().neutral.plot, method)(saved(f"{method}.nc"))
    assert figure.axes[0].has_data()


@pytest.mark.parametrize("method", ["layers", "transport", "budget"])
def test_saved_totals_of_the_sample_equal_new_ones(method):
    stored = open_files([str(DATA / "saved-f7c9942" / f"{method}.nc")]).load()
    options = {
        "layers": {},
        "transport": {"path": [(210, -41), (210, -19)], "flow": "total"},
        "budget": {"snapshots": xs.sample.model(snapshots=True)},
    }[method]
    again = getattr(xs.sample.model().neutral, method)("sigma2", [34, 35, 36], **options)
    for name, values in stored.data_vars.items():
        allowed = 1e-6 * float(abs(values).max())
        np.testing.assert_allclose(again[name], values, rtol=0, atol=allowed, err_msg=name)
