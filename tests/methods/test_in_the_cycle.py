"""Smoothers and incremental updates on a linear model, against Rauch, Tung and Striebel."""

import pickle

import numpy as np
import pytest
from kalman import assert_close

from letkf_core import Field, Grid, InputError, Observations, cycle
from letkf_core.cycling.inflation import Additive, Multiplicative

SIZE, CYCLES, STD = 5, 5, 0.7
GRID = Grid.cartesian({"x": np.arange(SIZE)}, period={"x": SIZE})
RNG = np.random.default_rng(0)
# Well conditioned, since the reference inverts its powers.
MATRIX = np.linalg.qr(RNG.normal(size=(SIZE, SIZE)))[0] * np.linspace(0.8, 1.3, SIZE)
ENSEMBLE = RNG.normal(size=(8, SIZE))
H = np.eye(SIZE)[[0, 2, 3]]
VALUES = RNG.normal(size=(3 * CYCLES, 3))
OBSERVATIONS = [Observations(value, STD, {"x": [0, 2, 3]}) for value in VALUES]


def linear(ensemble):
    return ensemble @ MATRIX.T


def run(observations=OBSERVATIONS[:CYCLES], model=linear, start=ENSEMBLE, **options):
    return list(cycle(model, start, observations, grid=GRID, **options))


def rts(last, inflation=1.0, values=VALUES):
    """The smoothed mean and covariance at the steps 0 to `last`. Inflation is a model error."""
    analyses, forecasts = [(ENSEMBLE.mean(axis=0), np.cov(ENSEMBLE.T))], [None]
    for value in values[:last]:
        mean, p = analyses[-1]
        mean, p = MATRIX @ mean, inflation * MATRIX @ p @ MATRIX.T
        forecasts.append((mean, p))
        if value is not None:
            gain = p @ H.T @ np.linalg.inv(H @ p @ H.T + STD**2 * np.eye(3))
            mean, p = mean + gain @ (value - H @ mean), p - gain @ H @ p
        analyses.append((mean, p))
    smoothed = [analyses[-1]]
    for (mean, p), (forecast, f) in zip(analyses[-2::-1], forecasts[:0:-1], strict=True):
        gain, (later, s) = p @ MATRIX.T @ np.linalg.inv(f), smoothed[0]
        smoothed.insert(0, (mean + gain @ (later - forecast), p + gain @ (s - f) @ gain.T))
    return smoothed


def assert_moments(ensemble, mean, covariance):
    assert_close(ensemble[:, 0].mean(axis=0), mean)
    assert_close(np.cov(ensemble[:, 0].T), covariance)


@pytest.mark.parametrize("rotate", [False, True])
@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize("method", ["letkf", "iterative", "esmda"])
def test_every_smoother_is_that_of_rauch_tung_and_striebel(method, lag, rotate):
    for now in run(method=method, lag=lag, rotate=rotate):
        expected, first = rts(now.number), max(now.number - lag, 0)
        assert_moments(now.analysis, *expected[-1])
        assert list(now.smoothed) == [*range(first, now.number if method == "letkf" else first + 1)]
        for number, ensemble in now.smoothed.items():
            assert_moments(ensemble, *expected[number])


@pytest.mark.parametrize("method", ["letkf", "iterative", "esmda"])
def test_smoothers_use_each_observation_at_its_time_and_pass_an_empty_window(method):
    values = [None if 3 <= step < 6 else value for step, value in enumerate(VALUES[:12])]
    seen = [None if value is None else o for value, o in zip(values, OBSERVATIONS, strict=False)]
    last = run(seen, method=method, lag=2, steps_per_cycle=3, asynchronous=True, rotate=True)[-1]
    expected = rts(12, values=values)
    assert_moments(last.analysis, *expected[12])
    assert_moments(last.smoothed[2], *expected[6])


@pytest.mark.parametrize("inflation", [1.44, np.full((1, SIZE), 1.44)])
def test_the_no_cost_smoother_inflates_only_the_present_and_leaves_the_filter_alone(inflation):
    """The same as an ensemble that is widened between the cycles."""
    found = run(lag=2, inflation=inflation)[-1]
    widened = run(lag=2, hooks=[Multiplicative(1.44, "background")])[-1]
    for number in (3, 4):
        assert_close(found.smoothed[number], widened.smoothed[number])
    options = {"radius": 2, "inflation": inflation, "rtps": 0.3, "rotate": True}
    assert (run(lag=2, **options)[-1].analysis == run(**options)[-1].analysis).all()


@pytest.mark.parametrize("options", [{"radius": 2}, {"radius": 3, "stride": 2}])
def test_with_a_still_model_the_local_smoothers_give_the_letkf(options):
    expected = run(model=np.copy, **options)[-1].analysis
    assert_close(run(model=np.copy, lag=3, **options)[-1].smoothed[2], expected)
    iterated = run(model=np.copy, method="iterative", lag=2, tolerance=0, iterations=2, **options)
    assert_close(iterated[-1].analysis, expected)


def test_a_static_covariance_serves_observations_from_all_the_window():
    options = {"steps_per_cycle": 2, "asynchronous": True, "method": "enoi", "static": ENSEMBLE}
    (now,) = run(OBSERVATIONS[:2], start=ENSEMBLE[:1], **options)
    first = linear(ENSEMBLE[0])
    departure = np.concatenate([VALUES[0] - H @ first, VALUES[1] - H @ linear(first)])
    b, h = np.cov(ENSEMBLE.T), np.vstack([H, H])
    increment = b @ h.T @ np.linalg.solve(h @ b @ h.T + STD**2 * np.eye(6), departure)
    assert_close(now.analysis[0, 0], linear(first) + increment)


