"""Units in headers, times in several columns, and rows that look like comments."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from letkf_core import AnalysisWarning, InputError
from letkf_core.datasets.observing.screening import screen
from letkf_core.datasets.rows import as_table
from letkf_core.datasets.state import prepare
from letkf_core.filters.method import Method
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.tables.delimited import parse_table
from letkf_core.observations.screening import Screening

TIMES = pd.date_range("2017-01-01", periods=4, freq="6h")


def rows(cells, **axes):
    """The table as it is read against an ensemble that has `axes`, each `(values, units)`."""
    position = {} if "x" in axes else {"lat": 0, "lon": 0}
    axes = {"member": ([0, 1], "")} | {name: ([0.0, 5.0], "") for name in position} | axes
    coords = {n: (n, values, {"units": unit} if unit else {}) for n, (values, unit) in axes.items()}
    values = np.random.default_rng(0).normal(size=[len(v) for v, _ in axes.values()])
    dataset = xr.Dataset({"t": (list(axes), values, {"units": "K"})}, coords)
    usual = {"variable": "t", "value": 0, "error_std": 1} | position
    named = {header.split(" ")[0] for header in cells}
    table = pd.DataFrame({n: v for n, v in usual.items() if n not in named} | cells)
    state = prepare(dataset, Layout.of(dataset))
    return screen(state, as_table(table), Method(), Screening()).rows


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        ({"date": "2017-01-01", "hour": [0, 12]}, [0, 12]),
        ({"Date": TIMES[0], "Hour (UTC)": [6.0], "Minute": 30}, [6.5]),
        ({"time": "1 Jan 2017", "hour": [6]}, [6]),
        ({"date": "2017-01-01 06:30", "hour": [6]}, [6.5]),
        ({"date": 20170101, "time": [0, 30, 600, 900, 1215]}, [0, 0.5, 6, 9, 12.25]),
        ({"date": 20170101, "time": [0, 6, 15]}, [0, 6, 15]),
        ({"date": 20170101, "time (hhmm)": [15]}, [0.25]),
        ({"date": 20170101, "time": [63000]}, [6.5]),
        ({"time (UTC+9)": ["2017-01-01 12:00", "2017-01-01T12:00Z"]}, [3, 12]),
        ({"date (yyyy-mm-dd)": "2017-01-01", "time (hh:mm, GMT -3:30)": ["01:00"]}, [4.5]),
    ],
)
def test_times_of_day(cells, hours):
    assert (rows(cells, time=(TIMES, "")).time / 3600).tolist() == hours


def test_dates_alone_warn_only_with_several_times_a_day():
    with pytest.warns(AnalysisWarning, match="without a time of day"):
        rows({"date": ["2017-01-01"]}, time=(TIMES, ""))
    daily = pd.date_range("2017-01-01", periods=3)
    assert rows({"date (dd/mm/yyyy)": ["02/01/2017"]}, time=(daily, "")).time == 86_400


@pytest.mark.parametrize(
    ("header", "given", "axis", "column", "expected"),
    [
        ("height (km)", 2, {"height": ([0, 3000], "m")}, "level", 2000),
        ("level (hPa)", 700, {"plev": ([85000, 50000], "")}, "level", 70000),
        ("x (m)", 1500, {"x": ([0, 3], "km")}, "x", 1.5),
        ("time (min)", 90, {"time": ([0, 3], "hours")}, "time", 1.5),
    ],
)
def test_units_in_headers_are_converted(header, given, axis, column, expected):
    assert rows({header: [given]}, **axis).parsed[column] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("cells", "axis", "message"),
    [
        ({"level (K)": [100]}, {"level": ([1, 137], "")}, "'level' has no units"),
        ({"level (K)": [600]}, {"level": ([850, 500], "hPa")}, "'level' is in hPa"),
        ({"band (nm)": [1]}, {"band": ([1, 2], "m")}, "'band' is in m"),
        ({"lat (rad)": [0]}, {}, "degrees north"),
        ({"lon (°W)": [0]}, {}, "degrees east"),
        ({"time (JST)": ["2017-01-01 12:00"]}, {"time": (TIMES, "")}, "as an offset"),
        ({"date": 20170101, "time": [675]}, {"time": (TIMES, "")}, "time '675' is not a time"),
        ({"date": 20170101, "hour": [6.3]}, {"time": (TIMES, "")}, "hour '6.3' is not a time"),
        ({"date": 20170101, "hour": [6], "minute": 75}, {"time": (TIMES, "")}, "minute '75'"),
        ({"date": 20171301, "time": [600]}, {"time": (TIMES, "")}, "date '20171301'"),
    ],
)
def test_what_cannot_be_converted_is_refused(cells, axis, message):
    with pytest.raises(InputError, match=message):
        rows(cells, **axis)


def test_the_unit_of_the_values_is_compared_with_the_variable():
    rows({"value (kelvin)": [0], "error_std (°C)": 1, "lat (degrees_north)": 0})
    assert rows({"value (°C)": [-273.0]}).value == pytest.approx(0.15)
    with pytest.warns(AnalysisWarning, match="'t' in hPa, but 't' is in K"):
        assert rows({"value (hPa)": [1]}).value == 1


def test_comments_that_look_like_rows_are_counted():
    text = "station,a\n# a note, in words\n#A1,1\nB,2\n#A2,3\n"
    with pytest.warns(AnalysisWarning, match="2 of them could be data.*line 3"):
        assert len(parse_table(text, "obs.csv", [["a"]])) == 1
