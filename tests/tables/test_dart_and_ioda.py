import re

import numpy as np
import pandas as pd
import pytest
from observation_files import (
    PASCALS,
    SAMPLES,
    air,
    ensemble,
    needs_samples,
    rows_of,
    sea,
    write_netcdf,
    write_obs_seq,
)

from letkf_core import AnalysisWarning, InputError
from letkf_core.datasets.rows import as_table
from letkf_core.io.tables.files import File
from letkf_core.io.tables.formats.obs_seq import read_sequence

TIMES = pd.date_range("2017-01-01", periods=2, freq="12h")
NAN = np.nan
SEQUENCE = [
    ("RADIOSONDE_TEMPERATURE", 250.0, 4.0, 350.0, 45.0, 50_000.0, 2, 1, 0),
    ("GPSRO_REFRACTIVITY", 200.0, 1.0, 10.0, -90.0, 2600.0, 3, 0, 4),
    ("LAND_SFC_TEMPERATURE", 280.0, 0.25, 10.0, 20.0, 120.0, -1, 2, 4),
    ("AIRS_SPECIFIC_HUMIDITY", 0.002, 1e-8, 10.0, 20.0, 85_000.0, 2, 0, 7),
    ("ACARS_U_WIND_COMPONENT", 12.0, 9.0, 10.0, 20.0, 9000.0, 3, 15, 6),
    ("LAND_SFC_PRESSURE", 1002.0, 1.0, 10.0, 20.0, 120.0, -1, 0, 0),
]


@pytest.mark.parametrize(("order", "real"), [(None, "d"), ("<", "d"), (">", "d"), ("<", "f")])
def test_dart_in_text_and_in_binary(order, real, tmp_path):
    path = write_obs_seq(tmp_path / "obs_seq.final", SEQUENCE, order, real)
    with pytest.warns(AnalysisWarning, match="no analysed variable.*matches GPSRO_REFRACTIVITY;"):
        rows = rows_of(path, air(time=TIMES))
    assert rows.variable.tolist() == ["t", "GPSRO_REFRACTIVITY", "t2m", "q", "u", "ps"]
    assert rows.rejected.tolist() == ["", "unknown variable", "", *["quality flag"] * 2, ""]
    np.testing.assert_allclose(rows.value, [250, 200, 280, 2, 12, 100_200], rtol=1e-6)
    np.testing.assert_allclose(rows.error_std, [2, 1, 0.5, 0.1, 3, 100], rtol=1e-6)
    np.testing.assert_allclose(rows.points[:2], [[45, 350], [-90, 10]], rtol=1e-6)
    np.testing.assert_array_equal(rows.level, [50_000, NAN, NAN, 85_000, NAN, NAN])
    np.testing.assert_array_equal(rows.height, [NAN, 2600, 120, NAN, 9000, 120])
    assert rows.surface.tolist() == [False, False, True, False, False, True]
    assert set(rows.time) == {6 * 3600}  # 1 January 2017 is DART's day 151,941.


def test_names_and_flags_of_the_users_choice(tmp_path):
    path = write_obs_seq(tmp_path / "obs_seq.final", SEQUENCE)
    rows = rows_of(path, air(), {"*_TEMPERATURE": "t", "*": None}, {"LAND_*": 3}, max_flag=1)
    assert (rows.variable.tolist(), rows.error_std.tolist()) == (["t", "t"], [2, 3])
    assert rows.rejected.tolist() == ["", "quality flag"]
    assert rows.table.place(1).endswith("observation 3")


@pytest.mark.parametrize(("salinity", "variance"), [(35.0, 0.01), (0.035, 1e-8)])
def test_in_the_sea_a_height_is_a_depth(salinity, variance, tmp_path):
    sequence = [
        ("FLOAT_TEMPERATURE", 4.0, 0.25, 10.0, 20.0, 500.0, 3, 0, 0),
        ("ARGO_SALINITY", salinity, variance, 10.0, 20.0, -30.0, 3, 0, 0),
    ]
    rows = rows_of(write_obs_seq(tmp_path / "o", sequence), sea())
    assert rows.variable.tolist() == ["temp", "salt"]
    np.testing.assert_allclose([rows.value, rows.error_std], [[4, 35], [0.5, 0.1]])
    assert rows.depth.tolist() == [500, 30] and np.isnan(rows.height).all()


