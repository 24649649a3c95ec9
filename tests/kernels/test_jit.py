"""Importing, compiling and the kernel cache."""

import os
import subprocess
import sys

import numba
import pytest

from xocean_surfaces import progress
from xocean_surfaces.kernels import jit
from xocean_surfaces.kernels.fingerprint import fingerprint
from xocean_surfaces.kernels.seawater import eos

pytestmark = pytest.mark.thorough


def python(code, **env):
    command = [sys.executable, "-W", "ignore", "-c", code]
    return subprocess.run(
        command, env=os.environ | env, capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.slow  # starts a new process
def test_importing_compiles_and_changes_nothing(tmp_path):
    code = """
import sys, numba.core.event, numpy, xarray
before = dict(xarray.get_options()), numpy.geterr()
with numba.core.event.install_recorder("numba:compile") as compiled:
    import xocean_surfaces
assert not compiled.buffer and before == (dict(xarray.get_options()), numpy.geterr())
assert not {"matplotlib", "panel", "distributed"} & set(sys.modules)
print(hasattr(xarray.Dataset, "neutral"))
"""
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "True\n"
    assert not list(tmp_path.rglob("*.nb?"))


@pytest.mark.slow
def test_a_new_process_finds_the_kernels_on_disk():
    code = """
import numba.core.event, xocean_surfaces as xs
sea = xs.sample.levitus().thin(lon=9, lat=9).neutral
with numba.core.event.install_recorder("numba:compile") as compiled:
    sea.turner(), sea.analyze(sea.optimize(sea.surface("sigma2", 36.6)))
print(len(compiled.buffer))
"""
    python(code)
    assert python(code) == "0\n"


def test_kernels_release_the_gil():
    assert jit._dispatcher(double, "").targetoptions["nogil"]


HELPERS = """
from typing import NamedTuple
from xocean_surfaces.kernels.jit import helper
SCALE = 2
class Pair(NamedTuple):
    first: int
    second: int
@helper
def scaled(x): return SCALE * x
"""
KERNELS = """
from xocean_surfaces.kernels.jit import kernel
from . import helpers
from .helpers import Pair
@kernel
def alone(x): return x + 1
@kernel
def calling(x): return helpers.scaled(x)
@kernel
def first(pair: Pair): return pair.first
"""
RUN = """
import numba.core.event
from own.kernels import *
for one, argument in (alone, 1), (calling, 1), (first, Pair(first=1, second=5)):
    with numba.core.event.install_recorder("numba:compile") as compiled:
        print(one(argument), bool(compiled.buffer), end=" ")
"""


@pytest.mark.slow
def test_an_edit_recompiles_only_the_kernels_that_it_touches(tmp_path):
    (tmp_path / "own").mkdir()

    def run(helpers, kernels):
        (tmp_path / "own" / "helpers.py").write_text(helpers)
        (tmp_path / "own" / "kernels.py").write_text(kernels)
        cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        return python(RUN, PYTHONPATH=str(tmp_path), **cache)

    assert run(HELPERS, KERNELS) == "2 True 2 True 1 True "
    edited = "# A comment\n" + KERNELS.replace("x + 1", "x + 2")
    assert run(HELPERS, edited) == "3 True 2 False 1 False "
    swapped = HELPERS.replace("first: int\n    second", "second: int\n    first")
    assert run(swapped.replace("= 2", "= 7"), edited) == "3 False 7 True 1 True "


def test_a_kernel_depends_on_the_tables_of_the_equations_of_state(monkeypatch):
    before = fingerprint(eos.evaluate)
    monkeypatch.setattr(eos._value, "made_from", (("",), 0))
    assert fingerprint(eos.evaluate) != before


def test_only_someone_at_a_prompt_sees_that_a_kernel_is_compiling(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setenv("XOCEAN_SURFACES_CACHE", "0")
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    jit.kernel(double)(1)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys, "ps1", ">>> ", raising=False)
    jit.kernel(double)(1)
    assert "Compiling" in capsys.readouterr().err


@pytest.mark.parametrize("damage", ["empty", "unwritable"])
def test_a_damaged_cache_is_passed_by(tmp_path, monkeypatch, damage):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert jit.kernel(double)(2) == 4
    for index in tmp_path.rglob("*.nbi"):
        index.unlink()
        index.touch() if damage == "empty" else index.mkdir()
    assert jit.kernel(double)(3) == 6
    assert damage != "empty" or all(index.stat().st_size for index in tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("place", [0, 0.1, 0.3, 0.6, 0.9])
def test_a_block_of_zeros_in_a_cached_kernel_is_found(tmp_path, monkeypatch, place):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert jit.kernel(double)(2) == 4
    (path,) = tmp_path.rglob("*.nbc")
    with path.open("r+b") as file:
        file.seek(int(place * path.stat().st_size))
        file.write(bytes(4096))
    assert jit.kernel(double)(3) == 6
    assert bytes(4096) not in path.read_bytes()


def double(x):
    return 2 * x
