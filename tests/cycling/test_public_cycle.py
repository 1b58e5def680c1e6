import pickle

import numpy as np
import pytest
from kalman import assert_close
from own_classes import Nudging, Smoother
from stochastic_enkf import StochasticEnKF

from letkf_core import (
    LEKF,
    LETKF,
    AdaptiveInflation,
    AnalysisWarning,
    Box,
    Cycle,
    Diverged,
    Field,
    Grid,
    Impact,
    InputError,
    Observations,
    Scores,
    analyse,
    cycle,
)
from letkf_core.cycling.inflation import Adaptive, Additive, Multiplicative
from letkf_core.models.lorenz96 import Lorenz96

SIZE = 5
GRID = Grid.cartesian({"x": np.arange(SIZE)}, period={"x": SIZE})
RNG = np.random.default_rng(0)
MATRIX = np.eye(SIZE) + 0.3 * RNG.normal(size=(SIZE, SIZE))
ENSEMBLE = RNG.normal(size=(8, SIZE))


def linear(ensemble):
    return ensemble @ MATRIX.T


def observed(steps, seed=1):
    """Changing networks between the grid points, and now and then none."""
    rng = np.random.default_rng(seed)
    return [
        Observations(rng.normal(size=n), rng.uniform(0.5, 2, n), {"x": rng.uniform(0, SIZE, n)})
        if n
        else None
        for n in rng.integers(0, 4, steps)
    ]


