import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from letkf_core import Impact, InputError, Observations, cycle
from letkf_core.health import Health, Monitor, crps, departures, ranks, record
from letkf_core.health.departures import normal_crps
from letkf_core.models.lorenz96 import Lorenz96


def scalar_updates(rng, count, spread=2.0, error=1.0, members=8, **columns):
    """Independent Kalman updates, whose spread and error are right."""
    centre = rng.normal(size=count)
    predicted = centre + spread * rng.normal(size=(members, count))
    value = centre + spread * rng.normal(size=count) + error * rng.normal(size=count)
    variance = spread**2 * (1 + 1 / members)
    analysed = predicted + variance / (variance + error**2) * (value - predicted)
    return departures(predicted, value, error, analysed, seed=rng, **columns)


def health_of(*tables):
    health = Health()
    for table in tables:
        health.add(table)
    return health


def test_crps_is_the_integral_that_defines_it():
    predicted, value = np.random.default_rng(0).normal(size=(7, 3)), np.array([-4.0, 0.1, 1.0])
    x = np.linspace(-5, 5, 100_001)[:, None]
    step, share = x >= value, (predicted[:, None] <= x).mean(axis=0)
    np.testing.assert_allclose(crps(predicted, value), 1e-4 * ((share - step) ** 2).sum(0), 1e-3)
    normal = 1e-4 * ((norm.cdf(x / 0.7) - step) ** 2).sum(axis=0)
    np.testing.assert_allclose(normal_crps(value, np.full(3, 0.7)), normal, 1e-3)
    np.testing.assert_array_equal(normal_crps(value, np.zeros(3)), abs(value))


def test_ranks_count_the_members_below():
    predicted = np.array([[1.0] * 4, [2.0] * 4, [3.0] * 4])
    np.testing.assert_array_equal(ranks(predicted, [0, 2.5, 9, np.nan], 1e-9), [0, 2, 3, np.nan])


def test_desroziers_gives_back_the_true_spread_and_error():
    health = health_of(scalar_updates(np.random.default_rng(1), 30_000))
    row = health.table().iloc[0]
    assert row["estimated_error_std"] == pytest.approx(1.0, rel=0.02)
    assert row["estimated_spread"] == pytest.approx(2.0 * (9 / 8) ** 0.5, rel=0.02)
    assert row["rms"] == pytest.approx(row["expected_rms"], rel=0.02)
    np.testing.assert_allclose(health.rank_histogram()["count"], 30_000 / 9, rtol=0.06)
    assert health.findings().empty


@pytest.mark.parametrize("members", [3, 5])
def test_a_small_ensemble_with_the_right_spread_raises_no_alarm(members):
    table = scalar_updates(np.random.default_rng(2), 5000, spread=3.0, members=members)
    assert health_of(table).findings().empty


@pytest.mark.parametrize("members", [3, 40])
def test_a_spread_that_varies_a_hundredfold_raises_no_alarm(members):
    rng = np.random.default_rng(8)
    table = scalar_updates(rng, 5000, spread=np.exp(1.2 * rng.normal(size=5000)), members=members)
    health = health_of(table)
    assert health.findings().empty
    assert health.table()["ratio"].item() == pytest.approx(1, abs=0.08)


def test_without_positions_large_departures_are_not_blamed_on_either():
    table = scalar_updates(np.random.default_rng(3), 2000, spread=0.5, error=2.0)
    assert list(health_of(table.assign(error_std=1.0)).findings()["kind"]) == [
        "departures too large"
    ]


@pytest.mark.parametrize(("smooth", "kind"), [(1, "spread too small"), (0, "error too small")])
def test_in_one_cycle_the_neighbours_tell_the_spread_from_the_error(smooth, kind):
    rng = np.random.default_rng(4)
    lat, lon = rng.uniform(-60, 60, 3000), rng.uniform(0, 360, 3000)
    wave = 2 * np.sin(np.radians(4 * lon)) * np.cos(np.radians(3 * lat))
    departure = rng.normal(size=3000) + (wave if smooth else rng.permutation(wave))
    table = {"background_departure": departure, "background_spread": 0.2, "error_std": 1.0}
    assert list(health_of(table | {"lat": lat, "lon": lon}).findings()["kind"]) == [kind]


def test_the_tables_equal_plain_means_however_the_rows_arrive(monkeypatch):
    rng = np.random.default_rng(5)
    labels = {"variable": rng.choice(["t", "u"], 600), "pressure": rng.choice([850, 925], 600)}
    table = scalar_updates(rng, 600, time=np.arange(600) // 100, x=np.arange(600) % 10, **labels)
    table["used"] = rng.random(600) < 0.8
    whole = health_of(table)
    whole.table()
    monkeypatch.setattr(record, "_PARTS_AT_ONCE", 2)
    parts = pickle.loads(pickle.dumps(health_of(*(part for _, part in table.groupby("time")))))
    for by, keys in (("variable", []), ("time", ["time"]), ("level", ["pressure"])):
        pd.testing.assert_frame_equal(whole.table(by), parts.table(by))
        groups = table[table["used"]].groupby(["variable", *keys])["background_departure"]
        np.testing.assert_allclose(parts.table(by)["bias"], groups.mean())
        np.testing.assert_allclose(
            parts.table(by)["rms"], groups.agg(lambda d: d @ d / len(d)) ** 0.5
        )
        assert list(parts.table(by)["used"]) == list(groups.size())
        assert parts.table(by)["given"].sum() == 600
    assert list(parts.table("level")["level"]) == [850, 925, 850, 925]


def test_many_levels_are_merged_into_layers():
    rng = np.random.default_rng(6)
    table = health_of(scalar_updates(rng, 4000, depth=rng.uniform(0, 2000, 4000))).table("level")
    assert len(table) == 20 and table["used"].sum() == 4000
    np.testing.assert_allclose(table["level"], np.arange(50, 2000, 100), atol=45)


def test_the_monitor_sums_the_filters_own_numbers():
    model, rng = Lorenz96(), np.random.default_rng(7)
    start = model.initial_state(rng) + rng.normal(size=(10, 40))
    reports = [Observations(rng.normal(size=40), 2.0, model.grid.axes) for _ in range(6)]
    reports[2] = None
    monitor, impact = Monitor(impact_lead=2), Impact(2, norm=[1.0])
    cycles = list(cycle(model, start, reports, radius=8, hooks=[monitor, impact]))
    row = monitor.health.table().iloc[0]
    assert (row["variable"], row["used"]) == ("X", 200)
    assert row["impact"] == pytest.approx(sum(v.impact.sum() for v in impact.verified.values()))
    assert row["information"] == pytest.approx(sum(c.result.self_sensitivity.sum() for c in cycles))
    unwatched = list(cycle(model, start, reports, radius=8))
    np.testing.assert_array_equal(cycles[-1].states, unwatched[-1].states)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"error_std": -1.0}, "error_std.* must be above zero"),
        ({"used": ["False"] * 2}, "used must be True or False"),
        ({"time": "soon"}, "time must hold numbers or dates"),
        ({"lat": [1, 2, 3]}, "lat must be one value or 2"),
    ],
)
def test_bad_tables_are_refused(change, message):
    table = {"background_departure": [1.0, 2.0], "background_spread": 1.0, "error_std": 1.0}
    with pytest.raises(InputError, match=message):
        Health().add(table | change)
