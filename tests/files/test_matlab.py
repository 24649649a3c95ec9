"""The toolbox's .mat files."""

import gsw
import numpy as np
import pytest
import scipy.io
from helpers.matlab import toolbox
from numpy.testing import assert_allclose

import xocean_surfaces as xs


def write_v73(path, contents):
    h5py = pytest.importorskip("h5py")

    def put(group, values):
        for name, value in values.items():
            if isinstance(value, dict):
                put(group.create_group(name), value)
            elif isinstance(value, str):
                group[name] = np.array([[ord(c)] for c in value], "u2")
                group[name].attrs["MATLAB_class"] = np.bytes_("char")
            elif not np.size(value):
                group[name] = np.zeros(2, "u8")
                group[name].attrs["MATLAB_empty"] = 1
            else:
                group[name] = np.atleast_2d(value).T

    with h5py.File(path, "w", userblock_size=512) as file:
        put(file, contents)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.fixture(params=[scipy.io.savemat, write_v73], ids=["v5", "v7.3"])
def reopened(request, tmp_path):
    def save_and_open(contents, **options):
        request.param(tmp_path / "ocean.mat", contents)
        return xs.open_mat(tmp_path / "ocean.mat", **options)

    return save_and_open


@pytest.mark.parametrize("full", [False, True])
def test_the_input_layout(reopened, full):
    given = toolbox(full=True)
    sa = gsw.SA_from_SP(given["s"], given["p"], given["longs"], given["lats"])
    wanted = gsw.Turner_Rsubrho(sa, gsw.CT_from_pt(sa, given["t"]), given["p"])[0]
    ds = reopened(toolbox(full) | {"ct": []})
    assert_allclose(ds.neutral.turner().turner_angle, wanted, atol=1e-8)
    assert "periodic in x" in repr(ds.neutral)


def test_the_optional_variables(reopened):
    given = toolbox()
    ones = np.ones(given["s"].shape)
    pre = 1025 + given["p"][..., None] / 1000 * ones
    given |= {"n2": 1e-5 * ones[1:], "g": 9.7 * ones[0], "u": 0.1 * ones, "v": 0 * ones, "pre": pre}
    ds = reopened(given)
    surface = ds.neutral.surface("pre", 26)
    assert_allclose([surface.pressure.max(), surface.n2.min()], [1000, 1e-5])
    with pytest.raises(xs.OceanError, match="stagger="):
        ds.neutral.velocity(surface)
    assert_allclose(reopened(given, grid="B").neutral.velocity(surface).u.max(), 0.1)


def test_the_saved_structure(reopened):
    given = toolbox(full=True)
    ones = np.ones(given["s"].shape)
    given |= {"u": ones, "v": ones, "n2": ones[1:], "p_mid": ones[1:], "pns": 800 * ones[:1]}
    given["ct"] = gsw.CT_from_t(given["s"], given["t"], given["p"])  # the toolbox's slip
    settings = {"grid": "cgrid", "wrap": "none", "slope": "epsilon"}
    ds = reopened({"ocean": given | {"settings": settings, "ref_level": []}})
    assert "t: potential" in repr(ds.neutral)
    assert "u: along the grid; centred along y, northeast along x" in repr(ds.neutral)
    assert "periodic" not in repr(ds.neutral)
    assert 0 < ds.neutral.analyze(ds.pns).n2.max() < 1e-4


def test_a_wrong_file_is_explained(reopened, tmp_path):
    with pytest.raises(xs.OceanError, match="lacks 'p', 'lats', 'longs', 't or ct'"):
        reopened({"s": np.ones((2, 2, 2))})
    with pytest.raises(xs.OceanError, match="permute"):
        reopened(toolbox() | {"t": toolbox()["t"].swapaxes(1, 2)})
    (tmp_path / "text.mat").write_text("not MATLAB's " * 20)
    with pytest.raises(xs.OceanError, match=r"cannot be read as a \.mat file"):
        xs.open_mat(tmp_path / "text.mat")
