import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from tasks import write_table

from letkf_core.studies import estimates
from letkf_core.studies.claims import Criterion
from letkf_core.studies.estimates import Estimate, bootstrap, root_mean


@pytest.mark.parametrize(
    ("estimate", "verdict"),
    [
        ((1.5, 1.0, 2.0), "reproduced"),
        ((1.5, 0.9, 1.6), "inconclusive"),
        ((2.2, 1.9, 2.5), "inconclusive"),
        ((2.2, 2.1, 2.5), "differs"),
        ((0.5, 0.1, 0.9), "differs"),
        ((np.inf, np.inf, np.inf), "differs"),
        ((1.5, np.nan, np.nan), "inconclusive"),
    ],
)
def test_the_whole_interval_decides(estimate, verdict):
    criterion = Criterion(at_least=1, at_most=2)
    assert criterion.verdict(Estimate(*estimate), "standard") == verdict
    assert criterion.verdict(Estimate(*estimate), "smoke") == "inconclusive"


def test_a_criterion_that_cannot_fail_is_refused():
    with pytest.raises(ValueError, match="needs at_least, at_most or both"):
        Criterion()


def red_noise(shape, memory_days):
    """Four values a day, of unit variance, whose correlation falls by e in `memory_days`."""
    step = np.exp(-0.25 / memory_days)
    noise = np.random.default_rng(0).normal(size=shape)
    noise[..., 1:] *= np.sqrt(1 - step**2)
    return lfilter([1], [1, -step], noise)


@pytest.fixture
def few_resamples(monkeypatch):
    monkeypatch.setattr(estimates, "RESAMPLES", 200)


# Scored lengths and blocks as in the studies: SPEEDY, the channel, several truths, Lorenz-96.
@pytest.mark.parametrize(
    ("runs", "days", "blocks"), [(1, 28, 5), (1, 50, 10), (3, 50, 3), (1, 300, 10)]
)
def test_intervals_cover_a_mean_with_a_memory_of_four_days(few_resamples, runs, days, blocks):
    trials = red_noise((300, runs, 4 * days), memory_days=4)
    found = [bootstrap(float, series, blocks=blocks) for series in trials]
    assert np.mean([low < 0 < high for _, low, high in found]) >= 0.9


def test_intervals_cover_a_ratio_of_errors_with_a_memory_of_four_days(few_resamples):
    first, second = np.exp(0.4 * red_noise((2, 300, 1, 200), memory_days=4))
    found = [
        bootstrap(lambda a, b: np.sqrt(a / b), 4 * a, b) for a, b in zip(first, second, strict=True)
    ]
    assert np.mean([low < 2 < high for _, low, high in found]) >= 0.9


def test_intervals_of_a_series_without_memory_are_not_much_wider_than_they_need_be(few_resamples):
    trials = np.random.default_rng(0).normal(size=(50, 1, 400))
    widths = [high - low for _, low, high in (bootstrap(float, series) for series in trials)]
    assert np.median(widths) == pytest.approx(2 * 1.96 / np.sqrt(400), rel=0.25)


def test_comparisons_are_paired():
    series = np.random.default_rng(0).uniform(1, 9, (3, 50))
    assert bootstrap(lambda a, b: a / b, 2 * series, series) == pytest.approx((2, 2, 2))


def with_a_short_case(runs, seed=0):
    """Two cases with a mean of zero. The first has 30 runs, and the second only so many."""
    series = np.random.default_rng(seed).normal(size=(30, 5, 2))
    series[runs:, :, 1] = np.nan
    return series


def test_a_case_with_few_of_the_runs_has_an_interval_that_covers(few_resamples):
    found = [bootstrap(np.mean, with_a_short_case(4, seed)) for seed in range(200)]
    assert np.mean([low < 0 < high for _, low, high in found]) >= 0.85


@pytest.mark.parametrize("runs", [1, 3])
def test_a_case_with_too_few_runs_has_no_interval(runs):
    measured, *ends = bootstrap(np.mean, with_a_short_case(runs))
    assert np.isfinite(measured)
    assert np.isnan(ends).all()


def test_text_in_a_table_stays_text(tmp_path):
    write_table(pd.DataFrame({"=a": ["=1+1", "@x", "fine"], "b": [-1.5, 2, 3]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "'=a,b\n'=1+1,-1.5\n'@x,2\nfine,3\n"


def test_the_interval_of_an_error_that_is_still_growing_ends_at_zero():
    squares = np.exp(np.linspace(0, 6, 40))[None]
    stretched = bootstrap(np.sqrt, squares)
    assert stretched.low < 0
    assert root_mean(squares) == (stretched.measured, 0, stretched.high)
    steady = 1 + np.random.default_rng(0).random((4, 40))
    assert root_mean(steady) == bootstrap(np.sqrt, steady)
