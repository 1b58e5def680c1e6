"""Each fault is planted in a cycled run of Lorenz-96, and the findings must name just that one."""

from functools import cache

import numpy as np
import pytest

from letkf_core import Observations, cycle
from letkf_core.health import Monitor
from letkf_core.models.lorenz96 import Lorenz96

MODEL, CYCLES, SPIN_UP = Lorenz96(), 400, 100
KINDS = np.where(np.arange(40) % 4 == 0, "buoy", "sonde")


@cache
def truth(seed):
    states = [MODEL.initial_state(np.random.default_rng(seed))]
    for _ in range(300 + SPIN_UP + CYCLES):
        states.append(MODEL.advance(states[-1][None])[0])
    return np.array(states[300:])


def run(seed=0, *, true_std=1.0, stated_std=1.0, bias=0.0, inflation=1.08, monitor=None):
    rng, states = np.random.default_rng(seed), truth(seed)
    values = states[1:] + true_std * rng.normal(size=states[1:].shape) + bias
    reports = [Observations(v, stated_std, MODEL.grid.axes, variable=KINDS) for v in values]
    options = {"radius": 12, "inflation": inflation, "operator": np.eye(40)}
    *_, settled = cycle(MODEL, states[0] + rng.normal(size=(12, 40)), reports[:SPIN_UP], **options)
    monitor = monitor or Monitor()
    for _ in cycle(MODEL, settled, reports[SPIN_UP:], hooks=[monitor], **options):
        pass
    return monitor.health


def found(health):
    return set(health.findings()[["variable", "kind"]].itertuples(index=False, name=None))


@pytest.mark.parametrize("seed", [0, 1])
def test_a_healthy_run_raises_no_alarm(seed):
    health = run(seed)
    assert found(health) == set()
    table = health.table()
    np.testing.assert_allclose(table["estimated_error_std"], 1, atol=0.04)
    np.testing.assert_allclose(table["estimated_spread"], table["spread"], rtol=0.1)
    counts = health.rank_histogram().query("variable == 'sonde'")["count"]
    assert len(counts) == 13 and counts.sum() == 30 * CYCLES
    np.testing.assert_allclose(counts, counts.mean(), rtol=0.15)


def test_too_little_inflation_is_blamed_on_the_spread():
    assert found(run(inflation=0.97)) == {(kind, "spread too small") for kind in KINDS}


def test_an_understated_error_is_named_and_estimated():
    health = run(true_std=np.where(KINDS == "buoy", 1.6, 1.0))
    assert found(health) == {("buoy", "error too small")}
    estimates = health.table().set_index("variable")["estimated_error_std"]
    assert estimates["buoy"] == pytest.approx(1.6, rel=0.05)


def test_an_overstated_error_is_named():
    health = run(stated_std=np.where(KINDS == "buoy", 2.0, 1.0))
    assert found(health) == {("buoy", "error too large")}


def test_a_biased_kind_of_instrument_is_named():
    health = run(bias=0.6 * (KINDS == "buoy"))
    assert found(health) == {("buoy", "bias")}
    assert "above" in health.findings()["message"].item()


def test_one_biased_site_is_named():
    health = run(bias=-1.5 * (MODEL.grid.axes["x"] == 11))
    assert found(health) == {("sonde", "biased site")}
    message = health.findings()["message"].item()
    assert "at x 11 is biased" in message and "below" in message
