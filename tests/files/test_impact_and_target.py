import numpy as np
import pandas as pd
import pytest
import xarray as xr
from user_files import RADIUS, interpolated, make_ensemble, make_table

from letkf_core import AnalysisWarning, Grid, InputError, datasets
from letkf_core.cli.main import run

ENSEMBLE, TABLE = make_ensemble(), make_table()
TRUTH = make_ensemble(seed=9).isel(member=0, drop=True)
GLOBAL = 1e10  # A radius whose taper is one everywhere.
AREA = xr.DataArray(Grid.sphere(ENSEMBLE.lat, ENSEMBLE.lon).area_weights * 108, dims=("lat", "lon"))


def linear_model(state):
    return state + 0.3 * (state.roll(lon=1) - state)


def error(forecast, norm):
    squares = (forecast.mean("member") - linear_model(TRUTH)) ** 2 * AREA
    return sum(weight * float(squares[name].sum()) for name, weight in norm.items()) / 2


def impact(**changes):
    arguments = {"earlier_forecast": linear_model(ENSEMBLE), "verification": linear_model(TRUTH)}
    return datasets.impact(ENSEMBLE, TABLE, **arguments | {"radius": RADIUS} | changes)


@pytest.mark.parametrize("form", ["Liu", "EFSO", "EFSO with own H"])
def test_impacts_sum_to_the_change_in_error_for_a_linear_model(form):
    norm = {"t": 1.0, "ps": 0.2}
    analysis = datasets.analyse(ENSEMBLE, TABLE, radius=GLOBAL).ensemble
    earlier, later = linear_model(ENSEMBLE), linear_model(analysis)
    actual = error(later, norm) - error(earlier, norm)
    options = {"earlier_forecast": earlier.isel(member=[2, 0, 1, 5, 4, 3])}
    if form != "Liu":
        options = {"earlier_forecast": earlier.mean("member"), "forecast": later}
        options |= {"analysis": analysis}
    if "own" in form:
        options["predicted"] = interpolated(ENSEMBLE, TABLE)
    table = impact(radius=GLOBAL, norm=norm, **options)
    assert table.impact.sum() == pytest.approx(actual, rel=1e-7)
    assert form == "Liu" or table.attrs["error_change"] == pytest.approx(actual)


def test_the_verification_is_matched_by_its_coordinates():
    truth = linear_model(TRUTH)
    turned = truth.assign_coords(lon=(truth.lon + 180) % 360 - 180).sortby("lon")
    turned = turned.isel(lat=slice(None, None, -1)).transpose("lon", ...).expand_dims(time=[0])
    pd.testing.assert_frame_equal(impact(verification=turned), impact())


def test_the_default_norm_does_not_depend_on_units():
    earlier, truth = (linear_model(d).assign(q=lambda d: d.q * 1000) for d in (ENSEMBLE, TRUTH))
    np.testing.assert_allclose(
        impact(earlier_forecast=earlier, verification=truth).impact, impact().impact
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"forecast": ENSEMBLE}, "together"),
        ({"forecast": ENSEMBLE, "analysis": ENSEMBLE.sortby("level")}, "coordinate 'level'"),
        ({"earlier_forecast": ENSEMBLE.isel(member=[0, 1])}, "has 2 members"),
        ({"verification": TRUTH.isel(lat=[0, 1])}, "lacks lat = -40"),
        ({"verification": TRUTH.isel(level=0)}, "verification has 't' along"),
        (
            {
                "verification": TRUTH.assign(t=TRUTH.t.assign_attrs(units="C")),
                "earlier_forecast": ENSEMBLE,
            },
            "in C",
        ),
        ({"norm": {"tt": 1}}, "did you mean 't'"),
        (
            {
                "earlier_forecast": ENSEMBLE.assign_coords(time=np.datetime64("2017-01-02")),
                "verification": TRUTH.assign_coords(time=np.datetime64("2017-01-01")),
            },
            "valid at 2017-01-01",
        ),
    ],
)
def test_forecasts_that_do_not_fit(changes, message):
    with pytest.raises(InputError, match=message):
        impact(**changes)


