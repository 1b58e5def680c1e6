"""Monitoring, thinning, superobservations and the K-factor, against Kalman algebra."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from letkf_core import Grid, InputError, Observations, analyse, cycle, datasets
from letkf_core.cycling.inflation import Adaptive
from letkf_core.errors import AnalysisWarning
from letkf_core.geometry.distance import distance
from letkf_core.health import Health, Monitor
from letkf_core.models.lorenz96 import Lorenz96
from letkf_core.observations.boxes import boxes
from letkf_core.observations.screening import Screening

LINE = Grid.cartesian({"x": np.arange(8.0)})
GLOBE = Grid.sphere(lat=np.arange(-80, 81, 20), lon=np.arange(0, 360, 30))


def problem(x=(0, 1, 1, 2, 5, 6, 7), **columns):
    rng, x = np.random.default_rng(0), np.array(x)
    ensemble, error = rng.normal(size=(6, 8)), rng.uniform(0.5, 2, len(x))
    return (
        ensemble,
        ensemble[:, x],
        Observations(rng.normal(size=len(x)), error, {"x": x}, **columns),
    )


def kalman_mean(ensemble, predicted, value, covariance):
    x, y = ensemble - ensemble.mean(axis=0), predicted - predicted.mean(axis=0)
    gain = x.T @ y @ np.linalg.inv(y.T @ y + (len(x) - 1) * covariance)
    return ensemble.mean(axis=0) + gain @ (value - predicted.mean(axis=0))


@pytest.mark.parametrize("correlation", [0, 0.4, 1])
def test_a_superob_is_the_weighted_mean_with_that_means_error(correlation):
    ensemble, predicted, given = problem()
    std = given.error_std
    mean = np.array([given.position["x"] // 4 == box for box in (0, 1)]) / std**2
    mean /= mean.sum(axis=1, keepdims=True)
    errors = np.outer(std, std) * (correlation + (1 - correlation) * np.eye(7))
    variance = np.diag(np.diag(mean @ errors @ mean.T))
    result = analyse(ensemble, predicted, given, LINE, superob=4, superob_correlation=correlation)
    expected = kalman_mean(ensemble, predicted @ mean.T, mean @ given.value, variance)
    np.testing.assert_allclose(result.ensemble.mean(axis=0), expected, atol=1e-12)
    assert not result.missing.any()


def test_averaging_repeated_observations_changes_nothing():
    inputs = *problem(x=(0, 3, 3, 3, 7, 7)), LINE
    plain, averaged = (
        analyse(*inputs, radius=5, self_sensitivity=True, superob=size) for size in (None, 1)
    )
    for name in ("ensemble", "self_sensitivity", "predicted"):
        np.testing.assert_allclose(getattr(averaged, name), getattr(plain, name), atol=1e-12)


def test_a_box_holds_one_variable_and_one_level_unless_it_has_a_height():
    *_, given = problem(x=[1] * 5, variable=list("aaaab"), level=[0.1, 0.1, 0.3, np.nan, 0.1])

    def selected(**options):
        return Screening(**options).select(given, LINE, given.value, np.zeros((2, 5)))

    assert list(selected(superob={"*": [4]}).group) == [0, 0, 1, 2, 3]
    assert selected(superob={"*": [4]}).observations.level[0] == 0.1
    assert list(selected(superob={"a": [4, 1]}).group) == [0, 0, 0, 1, 2]
    assert list(selected(superob={"*": [4, 1]}, thin={"a": [4]}).reason).count("thinned") == 1


def test_thinning_keeps_the_most_accurate_and_then_the_most_central():
    given = Observations(np.zeros(5), [1, 1, 1, 1, 0.5], {"x": [0, 2, 3, 6, 7]})
    ensemble = problem()[0]
    result = analyse(ensemble, ensemble[:, [0, 2, 3, 6, 7]], given, LINE, thin=4)
    assert list(np.flatnonzero(~result.missing)) == [1, 4]
    expected = kalman_mean(ensemble, ensemble[:, [2, 7]], 0, np.diag([1, 0.25]))
    np.testing.assert_allclose(result.ensemble.mean(axis=0), expected, atol=1e-12)


def test_boxes_on_the_sphere_have_their_width_up_to_the_poles_and_at_any_longitude():
    rng = np.random.default_rng(1)
    lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1, 20_000))), rng.uniform(-180, 180, 20_000)
    lat[:2], lon[2] = (90, -90), -1e-20
    given = Observations(np.zeros(len(lat)), 1.0, {"lat": lat, "lon": lon})
    taken = Screening(superob={"*": [1000]}).select(
        given, GLOBE, given.value, np.zeros((2, 20_000))
    )
    assert len(taken.observations) == pytest.approx(4 * np.pi * 6.371**2, rel=0.02)
    sites = GLOBE.locate(given.position)
    centres = GLOBE.locate(taken.observations.position)[taken.group]
    assert distance(GLOBE, sites, centres).max() < 1100
    level = np.zeros(len(lat))
    same = [boxes(GLOBE, np.add(sites[3:], (0, turn)), level[3:], [1000])[0] for turn in (0, 360)]
    np.testing.assert_array_equal(*same)


def test_the_k_factor_bounds_the_increment_and_spares_a_small_departure():
    ensemble = problem()[0]
    mean, spread = ensemble[:, 2].mean(), ensemble[:, 2].std(ddof=1)

    def increment(departure, **options):
        given = Observations(mean + departure, 0.5, {"x": 2})
        return (
            analyse(ensemble, ensemble[:, [2]], given, LINE, **options).ensemble[:, 2].mean() - mean
        )

    for d in (-30, 3):
        variance = np.sqrt((spread**2 + 0.25) ** 2 + spread**2 * d**2 / 4) - spread**2
        assert increment(d, k_factor=2) == pytest.approx(d * spread**2 / (spread**2 + variance))
    assert increment(1e6, k_factor=2) == pytest.approx(2 * spread, rel=1e-6)
    assert increment(0.01, k_factor=2) == pytest.approx(increment(0.01), rel=1e-4)


def test_monitored_observations_are_judged_but_steer_neither_analysis_nor_inflation():
    model, rng = Lorenz96(), np.random.default_rng(2)
    start = model.initial_state(rng) + rng.normal(size=(8, 40))
    kinds = np.where(np.arange(40) % 2, "new", "old")
    values = start.mean(axis=0) + rng.normal(size=(4, 40)) + 30 * (kinds == "new")
    reports = [Observations(value, 1.0, model.grid.axes, variable=kinds) for value in values]
    monitor, same = Monitor(), {"radius": 8, "operator": np.eye(40)}
    *_, watched = cycle(model, start, reports, hooks=[Adaptive(), monitor], monitor="new", **same)
    reports, same["operator"] = [each.select(kinds == "old") for each in reports], np.eye(40)[::2]
    *_, without = cycle(model, start, reports, hooks=[Adaptive()], **same)
    np.testing.assert_allclose(watched.states, without.states, atol=1e-10)
    row = monitor.health.table().set_index("variable").loc["new"]
    assert row["monitored"] == 80 and row["bias"] > 25 and np.isnan(row["estimated_error_std"])


def test_in_a_cycle_superobs_of_several_times_reach_the_diagnostics():
    model, rng = Lorenz96(), np.random.default_rng(3)
    start = model.initial_state(rng) + rng.normal(size=(8, 40))
    twice = {"x": np.tile(model.grid.axes["x"], 2)}
    reports = [Observations(rng.normal(size=80), 3.0, twice) for _ in range(4)]
    tables = []
    for size in (None, 1):
        monitor = Monitor(impact_lead=1)
        list(cycle(model, start, reports, radius=8, superob=size, hooks=[monitor]))
        tables.append(monitor.health.table())
    pd.testing.assert_frame_equal(*tables)
    window = {"steps_per_cycle": 2, "asynchronous": True}
    for now in cycle(model, start, reports, radius=8, superob=1, **window):
        assert len(now.given.value) == 160 and len(now.observations.value) == 40
        parts = now.given.predicted.reshape(8, 4, 40)
        np.testing.assert_allclose(
            now.observations.predicted[:, np.argsort(now.selection.first % 40)], parts.mean(axis=1)
        )


def table_problem():
    ensemble, _, given = problem()
    dataset = xr.Dataset({"t": (("member", "x"), ensemble)}, {"x": np.arange(8.0)})
    columns = {"value": given.value, "error_std": given.error_std, **given.position}
    return dataset, pd.DataFrame({"variable": "t", **columns})


def test_the_report_accounts_for_every_row():
    dataset, table = table_problem()
    table["monitor"] = ["", "", "", "", "no", "false", "TRUE"]
    result = datasets.analyse(dataset, table, radius=5, superob=1, k_factor=2)
    report = result.report
    assert list(report["reason"]) == [""] * 6 + ["monitored"]
    assert list(report["superob"].notna()) == [False, True, True, False, False, False, False]
    assert (report["used_error_std"][[0, 3, 4, 5]] > table["error_std"][[0, 3, 4, 5]]).all()
    after = result.ensemble["t"].mean("member").to_numpy()
    np.testing.assert_allclose(
        report["analysis_departure"], table["value"] - after[table["x"].astype(int)]
    )
    without = datasets.analyse(dataset, table[:6], radius=5, superob=1, k_factor=2)
    xr.testing.assert_equal(result.ensemble, without.ensemble)
    health = Health()
    health.add(report)
    assert health.table()["monitored"].item() == 1


def test_the_parts_of_a_superob_share_its_impact():
    dataset, table = table_problem()
    later = {"earlier_forecast": 2 * dataset, "verification": dataset.isel(member=0, drop=True)}
    plain, averaged = (
        datasets.impact(dataset, table, radius=5, superob=size, **later)["impact"]
        for size in (None, 1)
    )
    np.testing.assert_allclose(averaged.groupby(table["x"]).sum(), plain.groupby(table["x"]).sum())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thin": 0}, "thin must be .*above zero"),
        ({"superob": [1, 2, 3]}, "superob must be a box's width"),
        ({"thin": 2, "superob": 2}, "both name every variable"),
        ({"superob_correlation": 0.5}, "needs superob"),
        ({"monitor": "t"}, "give the observations their `variable`"),
        ({"superob": 4}, "cannot average observations that have a correlation"),
    ],
)
def test_bad_options_are_refused(options, message):
    inputs = problem(correlation=[([0, 1], [[1, 0.5], [0.5, 1]])])
    with pytest.raises(InputError, match=message):
        analyse(*inputs, LINE, **options)


def test_a_misspelt_variable_is_not_quietly_assimilated():
    with pytest.raises(InputError, match=r"monitor names 'tt'.*did you mean 't'"):
        datasets.analyse(*table_problem(), radius=5, monitor="tt")
    with pytest.warns(AnalysisWarning, match="thin names 'tt'"):
        analyse(*problem(variable="t"), LINE, thin={"tt": 2})
