"""Wide tables, kinds of level, units, and what the user says by flag."""

import numpy as np
import pandas as pd
import pytest
from observation_files import DEPTHS, air, ensemble, rows_of, sea, write_obs_seq
from user_files import RADIUS, make_ensemble

from letkf_core import AnalysisWarning, InputError, datasets
from letkf_core.cli.main import run
from letkf_core.io.tables import units
from letkf_core.io.tables.summary import describe

NAN = np.nan


@pytest.mark.parametrize(
    ("given", "wanted", "number", "expected"),
    [
        ("degree_Celsius", "K", 15, 288.15),
        ("°F", "deg C", 212, 100),
        ("degrees K", "celsius", 273.15, 0),
        ("knots", "m s**-1", 3600, 1852),
        ("km/h", "ms-1", 36, 10),
        ("meter second-1", "centimeter/s", 1, 100),
        ("g/kg", "kg kg-1", 2, 0.002),
        ("%", "1", 50, 0.5),
        ("psu", "1", 35, 35),
        ("1e-3", "PSU", 35, 35),
        ("psu", "msu (g/g)", 35, 0.035),
        ("10000.0 Pa", "dbar", 7, 7),
        ("N m-2", "hectopascals", 100, 1),
        ("atm", "bar", 1, 1.01325),
        ("m+2 s-2", "m²/s²", 3, 3),
    ],
)
def test_units_that_convert(given, wanted, number, expected):
    scale, offset = units.conversion(given, wanted)
    assert number * scale + offset == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "pair", [("K", "Pa"), ("mol/mol", "kg/kg"), ("m", "m s-1"), ("furlong", "m"), ("K s-1", "K")]
)
def test_units_that_do_not(pair):
    assert units.conversion(*pair) is None


def one_row(cells, dataset, **told):
    usual = {"variable": next(iter(dataset)), "value": 1, "error_std": 1, "lat": 30, "lon": 0}
    return rows_of(pd.DataFrame(usual | cells, index=[0]), dataset, **told)


DECIBARS = ([0.0, 2000], {"units": "dbar", "standard_name": "sea_water_pressure"})
UPWARDS = ([-200_000.0, 0], {"units": "cm", "positive": "up"})


@pytest.mark.parametrize(
    ("cells", "levels", "expected"),
    [
        ({"depth": 15}, DEPTHS, 15),
        ({"Depth (ft)": 100}, DEPTHS, 30.48),
        ({"depth": 15}, UPWARDS, -1500),
        ({"pressure (dbar)": 1000}, DEPTHS, 990.808),
        ({"level (dbar)": 1000}, DEPTHS, 990.808),
        ({"depth": 990.808}, DECIBARS, 1000),
        ({"level (bar)": 100}, DECIBARS, 1000),
        ({"pressure (kPa)": 85}, ([1000.0, 500], {"units": "millibars"}), 850),
        ({"level (atm)": 0.5}, ([1e5, 5e4], {"units": "Pa"}), 50_662.5),
        ({"level": 15, "depth": "deep"}, DEPTHS, 15),
        ({"pressure": 850}, DEPTHS, NAN),
        ({"level (m)": 850}, ([1000.0, 500], {"units": "hPa"}), NAN),
    ],
)
def test_a_level_reaches_the_axis_only_in_its_own_kind(cells, levels, expected):
    rows = one_row(cells, ensemble(levels, {"temp": "K"}))
    assert rows.level[0] == pytest.approx(expected, abs=2e-3, nan_ok=True)
    assert rows.has_vertical[0]


def test_the_word_surface_is_a_level():
    assert one_row({"level": "Surface"}, air()).surface[0]


WIDE = """Stations, 2017
id;Latitude;Longitude;level;Temp (°C);Temp_error;ps (hPa);u;elevation
A;10,5;20;85.000;15;0,5;1002;;12
B;11;21;50.000;;;990;7;13
"""


def test_a_wide_table(tmp_path):
    (path := tmp_path / "wide.csv").write_text(WIDE, encoding="utf-8")
    rows = rows_of(path, air(), {"Temp": "t"}, {"ps": "1 hPa", "u": 2})
    assert rows.variable.tolist() == ["t", "ps", "ps", "u"]
    np.testing.assert_allclose(rows.value, [288.15, 100_200, 99_000, 7])
    assert rows.error_std.tolist() == [0.5, 100, 100, 2]
    assert rows.level.tolist() == [85_000] * 2 + [50_000] * 2
    assert rows.table.cells.index.tolist() == [3, 3, 4, 4]
    assert rows.table.words("id").tolist() == ["A", "A", "B", "B"]
    assert "a wide table, 2 rows" in describe(path)[0]


