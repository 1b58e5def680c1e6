import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from letkf_core.errors import InputError
from letkf_core.io.tables import limits
from letkf_core.io.tables.delimited import parse_table
from letkf_core.io.tables.stations import read_stations
from letkf_core.io.tables.table import Table

IGRA = Path(__file__).parents[3] / "shared/data/igra2-station-list.txt"


def parse(text):
    return parse_table(text, "obs.csv", [["a"], ["error_std"]])


@pytest.mark.parametrize(
    "text",
    [
        "a,error_std\n1234.5,0.25\n-2,1e-3\n",
        "a;error_std\n1234,5;0,25\n-2;1E-03\n",
        "sep=;\nA ; Error Std (K);;\n1.234,5;0,250;;\n;;;\n−2;0,001;;",
        'Report, May\n\na,error-std\n"1,234.5" ,.25\n\n# a note\n-2,1.0D-03\n',
        "a\terror_std\n1 234,5\t0,25\na\terror_std\n-2\t0,001\n",
        "#  a   error_std\n 1234.5   0.25 \n  -2  0.001\n",
        "# Columns: b, a, error_std\na,error_std\n1'234.5,0.25\n-2,0.001\n",
        "```csv\na,error_std\n１２３４．５,0.25\n-2,0.001\n```\n",
        'a,error_std\n"1234,5","0,25"\n-2,"0,001"\n',
    ],
)
def test_tables_as_people_save_them(text):
    table = parse(text)
    assert table.numbers(table.need(["a"])).tolist() == [1234.5, -2]
    assert table.numbers(table.need(["error_std"])).tolist() == [0.25, 0.001]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a,error_std\n1.234,1", 1.234),
        ("a;error_std\n1,234;1", 1.234),
        ("a;error_std\n1.234;1", 1.234),
        ("a;error_std\n85.000;0,5", 85000),
        ('a,error_std\n"85,000",0.5', 85000),
    ],
)
def test_the_rest_of_the_table_settles_three_digits_after_a_mark(text, value):
    assert parse(text).numbers("a").tolist() == [value]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\terror_std\n1,234\t1", "line 2: a '1,234' could be 1234 or 1.234"),
        ("Title\na,error_std\n\n1,1\nwarm,1", "line 5: a 'warm' is not a number"),
        ("a,error_std\ninf,1", "line 2.*not a finite"),
        ("a,error_std\n1,5,0,2", "line 2 has 4 cells.*decimal mark"),
        ('a,error_std\n1,"2\n3,4\n', "line 2.*quote"),
        ("a,sigma\n1,2", "line 1 has no column 'error_std'; its header is 'a', 'sigma'"),
        ("a,A,error_std\n1,2,3", "'a' and 'A'"),
        ("\n \n", "is empty"),
        ("name,a,error_std\nx,1,1\nTotal,1,1", "line 3 looks like a row of totals"),
    ],
)
def test_faults_name_their_cause_and_line(text, message):
    with pytest.raises(InputError, match=message):
        table = parse(text)
        table.numbers(table.need(["a"]))


def test_missing_cells_are_nan():
    values = parse("a,error_std\n,1\nNA,1\n#N/A,1\nnan,1\n3").numbers("a")
    np.testing.assert_array_equal(values, [np.nan] * 4 + [3])


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 10)
    with pytest.raises(InputError, match="limit is 10 rows"):
        parse("a,error_std\n" + "1,1\n" * 300)


def times(*cells):
    return Table(pd.DataFrame({"time": cells})).times("time")


@pytest.mark.parametrize(
    "cell",
    [
        "2017-01-31T18:00:00Z",
        "2017-01-31 19:00+01:00",
        "2017-01-31 19:00 UTC+1",
        "2017/1/31 18:00 UTC",
        "2017013118",
        201701311800,
        "31.01.2017 18:00",
        "31/01/2017 18:00",
        "1/31/2017 6:00 PM",
        "31-Jan-2017 18:00",
        "January 31, 2017 18:00",
        pd.Timestamp("2017-01-31 13:00", tz="-05:00"),
    ],
)
def test_date_spellings(cell):
    assert times(cell)[0] == np.datetime64("2017-01-31T18")


def test_one_date_settles_the_order_for_its_column():
    assert times("01/02/2017", "31/01/2017")[0] == np.datetime64("2017-02-01")
    assert times("01/02/2017", "01/31/2017")[0] == np.datetime64("2017-01-02")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("01/02/2017", "day or the month first"),
        ("1/2/17", "four digits"),
        ("18:00", "lacks the year"),
        ("42736.25", "not a date"),
        ("2017-13-01", "not a date"),
        ("2017-01-01 12:00 XYZT", "time zone"),
    ],
)
def test_unclear_dates_are_refused(cell, message):
    with pytest.raises(InputError, match=message):
        times(cell)


def test_stations_from_a_spreadsheet(tmp_path):
    path = tmp_path / "stations.csv"
    path.write_text("Sondes\nName;Latitude (°);LON\nSão Paulo;23,5° S;46,6W\n", encoding="cp1252")
    assert read_stations(path).to_dict("list") == {"lat": [-23.5], "lon": [-46.6]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n95,0", "line 2.*-90 and 90"),
        ("lat,lon\n5,", "missing"),
        ("lat,lon", "no station"),
    ],
)
def test_bad_stations(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_stations(tmp_path / "s.csv")


def test_igra_layout_without_its_mobile_stations(tmp_path):
    (tmp_path / "list.txt").write_text(
        "XXM00000001  10.5000  -20.2500   10.0 AK FIELD 1999 (UA)                1950 1990    100\n"
        "ZZV00000002 -98.8888 -998.8888 -998.8    SHIP                           1986 1988      9\n"
    )
    assert read_stations(tmp_path / "list.txt").to_dict("records") == [
        {"lat": 10.5, "lon": -20.25, "id": "XXM00000001", "first_year": 1950, "last_year": 1990}
    ]


@pytest.mark.parametrize("spaced", [str, lambda line: " ".join(line.split())])
@pytest.mark.parametrize("name", ["BUOY 45003", "467590", "FIELD 1999"])
def test_digits_in_a_stations_name_are_no_year(name, spaced, tmp_path):
    line = f"XXM00000001  10.5000  -20.2500   10.0 MI {name:30} 1960 1963   2572"
    (tmp_path / "list.gz").write_bytes(gzip.compress(spaced(line).encode()))
    stations = read_stations(tmp_path / "list.gz")
    assert stations[["first_year", "last_year"]].values.tolist() == [[1960, 1963]]


@pytest.mark.skipif(not IGRA.exists(), reason="needs the IGRA station list")
def test_the_real_igra_list_agrees_with_its_fixed_columns():
    columns = {"lat": (12, 20), "lon": (21, 30), "first_year": (72, 76), "last_year": (77, 81)}
    expected = pd.read_fwf(IGRA, colspecs=list(columns.values()), names=list(columns))
    np.testing.assert_allclose(read_stations(IGRA)[list(columns)], expected[expected.lat >= -90])
