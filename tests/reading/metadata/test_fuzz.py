"""Whatever is in the text that we parse, only an OceanError comes of it."""

import contextlib
import os
import warnings

import numpy as np
import pytest
import scipy.io
import xarray as xr
from helpers import producers
from helpers.matlab import toolbox
from helpers.oceans import levitus

import xocean_surfaces as xs
from xocean_surfaces.core.units import factor_to

pytestmark = pytest.mark.thorough
ROUNDS = int(os.environ.get("XOCEAN_SURFACES_FUZZ", 60))
KEYS = [
    "units", "standard_name", "long_name", "formula_terms", "positive", "axis", "bounds", "edges",
    "ancillary_variables", "flag_values", "flag_meanings", "flag_masks", "coordinates", "cf_role",
    "face_dimensions", "c_grid_axis_shift", "start_index", "scale_factor", "_FillValue",
    "sample_dimension", "neutral_role", "neutral_eos", "neutral_kind", "neutral_wrap",
    "neutral_mixed_layer", "neutral_boussinesq", "neutral_stagger", "neutral_alpha",
]  # fmt: skip
VALUES = [
    "", " ", 3, -1.5, np.nan, True, None, b"\xff", ["a", "b"], np.array([1, 2]), np.array([]),
    {"a": 1}, "m m", "((", "1e999", "s: s_rho", "s: h C: h depth: s_rho", "sigma: eta: depth:",
    "depth: zeta eta: salt", "grid_topology", "x: y (padding: both)", "salinity", "vertical",
    "lon lat", "u", "mask", "h", "deptht", "thickness", "vertical_dim", "n2 gravity", "depth",
    "ocean_sigma_z_coordinate", "ocean_s_coordinate", "λ\n",
]  # fmt: skip


@contextlib.contextmanager
def only_ocean_errors():
    with contextlib.suppress(xs.OceanError), warnings.catch_warnings(action="ignore"):
        yield


@pytest.mark.parametrize("producer", ["ROMS", "NEMO", "MOM6 layers", "FVCOM", "EN profiles"])
def test_attributes(producer):
    rng, read = np.random.default_rng(0), 0
    for _ in range(ROUNDS):
        ds = xr.Dataset(producers.PRODUCERS[producer]).copy(deep=True)
        speed = ds[next(iter(ds))].drop_attrs(deep=False) / 1e3
        ds = ds.assign(u=speed, v=speed.copy())
        for _ in range(3):
            name = list(ds.variables)[rng.integers(len(ds.variables))]
            ds.variables[name].attrs[KEYS[rng.integers(len(KEYS))]] = VALUES[
                rng.integers(len(VALUES))
            ]
        with only_ocean_errors():
            repr(ds.neutral)
            ds.neutral.layers("sigma0", [24, 27])
            read += 1
            ds.neutral.velocity(300)
    assert read > ROUNDS / 4


def test_units():
    rng = np.random.default_rng(0)
    pieces = [*"mskgW()/*^-. 0123e²⁻", "per", "bar", "square ", "**", "1e99"]
    texts = ("".join(rng.choice(pieces, rng.integers(1, 12))) for _ in range(3000))
    factors = [factor_to(text, unit) for text in texts for unit in ("1", "m", "s", "kg", "m s-1")]
    factors = [factor for factor in factors if factor is not None]
    assert len(factors) > 100
    assert np.isfinite(factors).all()


@pytest.mark.parametrize(
    "pin", [3, "ab", (1, 2, 3), [(1, 2), 3], {0: 1, 1: 2}, ("a", 0), (0, 99), np.array(1)]
)
def test_a_malformed_pin(pin):
    with pytest.raises(xs.OceanError):
        levitus(30).neutral.optimize(500, pin=pin)


def test_mat_files(tmp_path):
    path, rng = tmp_path / "ocean.mat", np.random.default_rng(0)
    for extra in ({"s": np.ones((2, 2, 2, 2))}, {"t": "warm"}, {"p": {"a": 1}}):
        scipy.io.savemat(path, toolbox() | extra)
        with pytest.raises(xs.OceanError, match="real numbers"):
            xs.open_mat(path)
    scipy.io.savemat(path, toolbox() | {"other": scipy.sparse.eye(3)}, do_compression=True)
    assert "s" in xs.open_mat(path)
    whole = path.read_bytes()
    for cut in rng.integers(1, len(whole), 40):
        path.write_bytes(whole[:cut] + rng.bytes(4) + whole[cut + 4 :] * int(cut % 2))
        with only_ocean_errors():
            xs.open_mat(path)
