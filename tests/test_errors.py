"""Errors and warnings: their remedies, and where they point."""

import pickle
import warnings

import pytest
from helpers.oceans import levitus

import xocean_surfaces as xs
from xocean_surfaces.cli.wording import as_flags
from xocean_surfaces.errors import worded


def test_each_way_in_words_a_remedy_for_itself_and_leaves_the_users_text_alone():
    wording = pytest.importorskip("xocean_surfaces.explorer.wording")
    odd = "ds.neutral.configure(a='b') it's"
    ds = levitus(30)
    ds = ds.assign({odd: ds.salinity})
    with pytest.raises(xs.OceanError) as raised:
        ds.neutral.state()
    error = pickle.loads(pickle.dumps(raised.value))  # as it comes from a dask worker
    assert error.args == (str(error),)
    assert f"configure(salinity={odd!r}, temperature='temperature')" in str(error)
    assert "--salinity salinity --temperature temperature" in worded(error, as_flags)
    assert f"{odd!r} could each be" in worded(error, as_flags)
    assert "set “Salinity” to salinity and set “Temperature”" in worded(error, wording.as_controls)


def test_a_warning_points_at_the_users_line_wherever_the_script_lies():
    ds, script = levitus(30), "/home/me/xarray_work/xocean_surfaces_try.py"
    ds.salinity[0, 3, 6] = 60
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        exec(compile("\nds.neutral.state()", script, "exec"), {"ds": ds, "__name__": "__main__"})
    assert [(w.filename, w.lineno, w.category) for w in caught] == [(script, 2, xs.OceanWarning)]
