"""Levels, surfaces and times as files describe them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from model_files import MODELS, bare, ensemble_of, like, one_row

from letkf_core import AnalysisWarning, InputError, datasets

LAT, LON = xr.Variable("lat", [40.0, 41, 42]), xr.Variable("lon", [0.0, 1, 2, 3])
FLAT = like(LAT, LON)
HPA = xr.Variable("k", [1000.0, 850, 500, 100, 10], {"units": "hPa"})
DEPTH = xr.Variable("k", [5.0, 15, 25], {"units": "m", "positive": "down"})


def state_of(levels, values=0.0, **variables):
    return xr.Dataset(
        {"t": like(levels, FLAT) + values, **variables}, {"k": levels, "lat": LAT, "lon": LON}
    )


def analysed(state, *rows, names=("t",), **options):
    table = pd.concat([one_row(**row) for row in rows], ignore_index=True)
    return datasets.analyse(ensemble_of(state, names), table, radius=300, **options)


def increments(state, *rows, names, **options):
    after = analysed(state, *rows, names=names, **options).ensemble
    return abs(after[list(names)].mean("member") - state[list(names)]).sel(lat=41, lon=1)


def k(*values, **attrs):
    return xr.Variable("k", np.array(values, dtype=float), attrs)


PS, FLOOR, HILL = bare(FLAT + 9e4 + 1e3 * LON, units="Pa"), FLAT + 90 + 10 * LON, FLAT + 200 * LON
OCEAN = {"eta": FLAT + 1, "depth": FLOOR}
S, C = k(-0.9, -0.5, -0.1), k(-0.8, -0.3, -0.02)
# At the observation ps is 910 hPa, the floor 100 m and the hill 200 m. The middle level by hand:
FORMULAS = {
    "atmosphere_sigma_coordinate": (
        {"sigma": k(0.2, 0.5, 0.9), "ps": PS, "ptop": 1000.0},
        {"pressure": 460},
    ),
    "atmosphere_ln_pressure_coordinate": (
        {"p0": 1e5, "lev": k(0, 1, 2)},
        {"pressure": 1000 / np.e},
    ),
    "atmosphere_hybrid_sigma_pressure_coordinate": (
        {"ap": k(9e3, 5e3, 0), "b": k(0, 0.5, 1), "ps": PS},
        {"pressure": 505},
    ),
    "atmosphere_hybrid_height_coordinate": (
        {"a": k(20, 900, 5000), "b": k(1, 0.5, 0), "orog": HILL},
        {"height": 1000},
    ),
    "atmosphere_sleve_coordinate": (
        {
            "a": k(0, 0.1, 1),
            "b1": k(1, 0.5, 0),
            "b2": k(1, 0.1, 0),
            "ztop": 2e4,
            "zsurf1": HILL,
            "zsurf2": HILL / 2,
        },
        {"height": 2110},
    ),
    "ocean_sigma_coordinate": ({"sigma": S, **OCEAN}, {"depth": 49.5}),
    "ocean_s_coordinate": (
        {"s": S, "a": 2.0, "b": 0.5, "depth_c": 20.0, **OCEAN},
        {"depth": 9.5 + 80 * (0.25 + 0.5 * np.sinh(1) / np.sinh(2))},
    ),
    "ocean_s_coordinate_g1": ({"s": S, "C": C, "depth_c": 20.0, **OCEAN}, {"depth": 34 - 0.66}),
    "ocean_s_coordinate_g2": ({"s": S, "C": C, "depth_c": 20.0, **OCEAN}, {"depth": 101 / 3 - 1}),
    "ocean_sigma_z_coordinate": (
        {"sigma": k(-0.1, -0.5, np.nan), "zlev": k(np.nan, np.nan, -80), "depth_c": 40.0, **OCEAN},
        {"depth": 19.5},
    ),
    "ocean_double_sigma_coordinate": (
        {
            "sigma": k(0.5, 1.25, 1.75),
            "depth": FLOOR,
            "z1": 30.0,
            "z2": 10.0,
            "a": 1.0,
            "href": 100.0,
            "k_c": 1,
        },
        {"depth": 40},
    ),
}


@pytest.mark.parametrize("formula", FORMULAS)
def test_each_of_the_formulas_of_cf(formula):
    terms, level = FORMULAS[formula]
    axis = k(1, 2, 3, standard_name=formula, formula_terms=" ".join(f"{t}: {t}_" for t in terms))
    state = state_of(axis, k(-7, 0, 7), **{f"{term}_": value for term, value in terms.items()})
    assert analysed(state, level).report.background_departure[0] == pytest.approx(0, abs=1e-9)
    assert analysed(state, {"level": 2.5}).report.background_departure[0] == pytest.approx(-3.5)


def test_hybrid_levels_labelled_in_hectopascals_are_no_pressures():
    model = MODELS["cam"]()
    state = model.state.assign(T=model.state["T"] + 50 * np.log(model.places["T"]["pressure"]))
    row = {"variable": "T", "value": 50 * np.log(500), "lat": 16}
    for column in ("level", "lev", "pressure", "level (hPa)"):
        report = analysed(state, row | {column: 500}, names=["T"]).report
        assert report.background_departure[0] == pytest.approx(0, abs=1e-9)
    with pytest.warns(AnalysisWarning, match=r"needs 'PS'.*count as fixed"):
        analysed(state.drop_vars("PS"), row | {"level": 500}, names=["T"], error_std={"T": 50})


def test_any_variable_can_give_the_levels():
    theta = like(k(0, 0, 0), FLAT) + k(300, 310, 330) + 2 * LON
    state = state_of(k(1, 2, 3), theta / 10, theta=bare(theta, units="K"))
    result = analysed(state, {"theta": 315, "value": 31.5, "lon": 1.5}, axes={"level": "theta"})
    assert result.report.background_departure[0] == pytest.approx(0, abs=1e-9)
    change = increments(
        state, {"level": 312, "value": 33}, names=["t"], axes={"level": "theta"}, vertical_radius=15
    )
    assert (change.t > 1e-9).values.tolist() == [True, True, False]


def test_rows_may_differ_in_their_kind_of_level():
    model = MODELS["wrf"]()
    at = {axis: float(model.places["T2"][axis][3, 0]) for axis in ("lat", "lon")} | {
        "variable": "T",
        "value": 1,
    }
    results = [
        analysed(model.state, at | level, names=["T", "W"], vertical_radius=0.4).ensemble
        for level in ({"pressure": 800}, {"height": 1700}, {"pressure": np.nan, "height": 1700})
    ]
    for other in results[1:]:
        xr.testing.assert_allclose(other, results[0])
    with pytest.warns(AnalysisWarning) as caught:
        analysed(model.state, at | {"level": 500}, names=["T"])
    assert "name the column 'pressure'" in str(caught[0].message)
    assert "1 outside the levels" in str(caught[1].message)


@pytest.mark.parametrize(
    ("levels", "column", "inside", "outside"),
    [
        (DEPTH, "depth", [0, 29], [-1, 31]),
        (DEPTH, "depth (cm)", [200, 2900], [3100]),
        (k(5, 15, 25, units="dbar"), "pressure (dbar)", [1, 29], [31]),
        (k(-5, -15, -25, units="m", positive="up"), "depth", [0, 29], [31]),
        (k(850, 700, 500, units="hPa"), "level", [860, 495], [900, 450]),
        (k(0.85, 0.7, 0.5, units="bar"), "pressure (hPa)", [860, 495], [900]),
    ],
)
def test_the_outer_layers_count(levels, column, inside, outside):
    with pytest.warns(AnalysisWarning, match=f"{len(outside)} outside the levels"):
        report = analysed(
            state_of(levels, k(1, 0, -1)), *({column: at} for at in inside + outside)
        ).report
    np.testing.assert_allclose(report.background_departure[:2], [-1, 1])
    assert not report.used[2:].any()


def test_the_last_layer_above_the_sea_floor_counts():
    with pytest.warns(AnalysisWarning, match="1 beside a masked point"):
        result = analysed(state_of(DEPTH, k(0, 1, np.nan)), {"depth": 19}, {"depth": 21})
    assert result.report.background_departure[0] == pytest.approx(-1)
    assert abs(result.report.analysis_departure[0]) < 1


def test_the_surface_has_a_place_in_the_vertical():
    state = state_of(HPA, t2m=FLAT, tcwv=FLAT)
    options = {"names": ["t", "t2m", "tcwv"], "vertical_radius": 0.4}
    for level in (np.nan, 2, 1000):
        change = increments(state, {"variable": "t2m", "value": 2, "level": level}, **options)
        assert (change.t > 1e-9).values.tolist() == [True, True, False, False, False]
    aloft = increments(state, {"value": 2, "level": 100}, **options)
    assert aloft.t2m < 1e-9 < aloft.tcwv
    assert (increments(state, {"variable": "tcwv", "value": 2}, **options).t > 1e-9).all()
    on_a_plateau = state.assign(sp=bare(FLAT + 52_000, units="Pa"))
    change = increments(on_a_plateau, {"variable": "t2m", "value": 2}, **options)
    assert (change.t > 1e-9).values.tolist() == [False, False, True, False, False]


def test_a_scalar_level_belongs_to_the_variables_that_name_it():
    state = xr.Dataset(
        {"t": bare(FLAT, coordinates="plev"), "u": bare(FLAT, coordinates="plev_0"), "tas": FLAT},
        {
            "lat": LAT,
            "lon": LON,
            "plev": ((), 500, {"units": "hPa"}),
            "plev_0": ((), 85_000, {"units": "Pa"}),
        },
    )
    rows = [{"variable": name, "pressure": p} for name in ("t", "u", "tas") for p in (500, 850)]
    with pytest.warns(AnalysisWarning, match="2 outside the levels"):
        report = analysed(state, *rows, names=["t", "u", "tas"]).report
    assert report.used.tolist() == [True, False, False, True, True, True]


def test_an_observation_that_reaches_no_level_is_named():
    with pytest.warns(
        AnalysisWarning, match="stays as it is: 1 no level within the vertical radius"
    ):
        analysed(state_of(HPA), {"level": 230}, vertical_radius=0.7)
    with pytest.warns(AnalysisWarning, match="1 observation.* only variables without"):
        analysed(state_of(HPA, ps=FLAT), {"level": 230}, names=["t", "ps"], vertical_radius=0.7)


def test_levels_of_another_kind_or_none():
    with pytest.warns(AnalysisWarning, match="1 level of another kind"):
        analysed(state_of(HPA), {"height": 1500})
    with pytest.raises(InputError, match=r"needs a column 'level'.*or 'depth'"):
        analysed(state_of(DEPTH), {})


@pytest.mark.parametrize(
    ("units", "calendar", "values", "middle"),
    [
        ("hours since 2017-01-01 00:00:00 -6:00", "standard", [0, 12], "2017-01-01 12:00"),
        ("hours since 2017-01-01 00:00:00 +05:30", "noleap", [0, 12], "2017-01-01 00:30"),
        ("hr since 2017-1-1 06", "noleap", [0, 12], "2017-01-01 12:00"),
        ("Days since 2000-02-01T00:00:00Z", "360_day", [29, 30], "2000-02-30 12:00"),
        ("hours since 1-1-1 00:00:0.0", "gregorian", [17_671_944, 17_671_956], "2017-01-01 06:00"),
        ("d since 2300-01-01", "standard", [0, 1], "2300-01-01 12:00"),
        ("day as %Y%m%d.%f", "standard", [20170131.5, 20170201.5], "2017-02-01 00:00"),
    ],
)
def test_units_of_time(units, calendar, values, middle):
    time = xr.Variable("time", values, {"units": units, "calendar": calendar})
    state = xr.Dataset(
        {"t": like(time, FLAT) + xr.Variable("time", [-1, 1])},
        {"time": time, "lat": LAT, "lon": LON},
    )
    assert analysed(state, {"time": middle}).report.background_departure[0] == pytest.approx(0)


def test_an_eastward_wind_changes_sign_across_the_pole():
    lat, lon = (
        xr.Variable("lat", np.arange(-85.0, 90, 10)),
        xr.Variable("lon", np.arange(0.0, 360, 30)),
    )
    state = xr.Dataset(
        {"u": like(lat, lon) + 10 * np.cos(np.radians(lon))}, {"lat": lat, "lon": lon}
    )
    table = one_row(variable="u", value=10, lat=-89, lon=0)
    result = datasets.analyse(ensemble_of(state, "u"), table, radius=3000)
    assert abs(result.report.background_departure[0]) < 1e-9