@pytest.mark.parametrize(
    ("columns", "told", "message"),
    [
        ({"t": 1}, {}, "no error_std for 't'.*--error-std t=NUMBER"),
        ({"heat": 1}, {}, "no column 'variable'.*--rename COLUMN=t"),
        ({"t": 1, "u": 1, "error_std": 1}, {}, "one column 'error_std' for 't' and 'u'"),
        ({"t": 1, "t_error": 0}, {}, "t_error '0' must be above zero"),
        ({"ps (hPa)": 1}, {"error_std": {"ps": 1}}, "the file's hPa or in the ensemble's Pa"),
        ({"t": 1}, {"error_std": {"t": "1 Pa"}}, "is in Pa, but 't' is in K"),
        ({"t": 1}, {"error_std": {"t": -1}}, "above zero"),
        ({"t": 1}, {"error_std": {"t": "1,5"}}, "a number such as"),
        ({"t": 1}, {"error_std": 1}, "must be a dictionary"),
        ({"t": 1}, {"error_std": {"t": 1, "tt": 1}}, "error_std names 'tt'.*did you mean 't"),
        ({"t": 1, "t_sd": 1}, {"rename": {"heat": "u"}}, "rename names 'heat'"),
        ({"t": 1, "t_sd": 1}, {"units": {"heat": "K"}}, "units names 'heat'"),
        ({"t": 1, "t_sd": 1}, {"max_flag": 2}, "no column 'qc'"),
    ],
)
def test_what_is_unclear_is_refused(columns, told, message):
    with pytest.raises(InputError, match=message):
        rows_of(pd.DataFrame({"lat": [0], "lon": 0} | columns), air(), **told)


def test_a_variable_without_an_error_is_named():
    table = pd.DataFrame({"lat": [0], "lon": 0, "t": 1, "u": 1, "t_qc": 4})
    with pytest.warns(AnalysisWarning, match="no error_std for 'u'"):
        rows = rows_of(table, air(), error_std={"t": 1}, max_flag=3)
    assert rows.rejected.tolist() == ["quality flag", ""]


def test_a_long_table_under_other_names(tmp_path):
    text = "name,obs,sigma,phi,lam,p,value\nPSFC,1002,0.5,10,20,,x\ntemp,15,2,10,20,850,x\n"
    (tmp_path / "o.csv").write_text(text)
    names = {"name": "variable", "obs": "value", "sigma": "error_std", "phi": "lat", "lam": "lon"}
    names |= {"p": "level", "PSFC": "ps", "temp": "t"}
    told = {"p": "hPa", "PSFC": "hPa", "t": "degC"}
    rows = rows_of(tmp_path / "o.csv", air(), names, units=told)
    np.testing.assert_allclose([rows.value, rows.error_std], [[100_200, 288.15], [50, 2]])
    assert (rows.variable.tolist(), rows.level[1]) == (["ps", "t"], 85_000)


def test_a_column_of_units_converts_each_row():
    rows = one_row({"variable": "salt", "value": 0.035, "error_std": 1e-4, "units": "kg/kg"}, sea())
    np.testing.assert_allclose([rows.value[0], rows.error_std[0]], [35, 0.1])
    assert (rows.parsed["file_value"][0], rows.parsed["file_units"][0]) == (0.035, "kg/kg")


def test_a_format_serves_every_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (members := make_ensemble()).to_netcdf("e.nc")
    members.isel(member=0, drop=True).to_netcdf("truth.nc")
    sequence = [
        ("RADIOSONDE_TEMPERATURE", 271.0, 0.25, 350.0, 45.0, 60_000.0, 2, 0, 0),
        ("LAND_SFC_PRESSURE", 100_200.0, 1e4, 350.0, 45.0, 0.0, -1, 0, 0),
        ("GPSRO_REFRACTIVITY", 200.0, 1.0, 10.0, -30.0, 2600.0, 3, 0, 0),
    ]
    write_obs_seq(tmp_path / "obs_seq.out", sequence)
    columns = ["variable", "value", "error_std", "lat", "lon", "level"]
    table = pd.DataFrame(
        [["t", 271, 0.5, 45, 350, 600], ["ps", 1002, 2, 45, 350, NAN]], columns=columns
    )
    flags = ["--radius", str(RADIUS), "--rename", "GPS*=none", "--error-std", "ps=2"]

    assert run(["analyse", "e.nc", "obs_seq.out", "-o", "a.nc", "--report", "r.csv", *flags]) == 0
    report, expected = pd.read_csv("r.csv"), datasets.analyse(members, table, radius=RADIUS).report
    np.testing.assert_allclose(report.analysis_departure, expected.analysis_departure)
    assert report.file_variable.tolist() == [row[0] for row in sequence[:2]]

    later = ["--earlier-forecast", "e.nc", "--verification", "truth.nc"]
    assert run(["impact", "e.nc", "obs_seq.out", "-o", "i.csv", *later, *flags]) == 0
    expected = datasets.impact(
        members, table, earlier_forecast=members, verification="truth.nc", radius=RADIUS
    )
    np.testing.assert_allclose(pd.read_csv("i.csv").impact, expected.impact)

    sites = datasets.target(
        members, observe={"t": 1}, radius=RADIUS, count=2, candidates="obs_seq.out"
    )
    assert sorted(sites[["lat", "lon"]].values.tolist()) == [[-30, 10], [45, 350]]
