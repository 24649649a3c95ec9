"""Importing, compiling and the kernel cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from xocean_surfaces.kernels import jit


def python(code, **env):
    command = [sys.executable, "-W", "ignore", "-c", code]
    return subprocess.run(
        command, env=os.environ | env, capture_output=True, text=True, check=True
    ).stdout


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


def test_kernels_release_the_gil_and_are_cached_under_a_hash_of_all_sources():
    dispatcher = jit._dispatcher(
        test_kernels_release_the_gil_and_are_cached_under_a_hash_of_all_sources, ""
    )
    assert dispatcher.targetoptions["nogil"]
    assert jit._fingerprint() in dispatcher._cache._impl.filename_base


def test_an_edit_to_any_kernel_or_table_changes_the_hash(tmp_path):
    copy = shutil.copytree(
        Path(jit.__file__).parent, tmp_path / "kernels", ignore=shutil.ignore_patterns("__py*")
    )
    files = [path for path in copy.rglob("*") if path.is_file()]
    hashes = {jit._fingerprint.__wrapped__(copy)}
    assert hashes == {jit._fingerprint()}
    for path in files:
        path.write_bytes(path.read_bytes() + b" ")
        hashes.add(jit._fingerprint.__wrapped__(copy))
    assert len(hashes) == len(files) + 1 > 30


@pytest.mark.parametrize("damage", ["empty", "unwritable"])
def test_a_damaged_cache_is_passed_by(tmp_path, monkeypatch, damage):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert jit.kernel(double)(2) == 4
    for index in tmp_path.rglob("*.nbi"):
        index.unlink()
        index.touch() if damage == "empty" else index.mkdir()
    assert jit.kernel(double)(3) == 6
    assert damage != "empty" or all(index.stat().st_size for index in tmp_path.rglob("*.nbi"))


def double(x):
    return 2 * x
