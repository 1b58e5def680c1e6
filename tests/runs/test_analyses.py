"""A model on files gives the analyses of the same model in the process."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from kalman import assert_close
from model_files import MODELS, central_rows, ensemble_of
from ring_runs import (
    MODEL,
    SIZE,
    START,
    STEPS,
    X,
    in_the_process,
    members,
    reports,
    write_run,
)

from letkf_core import AnalysisWarning, Field, Observations, analyse, cycle, datasets, health, runs
from letkf_core.cycling.impact import Impact
from letkf_core.cycling.inflation import Adaptive, Additive, Multiplicative

pytestmark = [
    pytest.mark.usefixtures("in_this_process"),
    pytest.mark.filterwarnings("ignore:.*(lie far from the background|but is used)"),
]
CLIMATE = 2 + 3 * np.random.default_rng(5).normal(size=(8, SIZE))
BY_WINDOW = {"python": "ring_runs:window", "covers": "window"}
CASES = {
    "plain": ({"inflation": 1.2, "rtps": 0.3, "stride": 2}, None),
    "by window": ({"model": BY_WINDOW}, {}),
    "screened": ({"superob": 3, "k_factor": 1, "gross_error": 2.5}, None),
    "adaptive": ({"inflation": {"adaptive": {"variance": 1}}}, {"hooks": [Adaptive(variance=1)]}),
    "additive": (
        {"inflation": {"additive": {"std": 0.2}}, "seed": 4},
        {"hooks": [Additive([0.2])], "seed": 4},
    ),
    "background": (
        {"inflation": {"multiplicative": {"factor": 1.3, "stage": "background"}}},
        {"hooks": [Multiplicative(1.3, "background")]},
    ),
    "bounded": ({"bounds": {"X": [-1, 6]}, "rotate": True}, None),
    "iau": ({"iau": 3}, None),
    "smoother": ({"lag": 2}, None),
    "iterative": (
        {"method": {"name": "iterative", "iterations": 2}, "lag": 2, "model": BY_WINDOW},
        {"method": "iterative", "iterations": 2, "lag": 2},
    ),
    "hybrid": (
        {"method": {"name": "hybrid", "static": "climate.nc"}},
        {"method": "hybrid", "static": CLIMATE},
    ),
    "enoi": (
        {"method": {"name": "enoi", "static": "climate.nc"}},
        {"method": "enoi", "static": CLIMATE},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_with_a_stop_after_two_cycles_it_gives_the_analyses_of_cycle(tmp_path, monkeypatch, name):
    (given, options), start = CASES[name], START[:1] if name == "enoi" else START
    monkeypatch.chdir(tmp_path)
    xr.Dataset({"X": (("sample", "x"), CLIMATE)}, {"x": X}).to_netcdf("climate.nc")
    settings = write_run(tmp_path, first=start, **given)
    runs.run(settings | {"cycles": 2})
    outcome = runs.run(settings)
    expected = in_the_process(start=start, **(given if options is None else options))
    for now in expected:
        assert_close(members(outcome.folder, now.number), now.analysis[:, 0])
    for number, smoothed in expected[-1].smoothed.items():
        assert_close(members(outcome.folder, number, "smoothed"), smoothed[:, 0])
    assert ("lag" in given) == bool(expected[-1].smoothed)


def test_between_two_steps_the_forecast_is_interpolated_and_a_window_may_be_empty(tmp_path):
    table = reports()[:2].assign(time=[0.25, 2.5])
    settings = write_run(tmp_path, table, cycles=2)
    told = []
    outcome = runs.run(settings, on_cycle=lambda number, time, rows: told.append((time, rows)))
    path = [START]
    for _ in range(STEPS):
        path.append(MODEL.advance(path[-1]))
    early, late = 0.75 * path[0] + 0.25 * path[1], (path[2] + path[3]) / 2
    predicted = np.column_stack([early[:, table["x"][0] - 1], late[:, table["x"][1] - 1]])
    given = Observations(table["value"], table["error_std"], {"x": table["x"]})
    expected = analyse(path[-1], predicted, given, MODEL.grid, radius=4).ensemble
    assert_close(members(outcome.folder, 1), expected)
    assert_close(told[0][1]["background_departure"], table["value"] - predicted.mean(axis=0))
    for _ in range(STEPS):
        expected = MODEL.advance(expected)
    assert_close(members(outcome.folder, 2), expected)
    assert told[1] == (6, None)


def test_without_asynchronous_all_rows_count_at_the_analysis(tmp_path):
    options = {"method": "getkf", "asynchronous": False, "cycles": 1}
    outcome = runs.run(write_run(tmp_path, reports(1), **options))
    (now,) = in_the_process(reports(1).assign(time=3), **options)
    assert_close(members(outcome.folder, 1), now.analysis[:, 0])


def test_files_dates_and_monitored_rows(tmp_path):
    table = reports().assign(monitor=lambda rows: rows.index % 4 == 0)
    dated = table.assign(
        time=pd.Timestamp("2024-02-28 18:00") + pd.to_timedelta(2 * table["time"], "h")
    )
    times = {"start": "2024-02-28 18:00", "window": "6h", "step": "2h", "cycles": None}
    settings = write_run(
        tmp_path, **times, end="2024-02-29T12:00Z", observations=str(tmp_path / "obs")
    )
    (tmp_path / "obs").mkdir()
    dated[1::2].to_csv(tmp_path / "obs" / "a.csv.gz", index=False)
    dated[::2].to_csv(tmp_path / "obs" / "b.csv", index=False)
    outcome = runs.run(settings)
    assert_close(
        members(outcome.folder, 3), in_the_process(table[~table["monitor"]])[-1].analysis[:, 0]
    )
    by_time = outcome.health.table("time")
    assert list(by_time["time"].dt.hour) == [0, 6, 12] and by_time["monitored"].sum() == 12
    again = health.diagnose(sorted(outcome.folder.glob("cycles/*/observations.csv")))
    pd.testing.assert_frame_equal(again.table("time"), by_time)


def test_the_impact_is_that_of_the_hook(tmp_path):
    table = reports(3, 1)
    outcome = runs.run(write_run(tmp_path, table, window=1, impact=True))
    hook = Impact(1)
    done = in_the_process(table, steps=1, hooks=[hook])
    for number in (1, 2):
        found = pd.read_csv(outcome.folder / "cycles" / f"{number + 1:06}" / "impacts.csv")
        variance = done[number].background.var(axis=0, ddof=1).mean()
        assert_close(found["impact"] * variance, hook.verified[number].impact)


def test_a_scalar_parameter_and_a_variable_that_only_the_output_has(tmp_path):
    table = reports(2, 1).assign(variable="twice")
    model = {"python": "ring_runs:forced"}
    settings = write_run(
        tmp_path, table, cycles=2, window=1, parameters={"F": "global"}, model=model
    )
    forcing = np.array([0.0, 1, 3, 4])
    xr.load_dataset(tmp_path / "start.nc").assign(F=("member", forcing)).to_netcdf(
        tmp_path / "start.nc"
    )
    outcome = runs.run(settings)

    def advance(states):
        return np.stack([0.5 * states[:, 0] + states[:, 2], 2 * states[:, 0], states[:, 2]], axis=1)

    given = [
        Observations(own["value"], own["error_std"], {"x": own["x"]}, variable="twice")
        for _, own in table.groupby("time")
    ]
    start = np.stack([START, START, forcing[:, None] + 0 * X], axis=1)
    how = {"grid": MODEL.grid, "fields": [Field(n) for n in ("X", "twice", "F")], "radius": 4}
    *_, now = cycle(advance, start, given, parameters={"F": "global"}, **how)
    found = [xr.load_dataset(path)["F"].item() for path in outcome.analysis]
    assert_close(found, now.analysis[:, 2, 0])
    assert np.abs(found - forcing).max() > 0.1


@pytest.mark.filterwarnings("ignore:.*points along the grid")
@pytest.mark.parametrize(("name", "vertical"), [("wrf", 0.6), ("roms", 60), ("mpas", None)])
def test_a_still_model_on_its_native_grid_gives_the_analysis_of_analyse(tmp_path, name, vertical):
    model = MODELS[name]()
    ensemble = ensemble_of(model.state, model.places)
    table = central_rows(model, ensemble).assign(time=0.5)
    options = {"radius": model.radius, "vertical_radius": vertical, "axes": {"time": None}}
    still = {"model": {"python": "ring_runs:still"}, "period": None, "window": 1, "cycles": 1}
    settings = write_run(tmp_path, table, **still, **options)
    for variable in model.places:  # Some have the attributes of the latitudes.
        if "degrees" in ensemble[variable].attrs.get("units", ""):
            ensemble[variable].attrs = {}
    ensemble.to_netcdf(tmp_path / "start.nc")
    if model.grid is not None:
        model.grid.to_netcdf(tmp_path / "grid.nc")
        settings["grid"] = str(tmp_path / "grid.nc")
    expected = datasets.analyse(ensemble, table, grid=model.grid, **options).ensemble
    found = xr.load_dataset(runs.run(settings).analysis[1])
    for variable in model.places:
        assert float(abs(expected[variable] - ensemble[variable]).max()) > 0.01
        np.testing.assert_allclose(found[variable], expected[variable][1], rtol=0, atol=1e-8)


def test_a_restart_changes_nothing_when_a_variable_gains_its_spread_late(tmp_path):
    how = {"model": {"python": "ring_runs:delayed"}, "inflation": {"additive": {"std": 0.1}}}
    settings = write_run(tmp_path, reports(3, 1), window=1, **how)
    start = xr.load_dataset(tmp_path / "start.nc")
    start.assign(early=0 * start["X"], late=0 * start["X"]).to_netcdf(tmp_path / "start.nc")
    whole = runs.run(settings | {"output": str(tmp_path / "whole")})
    runs.run(settings | {"cycles": 2})
    assert runs.run(settings).analysis[0].read_bytes() == whole.analysis[0].read_bytes()


def test_rows_outside_the_run_are_not_used(tmp_path):
    with pytest.warns(AnalysisWarning, match="no observation lies after 0 and up to 3"):
        outcome = runs.run(write_run(tmp_path, reports().assign(time=0), cycles=1))
    assert outcome.health.is_empty
