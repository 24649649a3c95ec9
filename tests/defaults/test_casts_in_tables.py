"""A table as people write it gives the clean table's casts, or an error that names the cause."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers.oceans import SHARED, needs_data
from helpers.remedies import refusal

import xocean_surfaces as xs

P = np.array([5.0, 20, 50, 100, 200, 400, 600, 1000, 2000])
STATIONS = 5


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cruise():
    """Five stations along 30°S, with a thermocline that deepens to the east."""
    number = np.repeat(np.arange(STATIONS), P.size)
    p = np.tile(P, STATIONS)
    columns = {
        "station": number + 8,
        "longitude": number / 2 - 40,
        "latitude": -30.0,
        "pressure": p,
        "CTDTMP": (3 + 18 * np.exp(-p / (500 + 30 * number))).round(4),
        "CTDSAL": (34.9 + 1.6 * np.exp(-p / (400 + 20 * number))).round(4),
    }
    return pd.DataFrame(columns)


def saved(table, name="table.csv"):
    table.to_csv(name, index=False)
    return xs.open_files(name)


def n2(ds):
    return ds.neutral.profiles().neutral.n2().values


def transport(ds):
    flow = ds.neutral.profiles().neutral.geostrophic_transport("sigma0", [0, 40])
    return flow.transport_total.values


@pytest.mark.parametrize(
    "dates",
    [
        {"date": "15/{n:02}/2020"},
        {"Date": "{n}/15/20"},
        {"sample_date": "2020-03-{n:02}"},
        {"ISO_DateTime_UTC": "2020-{n:02}-01T10:{row:02}Z"},
        {"timestamp": "{n:02}.03.2020 12:{row:02}"},
        {"time": "2020-03-01T{hour:02}:{row:02}"},
        {"time": "01/03/2020 {hour:02}:00"},
        {"time": "2020-03-01T12:{n}0"},
        {"date": "1 March 2020", "time": "{hour}:00"},
        {"year": "2020", "month": "{n}", "day": "15"},
    ],
    ids=str,
)
@pytest.mark.parametrize("by_depth", [False, True])
def test_visits_to_one_station_are_separate_casts(dates, by_depth):
    apart = cruise()
    visits = apart.assign(station="BATS", longitude=-40.0)
    visit, row = np.divmod(np.arange(len(visits)), P.size)
    for name, form in dates.items():
        visits[name] = [
            form.format(n=n + 1, hour=3 * n, row=m) for n, m in zip(visit, row, strict=True)
        ]
    ds = saved(visits.sort_values("pressure", kind="stable") if by_depth else visits)
    np.testing.assert_allclose(n2(ds), n2(saved(apart, "apart.csv")), rtol=1e-3)
    refusal(ds.neutral.n2, "arranged as profiles")


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M"])
def test_one_cast_down_and_up_stays_one_cast(form):
    down = cruise().iloc[: P.size]
    both = pd.concat([down, down[::-1].assign(pressure=P[::-1] + 1)])
    both["time"] = pd.date_range("2020-03-01 10:00", periods=len(both), freq="7min").strftime(form)
    assert saved(both).neutral.profiles().sizes["profile"] == 1


def test_one_cast_down_and_up_through_midnight_stays_one_cast():
    down = cruise().iloc[: P.size]
    both = pd.concat([down, down[::-1].assign(pressure=P[::-1] + 1)])
    for start in ("22:10", "23:00", "23:45"):
        when = pd.date_range(f"2020-03-01 {start}", periods=len(both), freq="7min")
        ds = saved(both.assign(date=when.strftime("%d/%m/%Y"), time=when.strftime("%H:%M")))
        assert ds.neutral.profiles().sizes["profile"] == 1


def test_the_ships_heave_does_not_start_a_new_cast():
    seconds = np.arange(120)
    for phase in range(8):
        p = 5 + seconds / 2 + np.sin((seconds + phase) * np.pi / 4)
        minutes = np.where(seconds < 60, "2020-03-01 10:00", "2020-03-01 10:01")
        ds = saved(cruise().iloc[[0] * p.size].assign(pressure=p, time=minutes))
        assert ds.neutral.profiles().sizes["profile"] == 1


def test_one_visit_listed_downward_and_the_next_upward():
    rows = [*range(P.size), *range(2 * P.size - 1, P.size - 1, -1)]
    visits = cruise().iloc[rows].assign(station=1, longitude=-40)
    ds = saved(visits.assign(date=np.repeat(["15/01/2020", "15/07/2020"], P.size)))
    assert ds.neutral.profiles().sizes["profile"] == 2


def test_a_shallow_visit_is_not_joined_to_a_deep_one():
    visits = cruise().iloc[[0, 1, *range(P.size, 2 * P.size)]].assign(station=1, longitude=-40)
    ds = saved(visits.assign(date=["15/01/2020"] * 2 + ["15/07/2020"] * P.size))
    assert ds.neutral.profiles().pressure.count("level").values.tolist() == [2, P.size]


def test_a_time_series_is_not_a_cast():
    hours = pd.date_range("2020-03-01", periods=200, freq="h")
    series = cruise().iloc[[3] * hours.size].assign(time=hours)
    ds = saved(series.assign(pressure=100 + np.sin(np.arange(hours.size))))
    refusal(ds.neutral.n2, "arranged as profiles")
    refusal(ds.neutral.profiles, "days without a break")
    assert ds.neutral.profiles(by="time").neutral.sigma().count() == hours.size


@needs_data
def test_a_real_mooring_is_not_made_into_casts_that_last_for_months():
    ds = xs.open_files(SHARED / "files" / "mooring_imos" / "*.nc")
    refusal(ds.neutral.profiles, r"profiles\(by=")
    assert ds.neutral.profiles(by="TIME").sizes["level"] <= ds.sizes["INSTRUMENT"]


def test_files_of_several_stations_each_are_joined_as_rows():
    table = cruise()
    saved(table[table.station < 10], "leg1.csv")
    saved(table[table.station >= 10], "leg2.csv")
    np.testing.assert_allclose(transport(xs.open_files("leg?.csv")), transport(saved(table)))


def test_files_of_one_cast_each_are_in_the_order_of_their_numbers(run):
    table = cruise()
    for number, cast in table.groupby("station"):
        saved(cast.assign(date="" if number == 9 else f"2020-03-{number:02}"), f"ctd{number}.csv")
    clean = transport(saved(table))
    alphabetical = sorted(Path().glob("ctd*.csv"))
    np.testing.assert_allclose(transport(xs.open_files("ctd*.csv")), clean)
    np.testing.assert_allclose(transport(xs.open_files(alphabetical)), clean)
    westward = [f"ctd{number}.csv" for number in range(12, 7, -1)]
    np.testing.assert_allclose(transport(xs.open_files(westward)), -clean)
    run("analyze ctd*.csv --density sigma0 --values 27 -o out.nc")
    np.testing.assert_array_equal(xr.load_dataset("out.nc").longitude, table.longitude.unique())


def test_files_of_one_cast_each_with_letters_for_the_hemispheres():
    for number, cast in with_letters(cruise()).groupby("station"):
        saved(cast, f"ctd{number}.csv")
    np.testing.assert_allclose(transport(xs.open_files("ctd*.csv")), transport(saved(cruise())))


def with_letters(table):
    table = table.assign(longitude=-table.longitude, latitude=-table.latitude)
    table.insert(2, "lon_side", "West")
    return table.assign(**{"N/S": np.where(table.pressure == P[0], "s", "")})


@pytest.mark.parametrize(
    "changed",
    [
        with_letters,
        lambda table: table.assign(direction=np.arange(len(table)) * 7, season="S", sample="W"),
        lambda table: table.assign(longitude=table.longitude % 360, hemisphere="W"),
        lambda table: table.assign(
            age_yr=table.index % 2, analysis_date=20200301 + table.index % 2
        ),
        lambda table: table.rename(columns={"pressure": "Pressure, dbar"}),
        lambda table: table.rename(columns={"pressure": "pres_db"}),
        lambda table: table.assign(pressure_kPa=table.pop("pressure") * 10),
    ],
    ids=["hemispheres", "a current's direction", "320 W", "no dates", "comma", "db", "kPa"],
)
def test_other_ways_to_write_a_column(changed):
    clean = transport(saved(cruise(), "clean.csv"))
    np.testing.assert_allclose(transport(saved(changed(cruise()))), clean)


def test_rows_that_end_in_a_comma():
    names, *rows = cruise().to_csv(index=False).splitlines()
    Path("commas.csv").write_text("\n".join([names, *(f"{row}," for row in rows)]))
    np.testing.assert_allclose(transport(xs.open_files("commas.csv")), transport(saved(cruise())))


def test_the_nullable_types_of_pandas():
    table = cruise()
    table.loc[4, "CTDSAL"] = np.nan
    nullable = table.convert_dtypes().astype({"station": "category"})
    np.testing.assert_allclose(transport(nullable.to_xarray()), transport(table.to_xarray()))


@pytest.mark.parametrize("fill", [-9, -99, -9.99])
def test_a_small_fill_value_is_no_pressure(fill):
    table = cruise()
    without = n2(saved(table.drop(index=12), "without.csv"))
    table.loc[12, "pressure"] = fill
    np.testing.assert_allclose(n2(saved(table)), without)


@pytest.mark.parametrize(("flag", "is_applied"), [("SAL_QC", True), ("SALNTY_FLAG_W", False)])
def test_a_flag_that_is_named_after_the_quantity(flag, is_applied):
    table = cruise().assign(oxygen=200.0, **{flag: 2})
    table.loc[12, flag] = 4
    sigma = saved(table).neutral.configure(good_flags=[2]).neutral.profiles().neutral.sigma()
    assert sigma.count() == len(table) - is_applied


def test_degrees_and_minutes_are_not_taken_for_a_row_of_totals():
    refusal(saved(cruise().assign(latitude=3000.0)).neutral.profiles, "degrees and minutes")


def test_times_that_are_text(run):
    table = cruise()
    ds = saved(table.assign(time=[f"2020-03-{day:02} 12:00" for day in table.station]))
    assert ds.neutral.profiles().time.values[0] == np.datetime64("2020-03-08T12:00")
    run("column table.csv --time 2020-03-09 2020-03-10 -o out.nc")
    assert xr.load_dataset("out.nc").station.values.tolist() == [9, 10]
    saved(table.assign(time=[f"{day:02}/03/2020" for day in table.station]), "days.csv")
    assert "pd.to_datetime" in run("column days.csv --time 2020-03-09 -o days.nc", status=1)