@pytest.mark.parametrize(("ours", "theirs"), [("time", "valid_time"), ("valid_time", "time")])
def test_valid_times_are_compared_under_any_name(ours, theirs):
    first, second = np.datetime64("2017-01-01"), np.datetime64("2017-01-02")
    forecast = ENSEMBLE.assign_coords({ours: second})
    impact(earlier_forecast=forecast, verification=TRUTH.assign_coords({theirs: second}))
    with pytest.raises(InputError, match="valid at 2017-01-01"):
        impact(earlier_forecast=forecast, verification=TRUTH.assign_coords({theirs: first}))


def test_a_station_at_the_pole_is_a_candidate():
    sites = pd.DataFrame({"lat": [-90.0, 0.0], "lon": [0.0, 0.0]})
    chosen = datasets.target(ENSEMBLE, observe={"t": 1}, radius=RADIUS, count=2, candidates=sites)
    assert sorted(chosen.lat) == [-90, 0]


def test_each_target_leaves_the_least_variance_by_trial():
    sites = make_table(count=5)[["lat", "lon"]].assign(name=list("abcde"))
    chosen = datasets.target(
        ENSEMBLE, observe={"t": 0.5}, radius=RADIUS, count=2, candidates=sites, norm={"ps": 1}
    )
    ensemble, left = ENSEMBLE, sites.set_index("name")
    for name in chosen["name"]:
        trials = {}
        for label, site in left.iterrows():
            sounding = {"variable": "t", "value": 270, "error_std": 0.5, "level": ENSEMBLE.level}
            table = pd.DataFrame(sounding | site.to_dict())
            trials[label] = datasets.analyse(ensemble, table, radius=RADIUS).ensemble
        assert name == min(trials, key=lambda n: (trials[n].ps.var("member") * AREA).sum())
        ensemble, left = trials[name], left.drop(name)


def test_with_times_a_site_measures_at_the_first_and_counts_at_the_last():
    quiet = 1e-3 * ENSEMBLE[["ps"]]
    first, last = quiet.copy(deep=True), quiet.copy(deep=True)
    signal = np.array([1, -1, 1, -1, 1, -1])
    first.ps[:, 4, 2] = last.ps[:, 4, 3] = 5 * signal
    first.ps[:, 4, 8] = [50, 50, -50, -50, 0, 0]  # Larger, but gone by the last time.
    window = xr.concat([first, last], "time").assign_coords(time=[0, 6])
    site = datasets.target(window, observe={"ps": 1}, radius=8000)
    assert site.to_dict("records") == [{"rank": 1, "lat": 0, "lon": 60}]


def test_too_few_candidates_are_reported():
    sites = pd.DataFrame({"lat": [0, 1, 70], "lon": [0, 0, 0]})
    region = ENSEMBLE.sel(lat=slice(-40, 40))
    with (
        pytest.warns(AnalysisWarning, match="1 of 3 candidates"),
        pytest.warns(match="only 1 site"),
    ):
        datasets.target(
            region, observe={"t": 1}, radius=RADIUS, count=2, candidates=sites, min_distance=500
        )


def test_the_commands_give_what_python_gives(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, dataset in {
        "b": ENSEMBLE,
        "f": linear_model(ENSEMBLE),
        "v": linear_model(TRUTH),
    }.items():
        dataset.to_netcdf(f"{name}.nc")
    TABLE.to_csv("obs.csv", index=False)
    command = f"impact b.nc obs.csv --earlier-forecast f.nc --verification v.nc --radius {RADIUS}"
    assert run(f"{command} -o v.nc --force".split()) == 1
    assert run(f"{command} -o impact.csv".split()) == 0
    np.testing.assert_allclose(pd.read_csv("impact.csv").impact, impact().impact)
    command = f"target b.nc --observe t=1 --count 3 --radius {RADIUS} --candidates obs.csv"
    assert run(f"{command} -o sites.csv".split()) == 0
    expected = datasets.target(ENSEMBLE, observe={"t": 1}, count=3, radius=RADIUS, candidates=TABLE)
    pd.testing.assert_frame_equal(pd.read_csv("sites.csv"), expected)
    assert str(expected.lon[0]) in capsys.readouterr().out