def test_the_airs_temperature_is_not_the_seas(tmp_path):
    with pytest.raises(InputError, match=r"\(temp, salt\) matches RADIOSONDE_TEMPERATURE; name"):
        rows_of(write_obs_seq(tmp_path / "o", SEQUENCE[:1]), sea())


def test_temperature_and_humidity_in_wrfs_forms(tmp_path):
    described = {
        "T": {"units": "K", "description": "perturbation potential temperature (theta-t0)"},
        "QVAPOR": {"units": "kg kg-1", "description": "Water vapor mixing ratio"},
    }
    at_a_height = ("RADIOSONDE_TEMPERATURE", 250.0, 4.0, 0.0, 0.0, 5000.0, 3, 0, 0)
    path = write_obs_seq(tmp_path / "o", [SEQUENCE[0], SEQUENCE[3], at_a_height])
    rows = rows_of(path, ensemble(PASCALS, described))
    np.testing.assert_allclose(rows.value[:2], [304.753 - 300, 2 / 998], rtol=1e-4)
    assert rows.error_std[0] == pytest.approx(2 * 304.753 / 250, rel=1e-5)
    assert rows.rejected[2] == "missing pressure"


@pytest.mark.parametrize("order", [None, "<"])
@pytest.mark.parametrize("lost", [5, 16, 40, 150, 400])
def test_a_sequence_that_is_cut_off_is_refused(order, lost, tmp_path):
    path = write_obs_seq(tmp_path / "o", SEQUENCE, order)
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(InputError, match=r"cut off|announces 6 observations"):
        as_table(path)


def test_too_long_a_sequence_is_refused_by_its_heading(tmp_path):
    path = write_obs_seq(tmp_path / "o", SEQUENCE)
    path.write_text(path.read_text().replace("num_obs: 6", "num_obs: 2000001"))
    with pytest.raises(InputError, match="the limit is 2,000,000"):
        as_table(path)


def test_a_toy_models_positions_need_its_unit_domain(tmp_path):
    path = write_obs_seq(tmp_path / "o", SEQUENCE[:1])
    path.write_text(re.sub("loc3d\n.*", "loc1d\n0.25", path.read_text()).replace("151941", "0"))
    ring = air().isel(lat=0, lev=0, drop=True).rename(lon="x")
    rows = rows_of(path, ring.assign_coords(x=[0, 0.4, 0.8]))
    assert rows.points.tolist() == [[0.25]]
    with pytest.raises(InputError, match="positions from 0 to 1, but the ensemble's 'x' runs"):
        rows_of(path, ring)


@needs_samples
def test_the_real_sequence():
    sequence = read_sequence(File.of(SAMPLES / "obs_seq.final"))
    assert sequence.copies.iloc[0].tolist() == [230.16, 231.310652489197, 0.40519123813699198]
    cells = as_table(SAMPLES / "obs_seq.final").cells
    second = cells.loc[2, ["variable", "value", "error_std", "lat", "lon", "pressure (hPa)"]]
    assert second.tolist() == [
        "ACARS_U_WIND_COMPONENT",
        18.4,
        2.5,
        *map(pytest.approx, (40.01, 274.46)),
        239.5,
    ]
    assert (len(cells), cells.time[1]) == (1001, pd.Timestamp("2019-12-01 21:00:03"))
    assert set(cells.dart_quality_control[cells.rejected != ""]) == {6, 7}


JEDI_FILL = np.float32(-3.3687953e38)