@pytest.mark.parametrize("method", ["letkf", "iterative", "esmda"])
def test_a_parameter_of_a_linear_model_gets_its_bayesian_posterior(method):
    """The state starts at zero, and gains the parameter in each step."""

    def model(members):
        assert np.ptp(members[:, 1], axis=1).max() < 1e-12
        return np.stack([members.sum(axis=1), members[:, 1]], axis=1)

    guesses = ENSEMBLE[:, :1]
    start = np.stack([0 * ENSEMBLE, np.tile(guesses, SIZE)], axis=1)
    seen = [Observations(value, STD, {"x": [0, 2, 3]}, variable="x") for value in VALUES[:CYCLES]]
    options = {"method": method, "lag": 2, "fields": [Field("x"), Field("p")]}
    options["parameters"] = {"p": "global"}
    found = run(seen, model, start, **options)[-1].analysis[:, 1, 0]
    steps, prior = np.arange(1, CYCLES + 1), 1 / guesses.var(ddof=1)
    precision = prior + 3 * np.sum(steps**2) / STD**2
    mean = (prior * guesses.mean() + steps @ VALUES[:CYCLES].sum(axis=1) / STD**2) / precision
    assert_close([found.mean(), found.var(ddof=1)], [mean, 1 / precision])
    # With localization too, the model gets one value, within its bounds.
    held = run(
        seen, model, start, radius=2, bounds={"p": (0.5, 3)}, min_spread={"p": 0.2}, **options
    )
    assert held[-1].analysis[:, 1].min() >= 0.5
    assert_close(held[-1].analysis[:, 1].std(axis=0, ddof=1), 0.2)


@pytest.mark.parametrize("parts", [1, 2, 3, 4])
def test_incremental_updates_add_equal_parts_around_the_analysis(parts):
    cycles = run(OBSERVATIONS[:3], steps_per_cycle=4, iau=parts)
    for later in (1, 2):
        step = 4 * (later + 1)
        expected = ENSEMBLE @ np.linalg.matrix_power(MATRIX, step).T
        for now in cycles[:later]:
            for at in now.step - (parts - 1) // 2 + np.arange(parts):
                expected += (
                    now.increment[:, 0] / parts @ np.linalg.matrix_power(MATRIX, step - at).T
                )
        assert_close(cycles[later].background[:, 0], expected)
    if parts == 1:
        assert_close(cycles[-1].analysis, run(OBSERVATIONS[:3], steps_per_cycle=4)[-1].analysis)


def test_incremental_updates_excite_no_wave_whose_period_is_their_length():
    """A shift around the ring: every wave on it has a period of five steps."""

    def waves(**options):
        options |= {"model": lambda members: np.roll(members, 1, axis=1), "steps_per_cycle": SIZE}
        change = run([OBSERVATIONS[0], None], **options)[1].background[:, 0] - ENSEMBLE
        assert np.abs(change.mean(axis=1)).max() > 0.1
        return np.ptp(change, axis=1).max()

    assert waves(iau=SIZE) < 1e-12 < 0.5 < waves()


@pytest.mark.parametrize(
    "options", [{"lag": 2, "rotate": True}, {"method": "iterative", "lag": 3}, {"iau": 3}], ids=str
)
def test_a_restart_gives_the_same_bits(options):
    options = options | {"model": lambda x: np.sin(linear(x)), "steps_per_cycle": 3, "radius": 3}
    whole = run(**options)
    last = run(OBSERVATIONS[3:CYCLES], start=pickle.loads(pickle.dumps(whole[2])), **options)[-1]
    np.testing.assert_equal((last.states, last.smoothed), (whole[-1].states, whole[-1].smoothed))


class Damping:
    def __init__(self):
        self.steps = []

    def after_step(self, now):
        self.steps.append(now.reached)
        now.states = 0.5 * now.states


def test_a_hook_between_the_steps_acts_before_each_is_observed():
    options, hook = {"steps_per_cycle": 3, "asynchronous": True}, Damping()
    found = run(OBSERVATIONS[:6], hooks=[hook], **options)[-1]
    expected = run(OBSERVATIONS[:6], lambda members: 0.5 * linear(members), **options)[-1]
    assert_close(found.analysis, expected.analysis)
    assert hook.steps == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iau": 2}, "iau must be at most steps_per_cycle, 1, got 2"),
        ({"iau": 1, "lag": 1}, "iau cannot go with lag"),
        ({"lag": -1}, "lag must be a whole number of at least 0"),
        ({"method": "hybrid", "static": ENSEMBLE, "lag": 1}, "lag is not an option of the method"),
        ({"method": "iterative", "lag": 2, "rtps": 0.5}, "a lag above 1 cannot go with rtps"),
        ({"method": "esmda", "lag": 2, "hooks": [Additive(0.1)]}, "change to the analysis would"),
        ({"method": "esmda", "lag": 1, "hooks": [Damping()]}, "cannot repeat a hook's change"),
        ({"method": "esmda", "steps_per_cycle": 5, "asynchronous": True}, "when they have a lag"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        run(**options)