def kalman_filter(entries):
    mean, covariance = ENSEMBLE.mean(0), np.cov(ENSEMBLE.T)
    for entry in entries:
        mean, covariance = MATRIX @ mean, MATRIX @ covariance @ MATRIX.T
        if entry is not None:
            x = entry.position["x"]
            h = np.array([np.interp(x, np.arange(SIZE), e, period=SIZE) for e in np.eye(SIZE)]).T
            gain = (
                covariance @ h.T @ np.linalg.inv(h @ covariance @ h.T + np.diag(entry.error_std**2))
            )
            mean, covariance = (
                mean + gain @ (entry.value - h @ mean),
                covariance - gain @ h @ covariance,
            )
    return mean, covariance


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"steps_per_cycle": 3, "asynchronous": True},
        {"steps_per_cycle": 3, "asynchronous": True, "method": Smoother},
    ],
)
def test_a_linear_model_gives_the_kalman_filter(options, seed):
    entries = observed(9, seed)
    *_, last = cycle(linear, ENSEMBLE, entries, grid=GRID, **options)
    mean, covariance = kalman_filter(entries)
    assert (last.step, last.number) == (9, 9 // options.get("steps_per_cycle", 1))
    assert_close(last.states.mean(0), mean, 1e-9)
    assert_close(np.cov(last.states.T), covariance, 1e-9)


def test_without_asynchronous_there_is_one_entry_for_each_cycle():
    entries = observed(3)
    *_, last = cycle(linear, ENSEMBLE, entries, grid=GRID, steps_per_cycle=2)
    mean, _ = kalman_filter([e for entry in entries for e in (None, entry)])
    assert_close(last.states.mean(0), mean)


def test_a_function_of_the_step_and_an_own_operator():
    squares = Observations([1.0, 2.0], 0.5, {"x": [0, 3]})

    def operator(fields):
        return fields[:, 0, [0, 3]] ** 2

    forecast = linear(ENSEMBLE)
    expected = analyse(forecast, operator(forecast[:, None]), squares, GRID).ensemble
    (paired,) = cycle(linear, ENSEMBLE, lambda step: (squares, operator), grid=GRID, cycles=1)
    (shared,) = cycle(linear, ENSEMBLE, [squares], grid=GRID, operator=operator)
    assert_close(paired.states, expected)
    assert_close(shared.states, expected)


def twin(steps=30, members=10):
    model, rng = Lorenz96(12), np.random.default_rng(0)
    truth = [model.initial_state(rng)]
    for _ in range(100 + steps):
        truth.append(model.advance(truth[-1][None])[0])
    truth = np.array(truth[100:])
    entries = [Observations(x + rng.normal(size=12), 1, model.grid.axes) for x in truth[1:]]
    return model, truth[0] + rng.normal(size=(members, 12)), entries, truth


def test_each_yielded_cycle_stays_as_it_was_and_can_be_resumed():
    model, ensemble, entries, _ = twin(8)

    def run(start, entries):
        hooks = [Adaptive(), Additive(0.1)]
        return list(cycle(model, start, entries, radius=4, hooks=hooks, seed=2))

    whole = run(ensemble, entries)
    assert [now.number for now in whole] == list(range(1, 9))
    for start in (whole[2], pickle.loads(pickle.dumps(whole[2]))):
        np.testing.assert_array_equal(run(start, entries[3:])[-1].states, whole[-1].states)


def test_adaptive_inflation_equals_the_class_in_a_loop_of_ones_own():
    model, ensemble, entries, _ = twin(5)
    *_, last = cycle(model, ensemble, entries, localization=Box(2), hooks=[Adaptive(variance=1)])
    adaptive = AdaptiveInflation(model.grid, localization=Box(2), variance=1)
    for entry in entries:
        forecast = model.advance(ensemble)
        problem = forecast, forecast, entry, model.grid
        ensemble = analyse(*problem, localization=Box(2), inflation=adaptive.factor).ensemble
        adaptive.update(forecast, entry)
    assert_close(last.states, ensemble)


def test_a_network_that_recurs_is_prepared_once():
    prepared = []

    class Counting(LETKF):
        def __init__(self, observations, grid):
            prepared.append(observations.error_std[0])
            super().__init__(observations, grid)

    entries = [Observations([n], std, {"x": [1]}) for n, std in enumerate([1, 1, 1, 2, 2])]
    list(cycle(linear, ENSEMBLE, entries, grid=GRID, method=Counting))
    assert prepared == [1, 2]


def test_scores_are_the_rms_error_and_spread():
    model, ensemble, entries, truth = twin(5)
    scores = Scores(truth)
    cycles = list(cycle(model, ensemble, entries, hooks=[scores]))
    for stage in ("background", "analysis"):
        members = np.array([getattr(now, stage)[:, 0] for now in cycles])
        error = np.sqrt(((members.mean(1) - truth[1:]) ** 2).mean(-1))
        assert_close(getattr(scores, f"{stage}_rmse")[:, 0], error)
        spread = np.sqrt(members.var(1, ddof=1).mean(-1))
        assert_close(getattr(scores, f"{stage}_spread")[:, 0], spread)


@pytest.mark.parametrize("options", [{}, {"method": LEKF, "localization": Box(3)}])
def test_efso_is_exact_for_a_linear_model(options):
    impact = Impact(lead=2)
    list(cycle(linear, ENSEMBLE, observed(8), grid=GRID, hooks=[impact], **options))
    assert list(impact.verified) == [1, 2, 3, 4, 5, 6]
    assert max(abs(change) for _, change in impact.verified.values()) > 0.1
    for shares, change in impact.verified.values():
        assert_close(shares.sum(), change)


def test_efso_follows_the_gain_of_a_users_filter():
    model, ensemble, entries, _ = twin(150, members=40)
    impact, options = Impact(lead=2), {"method": StochasticEnKF, "inflation": 1.1}
    list(cycle(model, ensemble, entries, hooks=[impact], **options))
    pairs = [(shares.sum(), change) for shares, change in impact.verified.values()]
    assert np.corrcoef(np.transpose(pairs[10:]))[0, 1] > 0.9


def test_a_hook_can_drop_observations_and_stop():
    class FirstOnly:
        def before_analysis(self, now):
            now.observations, now.stop = now.observations.select([0]), True

    both = Observations([1, 5], 1, {"x": [0, 1]})
    (now,) = cycle(linear, ENSEMBLE, [both, both], grid=GRID, hooks=[FirstOnly()])
    assert_close(now.states.mean(0), kalman_filter([both.select([0])])[0])


def test_a_blow_up_is_raised_but_a_mask_is_none():
    masked = ENSEMBLE.copy()
    masked[:, 4] = np.nan
    entries = [Observations([1], 1, {"x": [1]})] * 3
    assert len(list(cycle(lambda e: e, masked, entries, grid=GRID))) == 3
    with pytest.raises(Diverged, match="forecast of cycle 1"):
        list(cycle(linear, masked, entries, grid=GRID))


def test_a_function_that_works_in_place_harms_nothing():
    given = ENSEMBLE.copy()
    first, second = cycle(lambda e: e.__iadd__(1), given, [None, None], grid=GRID)
    assert_close([given, first.states - 1, second.states - 2], [ENSEMBLE] * 3)


class Misspelt:
    def after_forecast(self, now):
        now.options.inflatoin = 2


def test_a_misspelt_option_of_a_hook_is_an_error():
    with pytest.raises(AttributeError, match="inflatoin"):
        list(cycle(linear, ENSEMBLE, [None], grid=GRID, hooks=[Misspelt()]))


ONE = Observations([1], 1, {"x": [1]})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": None}, "needs a Grid"),
        ({"model": Lorenz96}, "not the class"),
        ({"model": Lorenz96(6), "grid": None}, r"\(8, 1, 6\), but the model reads"),
        ({"model": lambda e: e[1:]}, "must return the shape it gets"),
        ({"ensemble": ENSEMBLE[:1]}, "at least 2 members"),
        ({"ensemble": ENSEMBLE.T}, "to match the grid"),
        ({"observations": ONE}, "one entry for each cycle"),
        ({"observations": [np.ones(5)]}, "at step 1 there is a ndarray"),
        ({"observations": lambda step: ONE}, "cycles is needed"),
        ({"observations": [Observations([1], 1, {"x": [1]}, variable="t")]}, "no field"),
        ({"cycles": 3}, "observations end after 2"),
        ({"steps_per_cycle": 3, "asynchronous": True}, "within a window"),
        ({"operator": lambda fields: fields[:, 0]}, r"H must give .* \(8, 1\)"),
        ({"hooks": [print]}, "a hook must be an object"),
        ({"hooks": [Multiplicative(1.1)], "inflation": 1.1}, "set twice"),
        ({"hooks": [Adaptive()], "method": StochasticEnKF}, "trait local_transform"),
        ({"hooks": [Scores(np.zeros((2, SIZE)))]}, "truth ends at step 1"),
        ({"hooks": [Impact(1)], "steps_per_cycle": 2, "asynchronous": True}, "asynchronous"),
        ({"hooks": Additive(1)}, "hooks must be a list"),
        ({"operator": "x"}, "a function or a matrix"),
        ({"hooks": [Multiplicative(2, "background")], "method": Smoother}, "cannot repeat"),
        ({"hooks": [Impact(1)], "method": Nudging}, "in place of its own radius"),
        ({"ensemble": Cycle(1, ENSEMBLE, {"steps_per_cycle": 2})}, "must stay 2"),
        ({"inflaton": 1.1}, "did you mean 'inflation'"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    given = {"model": linear, "ensemble": ENSEMBLE, "observations": [ONE, ONE], "grid": GRID}
    with pytest.raises(InputError, match=message):
        list(cycle(**given | changes))


def test_a_filter_cannot_take_an_earlier_cycles_values_for_this_ones():
    class Forgetful(LETKF):
        def analyse(self, ensemble, predicted, value):
            return super().analyse(ensemble, predicted)

    with pytest.warns(AnalysisWarning, match="left out 1 of 1"):
        list(cycle(linear, ENSEMBLE, [ONE], grid=GRID, method=Forgetful))


def test_a_whole_column_field_reaches_every_level_and_a_cycle_may_be_empty():
    fields = [Field("t", 0), Field("t", 5), Field("ps", 0, whole_column=True)]
    ensemble = np.repeat(ENSEMBLE[:, None], 3, axis=1)
    surface = Observations([1], 1, {"x": [1]}, level=0, variable="ps")
    options = {"grid": GRID, "fields": fields, "vertical_radius": 2, "coupling": {"t": ["ps"]}}
    first, second = cycle(lambda e: e, ensemble, [surface, None], **options)
    assert first.increment.any() and not second.increment.any()
    assert_close(first.increment[:, 1], first.increment[:, 2])
    with pytest.warns(AnalysisWarning, match="coupling names 'PS'"):
        list(cycle(lambda e: e, ensemble, [surface], **options | {"coupling": {"t": ["PS"]}}))


def test_land_that_only_the_fields_mask_gets_no_increment():
    class Ocean(Lorenz96):
        def read(self, states):
            return np.where(np.arange(SIZE) == 4, np.nan, states)[:, None]

    *_, last = cycle(Ocean(SIZE), ENSEMBLE, [ONE] * 3)
    assert np.isfinite(last.states).all()
    with pytest.raises(InputError, match="truth must be NaN where"):
        list(cycle(Ocean(SIZE), ENSEMBLE, [ONE], hooks=[Scores(np.zeros((2, SIZE)))]))


def test_a_forecast_function_may_return_a_mask_and_reuse_its_buffer():
    buffer = np.ma.masked_array(np.empty_like(ENSEMBLE), np.zeros(ENSEMBLE.shape, bool))

    def forecast(ensemble):
        buffer[:] = linear(ensemble)
        return buffer

    reused, plain = Impact(1), Impact(1)
    list(cycle(forecast, ENSEMBLE, [ONE] * 2, grid=GRID, hooks=iter([reused])))
    list(cycle(linear, ENSEMBLE, [ONE] * 2, grid=GRID, hooks=[plain]))
    assert reused.verified[1].error_change == plain.verified[1].error_change != 0
    with pytest.raises(Diverged):
        list(cycle(lambda e: np.ma.masked_less(e, 0), ENSEMBLE, [ONE], grid=GRID))


@pytest.mark.parametrize("stage", ["solve", "background", "analysis"])
def test_a_list_of_factors_is_by_field_at_every_stage(stage):
    ensemble, factors = np.repeat(ENSEMBLE[:, None], SIZE, axis=1), np.arange(1.0, SIZE + 1)
    faint = Observations([1], 1e9, {"x": [1]}, level=0)
    (now,) = cycle(
        lambda e: e, ensemble, [faint], grid=GRID, hooks=[Multiplicative(factors, stage)]
    )
    assert_close(now.states.var(0), factors[:, None] * ensemble.var(0), 1e-8)


def test_two_additive_hooks_draw_their_own_noise():
    hooks = [Additive(1), Additive(1)]
    (now,) = cycle(lambda e: e, np.zeros((2000, SIZE)), [None], grid=GRID, hooks=hooks)
    assert now.states.var() == pytest.approx(2, abs=0.1)


def test_3dvar_takes_h_as_a_matrix():
    forecast, options = linear(ENSEMBLE), {"grid": GRID, "operator": np.eye(SIZE)[[1]]}
    root = (forecast - forecast.mean(0)).T / np.sqrt(7)
    start = ENSEMBLE.mean(0, keepdims=True)
    (state,) = cycle(linear, start, [ONE], method="var3d", covariance=root, **options)
    (members,) = cycle(linear, ENSEMBLE, [ONE], self_sensitivity=True, **options)
    assert_close(state.states[0], kalman_filter([ONE])[0])
    assert_close(members.result.self_sensitivity, kalman_filter([ONE])[1][1, 1])
