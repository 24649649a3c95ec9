"""Tables of bottles, as people save them."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers.box import EVERYTHING, bottles, cmip, geostrophic
from helpers.oceans import SHARED, needs_data
from numpy.testing import assert_allclose

import xocean_surfaces as xs
from xocean_surfaces.files import open_files

WHOLE, WITHOUT_THE_BAD_BOTTLE = pytest.approx(22.32, abs=0.005), pytest.approx(26.30, abs=0.005)
P02 = SHARED / "files" / "whp_p02_bottles" / "p02.csv"


def test_the_bottles_themselves():
    assert geostrophic(bottles()) == WHOLE
    assert geostrophic(bottles(bad=True)) == WITHOUT_THE_BAD_BOTTLE


@needs_data
@pytest.mark.filterwarnings("ignore:.*is missing in part")
@pytest.mark.parametrize("reader", ["cchdo", "pandas"])
def test_the_means_of_a_real_cruise(reader):
    if reader == "cchdo":
        pytest.importorskip("cchdo.hydro")
        ds, names = open_files([str(P02)]), ["cfc_11", "dissolved_organic_carbon"]
    else:
        table = pd.read_csv(P02, comment="#", skiprows=1, low_memory=False).iloc[1:-1]
        ds, names = table.to_xarray().neutral.profiles(), ["CFC-11", "DOC"]
    layer = ds.neutral.layers("sigma0", [26.5, 27.5], mean=names)
    assert_allclose([layer[name].mean() for name in names], [0.762, 39.4], rtol=1e-3)


def test_the_command_line_reads_whp_exchange(tmp_path):
    pytest.importorskip("cchdo.hydro")
    table = bottles(bad=True).assign(SAMPNO=range(15), DATE=20130401, TIME="1200")
    table["STNNBR"] = table.STNNBR.astype(str).replace("2", "2A")
    units = {"CTDPRS": "DBAR", "CTDTMP": "ITS-90", "CTDSAL": "PSS-78", "OXYGEN": "UMOL/KG"}
    names, rows = table.to_csv(index=False).split("\n", 1)
    text = f"BOTTLE,20130401XX\n{names}\n{','.join(units.get(name, '') for name in table)}\n{rows}"
    (tmp_path / "line_hy1.csv").write_text(f"{text}END_DATA\n")
    assert geostrophic(open_files([str(tmp_path / "line_hy1.csv")])) == WITHOUT_THE_BAD_BOTTLE
    padding = "," * names.count(",")
    as_saved = f"{text}{padding}\n\nEND_DATA{padding}\n".replace("\n", " \r\n")
    (tmp_path / "saved_hy1.csv").write_bytes(as_saved.encode("utf-8-sig"))
    assert geostrophic(open_files([str(tmp_path / "saved_hy1.csv")])) == WITHOUT_THE_BAD_BOTTLE
    (tmp_path / "cut_hy1.csv").write_text(text)
    with pytest.raises(xs.OceanError, match="cannot be read as WHP-exchange"):
        open_files([str(tmp_path / "cut_hy1.csv")])


@pytest.mark.filterwarnings("ignore:.*is missing in part")
@pytest.mark.parametrize(("value", "code"), [(-999, None), (-999, 5), (-9999, 2), (50, 4), (50, 5)])
@pytest.mark.parametrize("as_text", [False, True])
def test_fills_and_flagged_values_enter_no_mean(value, code, as_text):
    table = bottles() if code is None else bottles().assign(OXYGEN_FLAG_W=2)
    table.loc[7, table.columns.str.startswith("OXYGEN")] = [value, code][: 1 + (code is not None)]
    ds = (table.astype(str) if as_text else table).to_xarray().neutral.profiles()
    for mean in ("OXYGEN", [ds.OXYGEN]):
        assert_allclose(ds.neutral.layers("sigma0", EVERYTHING, mean=mean).OXYGEN, 200)


@pytest.mark.filterwarnings("ignore:.*is missing in part")
@pytest.mark.parametrize("fill", [-9, -9.99e-29, -1e10, -999.999])
def test_the_fill_values_of_woce_sea_bird_and_ocean_data_view(fill):
    table = bottles().assign(DELC13=-0.5)
    table.loc[7, "DELC13"] = fill
    ds = table.to_xarray().neutral.profiles()
    assert_allclose(ds.neutral.layers("sigma0", EVERYTHING, mean="DELC13").DELC13, -0.5)


def test_minus_nine_is_a_measurement_among_others_like_it():
    ds = bottles().assign(DELC14=[-9.0] * 5 + [-10.0] * 10).to_xarray().neutral.profiles()
    means = ds.neutral.layers("sigma0", EVERYTHING, mean="DELC14").DELC14
    assert_allclose(means.squeeze(), [-9, -10, -10])


def deepest_density(table):
    return table.to_xarray().neutral.sigma().values[4]


def test_positions_as_text_or_under_a_name_with_spaces():
    clean = pytest.approx(27.6789, abs=5e-5)
    assert deepest_density(bottles().astype({"LATITUDE": str})) == clean
    assert deepest_density(bottles().rename(columns={"LATITUDE": "LATITUDE "})) == clean
    table = bottles().astype({"LATITUDE": object})
    table.loc[3, "LATITUDE"] = "#DIV/0!"
    with pytest.raises(xs.OceanError, match="'LATITUDE' holds the text '#DIV/0!' at index 3"):
        deepest_density(table)


@pytest.mark.parametrize(
    "name",
    ["CTDSAL_FLAG_W ", "Ctdsal Flag W", "CTDSAL_FLAG_I", "CTDSAL_QC"],
)
def test_a_flag_is_found_however_its_name_is_spelt(name):
    table = bottles(bad=True).rename(columns={"CTDSAL_FLAG_W": name})
    assert geostrophic(table) == WITHOUT_THE_BAD_BOTTLE


@pytest.mark.parametrize("name", ["ctdsal-qc", "FLAG_CTDSAL", "QC ctdsal"])
def test_a_flag_whose_name_tells_no_scheme_is_found_too(name):
    with pytest.raises(xs.OceanError, match="good_flags"):
        geostrophic(bottles(bad=True).rename(columns={"CTDSAL_FLAG_W": name}))


@pytest.mark.parametrize(
    ("meaning", "wanted"),
    [
        ("sensor_off", WITHOUT_THE_BAD_BOTTLE),
        ("not_good", WITHOUT_THE_BAD_BOTTLE),
        ("not_evaluated", pytest.approx(36.65, abs=0.005)),
        ("probably_good", pytest.approx(36.65, abs=0.005)),
    ],
)
def test_only_what_a_flag_calls_usable_or_unchecked_is_kept(meaning, wanted):
    ds = bottles(bad=True).to_xarray()
    ds.CTDSAL_FLAG_W.attrs = {"flag_values": [2, 4], "flag_meanings": f"good {meaning}"}
    assert geostrophic(ds) == wanted


def test_spaces_around_an_identifier_split_no_cast():
    table = bottles()
    table.loc[0, "EXPOCODE"] = " 33XX "
    assert geostrophic(table) == WHOLE


def test_a_table_indexed_by_station_and_bottle():
    table = bottles().assign(n=np.tile(range(5), 3)).set_index(["STNNBR", "n"])
    section = table.to_xarray().neutral.geostrophic_transport("sigma0", EVERYTHING)
    assert section.transport_total.item() / 1e6 == WHOLE


@pytest.mark.parametrize("separator", ";\t")
def test_a_separator_that_was_not_used_is_named(separator):
    table = pd.read_csv(io.StringIO(bottles().to_csv(sep=separator, index=False)))
    with pytest.raises(xs.OceanError, match="separator seems to be"):
        geostrophic(table)


@pytest.mark.parametrize("respell", [lambda name: f"{name} ", str.lower, str.title, " {}".format])
def test_names_match_whatever_their_case_or_spaces(respell):
    assert geostrophic(bottles(bad=True).rename(columns=respell)) == WITHOUT_THE_BAD_BOTTLE


@pytest.mark.parametrize(
    "apart", [{"LONGITUDE": -30.0}, {"time": pd.Timestamp("2014-06-01")}], ids=["place", "time"]
)
def test_casts_far_apart_are_two_whatever_their_numbers(apart):
    first = bottles().iloc[:5].assign(time=pd.Timestamp("2013-04-01"))
    ds = pd.concat([first, first.assign(**apart)], ignore_index=True).to_xarray().neutral.profiles()
    assert ds.CTDSAL.shape == (2, 5)


def test_a_unit_in_every_cell_is_named():
    table = pd.DataFrame({"CTDPRS": ["10 dbar", "20 dbar"], "CTDTMP": 10.0, "CTDSAL": 35.0})
    with pytest.raises(xs.OceanError, match="'10 dbar'"):
        table.to_xarray().neutral.sigma()


@pytest.mark.parametrize("name", ["LATITUDE", "LONGITUDE"])
def test_a_fill_value_in_one_bottles_position_moves_no_station(name):
    table = bottles()
    table.loc[[0, 7], name] = -999
    assert geostrophic(table) == WHOLE


def test_identifiers_only_on_each_casts_first_row():
    table, names = bottles(), ["EXPOCODE", "STNNBR", "CASTNO", "LATITUDE", "LONGITUDE"]
    table[names] = table[names].where(table.CTDPRS == 10)
    assert geostrophic(table) == WHOLE


def test_dates_of_a_models_calendar_are_no_text():
    dates = xr.date_range("2000", periods=2, calendar="noleap", use_cftime=True)
    assert cmip().expand_dims(t=dates).neutral.sigma().notnull().all()
