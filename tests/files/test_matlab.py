"""The toolbox's .mat files."""

import gsw
import numpy as np
import pytest
import scipy.io
from helpers.matlab import toolbox
from helpers.oceans import two_months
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


@pytest.mark.parametrize("is_upward", [False, True])
def test_a_saved_structure_is_read_back_to_the_same_surfaces(tmp_path, is_upward):
    ds = two_months().isel(time=0).sortby("depth", ascending=not is_upward)
    start = ds.neutral.surface("sigma2", [36.0, 36.6])
    omega = ds.neutral.optimize(start)
    xs.save_mat(tmp_path / "ocean.mat", ds, start, omega)

    again = xs.open_mat(tmp_path / "ocean.mat")
    np.testing.assert_array_equal(again.pns_i, omega.pressure)
    np.testing.assert_allclose(
        again.neutral.surface("sigma2", [36.0, 36.6]).pressure, start.pressure, atol=1e-4
    )
    ours, theirs = ds.neutral.analyze(omega), again.neutral.analyze(again.pns_i)
    for name in ("u", "e_cab_transport_total"):
        np.testing.assert_allclose(theirs[name], ours[name], rtol=0.01, atol=1e-9)

    saved = scipy.io.loadmat(tmp_path / "ocean.mat", simplify_cells=True)["ocean"]
    tables = """s t ct lats longs u v e1t e2t n2 g p_mid sigma pr glevels mld settings"""
    on_surfaces = [
        "sns",
        "ctns",
        "pns",
        "n2ns",
        "hel",
        "ss",
        "sx",
        "sy",
        "curl_s",
        "ee",
        "ex",
        "ey",
        "curl_e",
        "e_hel",
        "e_hel_x",
        "e_hel_y",
        "e_therm",
        "e_cab",
        "e_cab_trans",
        "e_cab_trans_sum",
        "streamfunc",
        "geo_vel_x",
        "geo_vel_y",
    ]
    assert {*tables.split(), *on_surfaces, *(f"{name}_i" for name in on_surfaces)} <= set(saved)
    np.testing.assert_allclose(saved["s"], ds.salinity.sortby("depth"), rtol=1e-6)
    np.testing.assert_allclose(saved["e_cab_trans_sum_i"], ours.e_cab_transport_total)
    np.testing.assert_allclose(saved["e2t"][0], 9 * 111195, rtol=1e-3)


def test_a_section_is_saved_and_a_file_is_not_replaced(tmp_path, run, monkeypatch):
    monkeypatch.chdir(tmp_path)
    two_months().isel(lat=5).to_netcdf("in.nc")
    line = "analyze in.nc --density sigma2 --values 36.6 --optimize -o out.mat"
    assert "--time 0:1" in run(line, status=1)
    run(f"{line} --time 0:1")
    assert xs.open_mat("out.mat").pns_i.count() > 20
    with pytest.raises(xs.OceanError, match="exists"):
        xs.save_mat("out.mat", two_months().isel(time=0), 500)
    assert "Only surfaces" in run("column in.nc -o column.mat", status=1)