def ioda(group_first=True, **changes):
    def single(*values):
        return np.array(values, dtype="f4")

    variables = {
        "MetaData/latitude": ("Location", single(10.1, 20, 30, 40), {"units": "degrees_north"}),
        "MetaData/longitude": ("Location", single(350, 20, 30, 40), {}),
        "MetaData/pressure": ("Location", single(85_000, 99_000, 5e4, 5e4), {"units": "Pa"}),
        "MetaData/height": ("Location", single(1500, 102, JEDI_FILL, 5500), {"units": "m"}),
        "MetaData/stationElevation": ("Location", single(100, 100, 100, 100), {"units": "m"}),
        "MetaData/dateTime": (
            "Location",
            [1483228800 + 3600 * n for n in range(4)],
            {"units": "seconds since 1970-01-01T00:00:00Z"},
        ),
        "ObsValue/airTemperature": (
            "Location",
            single(270.1, 280, 250, -999),
            {"_FillValue": -999.0},
        ),
        "ObsError/airTemperature": ("Location", single(1, 2, JEDI_FILL, 1), {}),
        "PreQC/airTemperature": ("Location", np.array([2, 9, -2147483643, 0], "i4"), {}),
        "ObsValue/specificHumidity": ("Location", single(0.002, *[JEDI_FILL] * 3), {"units": "1"}),
        "ObsError/specificHumidity": ("Location", single(0.5, 0, 0, 0), {"units": "g kg-1"}),
    } | changes
    return {
        n if group_first else "@".join(n.split("/")[::-1]): v for n, v in variables.items() if v
    }


@pytest.mark.parametrize("version", [1, 2, 3])
def test_ioda(version, tmp_path):
    times = {
        1: {"MetaData/dateTime": None, "MetaData/time": ("Location", [-6.0, -5, -4, -3], {})},
        2: {"MetaData/dateTime": ("Location", [f"2017-01-01T0{n}:00:00Z" for n in range(4)], {})},
    }
    variables = ioda(version > 1, **times.get(version, {}))
    rows = rows_of(write_netcdf(tmp_path / "o", variables, date_time=2017010106), air(time=TIMES))
    assert rows.variable.tolist() == ["t", "t2m", "t", "q"]
    assert rows.rejected.tolist() == ["", "quality flag", "", ""]
    np.testing.assert_array_equal(
        [rows.value, rows.error_std], [[270.1, 280, 250, 2], [1, 2, NAN, 0.5]]
    )
    assert (rows.points[0].tolist(), rows.level[0]) == ([10.1, 350], 85_000)
    assert rows.time.tolist() == [0, 3600, 7200, 0]


def test_ioda_channels_and_jedis_own_verdict(tmp_path):
    cube = "Location Channel"
    changes = {
        "Channel": ("Channel", [4, 7], {}),
        "ObsValue/brightnessTemperature": (cube, 200.0 + np.arange(8).reshape(4, 2), {}),
        "PreQC/brightnessTemperature": (cube, [[0, 1], [0, 0], [0, 0], [0, 0]], {}),
        "EffectiveQC/brightnessTemperature": (cube, [[0, 0], [19, 0], [0, 0], [0, 0]], {}),
    }
    cells = as_table(write_netcdf(tmp_path / "o", ioda(**changes))).cells
    cells = cells[cells.variable == "brightnessTemperature_7"]
    assert (cells.value.tolist(), cells.lat.tolist()) == ([201, 203, 205, 207], [10.1, 20, 30, 40])
    assert (as_table(tmp_path / "o").cells.rejected.tail(8) != "").tolist()[:4] == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"MetaData/latitude": None}, "no MetaData/latitude"),
        ({"MetaData/pressure": ("Location", [850.0] * 4, {})}, "'pressure' has no units.*--units"),
        ({"ObsValue/airTemperature": ("Location", [1.0] * 4, {"units": "Pa"})}, "in Pa, but 't'"),
    ],
)
def test_ioda_that_cannot_be_trusted(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        rows_of(write_netcdf(tmp_path / "o", ioda(**changes)), air())
