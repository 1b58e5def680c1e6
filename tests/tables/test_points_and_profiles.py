"""CF's discrete sampling geometries, Argo and surface reports."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from observation_files import (
    DEPTHS,
    SAMPLES,
    air,
    ensemble,
    needs_samples,
    rows_of,
    sea,
    write_netcdf,
)

from letkf_core import AnalysisWarning, InputError
from letkf_core.datasets.rows import as_table, seawater

NAN = np.nan
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
HOURS = {"units": "hours since 2017-01-01 00:00:00 -6:00"}
DOWN = {"units": "cm", "positive": "down"}
KELVIN = {"standard_name": "sea_water_temperature", "units": "K", "_FillValue": -1.0}


def profiles(dim="profile"):
    return {
        "y0": (dim, [10.0, 20], NORTH),
        "x0": (dim, [30.0, 40], EAST),
        "when": (dim, [0, 1], HOURS),
    }


# Two profiles, of which the second lacks its lower level.
LAYOUTS = {
    "orthogonal": profiles()
    | {"z": ("z", [500.0, 1000], DOWN), "w": ("z profile", [[281.0, 283], [282, -1]], KELVIN)},
    "incomplete": profiles()
    | {
        "z": ("profile n", [[500.0, 1000], [500, NAN]], DOWN),
        "w": ("profile n", [[281.0, 282], [283, -1]], KELVIN),
    },
    "contiguous": profiles()
    | {
        "size": ("profile", [2, 1], {"sample_dimension": "obs"}),
        "z": ("obs", [500.0, 1000, 500, 0], DOWN),
        "w": ("obs", [281.0, 282, 283, 300], KELVIN),  # The last is spare room.
    },
    "indexed": profiles()
    | {
        "owner": ("obs", [1, 0, 0], {"instance_dimension": "profile"}),
        "z": ("obs", [500.0, 1000, 500], DOWN),
        "w": ("obs", [283.0, 282, 281], KELVIN),
    },
    "stations": profiles("station")
    | {
        "when": ("profile", [1, 0], HOURS),
        "owner": ("profile", [1, 0], {"instance_dimension": "station"}),
        "size": ("profile", [1, 2], {"sample_dimension": "obs"}),
        "z": ("obs", [-5.0, -5, -10], {"units": "m", "positive": "up"}),
        "w": (
            "obs",
            np.array([30, 10, 20], "i2"),
            {"scale_factor": 0.1, "add_offset": 280.0} | KELVIN,
        ),
    },
}


@pytest.mark.parametrize("variables", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_rows(variables, tmp_path):
    path = write_netcdf(tmp_path / "o", variables, featureType="profile")
    times = pd.date_range("2017-01-01", periods=2)
    rows = rows_of(path, sea(time=times), error_std={"temp": 0.5})
    found = np.column_stack([rows.value + 273.15, rows.points, rows.level, rows.time / 3600])
    expected = [[281, 10, 30, 5, 6], [282, 10, 30, 10, 6], [283, 20, 40, 5, 7]]
    np.testing.assert_allclose(found[np.argsort(rows.value)], expected)
    assert set(rows.variable) == {"temp"}


def test_a_dataset_is_read_like_its_file(tmp_path):
    dataset = xr.load_dataset(write_netcdf(tmp_path / "o", LAYOUTS["incomplete"]))
    assert as_table(dataset).cells["depth (m)"].tolist() == [5, 10, 5]


@pytest.mark.parametrize(
    ("layout", "change", "message"),
    [
        ("contiguous", {"size": ("profile", [3, 2], {"sample_dimension": "obs"})}, "counts 5"),
        ("indexed", {"owner": ("obs", [2, 1, 1], {"instance_dimension": "profile"})}, "from 0"),
        ("indexed", {"y0": ("profile", [10.0, 20], {})}, "no latitude and longitude"),
        (
            "indexed",
            {"when": ("profile", [0, 1], {"units": "months since 2017-1-1"})},
            "needs units",
        ),
    ],
)
def test_broken_files(layout, change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        as_table(write_netcdf(tmp_path / "o", LAYOUTS[layout] | change))


def test_a_models_calendar(tmp_path):
    days = {"units": "days since 2000-02-01", "calendar": "360_day"}
    path = write_netcdf(
        tmp_path / "o", LAYOUTS["indexed"] | {"when": ("profile", [29.5, 30], days)}
    )
    assert as_table(path).cells.time.tolist()[:2] == ["2000-03-01 00:00:00", "2000-02-30 12:00:00"]


@pytest.mark.parametrize(
    ("codes", "attrs"),
    [
        ([1, 2, 4], {"flag_values": [1, 2, 4], "flag_meanings": "pass not_evaluated fail"}),
        ([0, 1, 3], {"flag_masks": [1, 2], "flag_meanings": "daytime sensor_failure"}),
        ([1, 2, 3], {"conventions": "OceanSITES reference table 2"}),
    ],
)
def test_flags_and_errors_beside_a_variable(codes, attrs, tmp_path):
    beside = {
        "w": ("obs", [283.0, 282, 281], KELVIN | {"ancillary_variables": "doubt"}),
        "w_qc": ("obs", codes, attrs),
        "doubt": ("obs", [1.8, 3.6, 9], {"standard_name": "x standard_error", "units": "degF"}),
    }
    rows = rows_of(write_netcdf(tmp_path / "o", LAYOUTS["indexed"] | beside), sea())
    assert rows.rejected.tolist() == ["", "", "quality flag"]
    np.testing.assert_allclose(rows.error_std, [1, 2, 5])


def test_flags_without_meanings_need_a_threshold(tmp_path):
    path = write_netcdf(tmp_path / "o", LAYOUTS["indexed"] | {"w_qc": ("obs", [0, 1, 2], {})})
    with pytest.warns(AnalysisWarning, match="what the flags w_qc mean"):
        as_table(path)
    assert as_table(path, None, None, None, 1).cells.rejected.tolist() == ["", "", "quality flag"]


def test_only_the_top_of_a_profile_counts_for_the_surface(tmp_path):
    deeper = {"z": ("obs", [500.0, 1500, 1000], DOWN)}
    path = write_netcdf(tmp_path / "o", LAYOUTS["indexed"] | deeper)
    rows = rows_of(path, ensemble(DEPTHS, {}, {"tos": "degC"}), error_std={"w": 1})
    assert (set(rows.variable), rows.rejected.tolist()) == ({"tos"}, ["", "not at the surface", ""])


def test_surface_reports(tmp_path):
    def column(values, long_name, units):
        return "report", np.array(values, "f4"), {"long_name": long_name, "units": units}

    variables = {
        "time": ("report n", np.array([b"2017 01 01 06:00 UTC"] * 2 + [b"garbled"]), {}),
        "lat": ("report", np.array([10, 20, -9999], "f4"), {"_FillValue": -9999.0} | NORTH),
        "lon": column([30, -790, 50], "longitude", "degrees_E"),
        "elev": column([12, 0, 0], "elevation", "meters"),
        "T": column([15, -9999, 9999], "temperature", "celsius"),
        "pressure": column([1000, 990, 980], "station pressure", "hectopascals"),
        "SPD": column([10, 0, 5], "wind speed", "knots"),
        "DIR": column([270, 999, 999], "wind direction", "degrees"),
        "ZCL": ("report layers", np.ones((3, 2)), {"units": "meters"}),
    }
    path = write_netcdf(tmp_path / "o", variables, format="NETCDF3_CLASSIC")
    errors = {"t2m": 1, "ps": 50, "u": 2, "v": 2}
    rows = rows_of(path, air(), {"SPD": None, "DIR": None}, errors)
    assert rows.variable.tolist() == ["t2m"] * 2 + ["ps"] * 3 + ["u"] * 3 + ["v"] * 3
    expected = [288.15, NAN, 1e5, 99_000, 98_000, 5.14444, 0, NAN, 0, 0, NAN]
    np.testing.assert_allclose(rows.value, expected, atol=1e-5)
    np.testing.assert_array_equal(rows.points[2:5], [[10, 30], [20, NAN], [NAN, 50]])
    assert rows.surface.all() and rows.height[0] == 12 and np.isnan(rows.pressure).all()
    assert rows.table.cells.time.isna().tolist()[2:5] == [False, False, True]


def argo(**changes):
    def letters(dims, *words):
        return dims, np.array([list(word) for word in words], "S1").squeeze(), {}

    def cube(units, *values):
        return "N_PROF N_LEVELS", np.array(values, "f4"), {"units": units, "_FillValue": 99999.0}

    none, flags = [99999] * 3, "N_PROF N_LEVELS"
    return {
        "DATA_TYPE": letters("STRING16", "Argo profile    "),
        "PLATFORM_NUMBER": letters("N_PROF STRING2", "17", "17", "18"),
        "CYCLE_NUMBER": ("N_PROF", [1, 2, 1], {}),
        "DATA_MODE": letters("N_PROF", "RDA"),
        "JULD": ("N_PROF", [24472.0] * 3, {"units": "days since 1950-01-01 00:00:00 UTC"}),
        "JULD_QC": letters("N_PROF", "181"),
        "LATITUDE": ("N_PROF", [30.0] * 3, {}),
        "LONGITUDE": ("N_PROF", [-20.0] * 3, {}),
        "POSITION_QC": letters("N_PROF", "114"),
        "PRES": cube("decibar", *[[10, 1000, 2000]] * 3),
        "PRES_QC": letters(flags, "111", "111", "111"),
        "PRES_ADJUSTED": cube("decibar", none, *[[5, 995, 1995]] * 2),
        "PRES_ADJUSTED_QC": letters(flags, "   ", "114", "111"),
        "TEMP": cube("degree_Celsius", [20, 5, 99999], [21, 6, 3], [22, 99999, 99999]),
        "TEMP_QC": letters(flags, "13 ", "411", "1  "),
        "TEMP_ADJUSTED": cube("degree_Celsius", none, [21.5, 99999, 3], [22.5, 99999, 99999]),
        "TEMP_ADJUSTED_QC": letters(flags, "   ", "241", "1  "),
        "TEMP_ADJUSTED_ERROR": cube("degree_Celsius", none, [0.002] * 3, none),
    } | changes


def test_argo_takes_adjusted_values_and_heeds_every_flag(tmp_path):
    path = write_netcdf(tmp_path / "o", argo())
    rows = rows_of(path, sea(), error_std={"TEMP": 0.3})
    np.testing.assert_array_equal(rows.value, [20, 5, 21.5, NAN, 3, 22.5])
    assert (rows.rejected == "").tolist() == [True, False, True, False, False, False]
    assert rows.table.cells["sea_pressure (dbar)"].tolist() == [10, 1000, 5, 995, 1995, 5]
    assert rows.level[1] == pytest.approx(990.81, abs=0.005)  # UNESCO's table, at 30°.
    with pytest.warns(AnalysisWarning, match="the sensors' alone"):
        assert rows_of(path, sea()).error_std[2] == 0.002


def test_argo_against_a_potential_temperature(tmp_path):
    described = {"units": "K", "standard_name": "sea_water_potential_temperature"}
    model = ensemble(DEPTHS, {"thetao": described})
    rows = rows_of(write_netcdf(tmp_path / "o", argo()), model, error_std={"thetao": 0.3})
    assert rows.value[1] == pytest.approx(273.15 + 4.916, abs=1e-3)


def test_unescos_check_values():
    assert seawater.depth_of(np.array(10_000.0), 30) == pytest.approx(9712.653, abs=1e-3)
    assert seawater.decibars_at(np.array(9712.653), 30) == pytest.approx(10_000, abs=1e-3)


def test_argos_other_files_are_refused(tmp_path):
    kind = "STRING16", np.array(list("Argo trajectory "), "S1"), {}
    with pytest.raises(InputError, match=r"'Argo trajectory'.*only those of profiles"):
        as_table(write_netcdf(tmp_path / "o", argo(DATA_TYPE=kind, PRES=("N", [1.0], {}))))


@needs_samples
def test_the_real_files_agree_with_xarray():
    with xr.open_dataset(SAMPLES / "argo.nc") as raw:
        rows = rows_of(SAMPLES / "argo.nc", sea(), error_std={"temp": 0.3})
        np.testing.assert_allclose(rows.value, raw.TEMP[0], rtol=1e-7)
        np.testing.assert_allclose(rows.depth, raw.PRES[0] * 0.993, rtol=2e-3)
    with xr.open_dataset(path := SAMPLES / "95031800_sao.cdf", decode_timedelta=False) as raw:
        rows = rows_of(path, air(), {"T": "t2m", "*": None}, {"T": 1})
        np.testing.assert_allclose(rows.value, raw["T"].dropna("report") + 273.15, rtol=1e-6)
