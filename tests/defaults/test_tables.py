"""Tables with quality flags, as their producers write them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers.remedies import following, refusal

import xocean_surfaces as xs

ODV = """//<Version>ODV Spreadsheet V4.0</Version>
Cruise|Station|Type|Longitude [degrees_east]|Latitude [degrees_north]|Depth [m]|QV:{0}|\
Temperature [degrees_C]|QV:{0}|Salinity [psu]|QV:{0}{1}
A|1|B|200|10|10|0|20|0|35|0
|||||500|0|8|0|30|{3}
|||||900|0|4|0|34.6|{2}
A|2|B|201|11|10|0|21|0|35|0
|||||500|0|9|{3}|34.5|0
|||||900|0|5|0|34.6|0
""".replace("|", "\t")
KEPT = [[True, False, True], [True, False, True]]


def bottles(**more):
    columns = {
        "station": [1, 1, 1, 2, 2, 2],
        "longitude": [200.0] * 3 + [201.0] * 3,
        "latitude": [10.0] * 3 + [11.0] * 3,
        "pressure": [10.0, 500, 900] * 2,
        "CT": [20.0, 8, 4, 21, 9, 5],
        "salinity": [35, 30, 34.6, 35, 30, 34.6],
    }
    return pd.DataFrame(columns | more)


def kept(ds):
    return ds.neutral.profiles().neutral.sigma().notnull().values.tolist()


@pytest.mark.parametrize(
    "scheme", [("ODV", "", 1, 8), ("WOD", "", 0, 1), ("ODV", ":Salinity", 1, 4)], ids=str
)
def test_a_spreadsheet_of_ocean_data_view(scheme, tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    Path("odv.txt").write_text(ODV.format(*scheme))
    assert kept(pd.read_csv("odv.txt", sep="\t", skiprows=1).to_xarray()) == KEPT
    run("label odv.txt --density sigma0 -o out.nc")
    assert xr.load_dataset("out.nc").sigma.notnull().values.tolist() == KEPT


@pytest.mark.parametrize("prefix", ["G2", ""])
def test_glodap(prefix):
    table = bottles(salinityf=[2, 4, 0] * 2, salinityqc=1).rename(columns={"CT": "temperature"})
    ds = table.add_prefix(prefix).to_xarray()
    assert kept(ds) == KEPT
    assert ds.neutral.profiles().neutral.sigma()[f"{prefix}latitude"].values.tolist() == [10, 11]


@pytest.mark.parametrize("name", ["salinity_flag", "sal_qc", "QF", "QV:MINE", "flag"])
def test_a_flag_of_an_unknown_scheme(name, tmp_path, monkeypatch, run):
    table = bottles(**{name: [2, 5, 1] * 2})
    ds = table.to_xarray()
    assert kept(following(refusal(lambda: kept(ds), "what its codes mean"), ds)) == KEPT
    monkeypatch.chdir(tmp_path)
    table.to_csv("in.csv", index=False)
    assert "--good-flags 0,1,2" in run("label in.csv --density sigma0 -o out.nc", 1)
    run("label in.csv --density sigma0 -o out.nc --good-flags 1,2")
    assert xr.load_dataset("out.nc").sigma.notnull().values.tolist() == KEPT


@pytest.mark.parametrize("station", ["Total", np.nan, 9])
def test_a_row_of_totals(station):
    table = bottles().assign(latitude=lambda table: table.latitude + 30)
    totals = table.sum().to_frame().T.assign(station=station)
    refusal(lambda: kept(pd.concat([table, totals], ignore_index=True).to_xarray()), "totals")


@pytest.mark.parametrize(
    ("typed", "option"), [("1,209.5", {"thousands": ","}), ("1209,5", {"decimal": ","})]
)
def test_a_comma_in_a_number(typed, option, tmp_path):
    table = bottles(pressure=["10", "500", typed] * 2, salinity=35, CT=[20, 8, 4] * 2)
    table.astype({"longitude": int, "latitude": int}).to_csv(tmp_path / "in.csv", index=False)
    refusal(lambda: kept(xs.open_files(tmp_path / "in.csv")), f"{next(iter(option))}=','")
    ds = pd.read_csv(tmp_path / "in.csv", **option).to_xarray()
    assert ds.neutral.profiles().pressure.max() == 1209.5


def test_a_table_with_no_rows(tmp_path):
    bottles().head(0).to_csv(tmp_path / "in.csv", index=False)
    refusal(lambda: kept(xs.open_files(tmp_path / "in.csv")), "no rows")
