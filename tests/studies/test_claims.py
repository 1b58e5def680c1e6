import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from tasks import write_table

from letkf_core.studies.claims import Criterion
from letkf_core.studies.estimates import Estimate, bootstrap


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


def test_intervals_cover_the_mean_of_a_correlated_series():
    noise = np.random.default_rng(0).normal(size=(100, 1, 2000))
    estimates = [bootstrap(float, series) for series in lfilter([1], [1, -0.9], noise)]
    assert 88 <= sum(low < 0 < high for _, low, high in estimates) <= 99


def test_comparisons_are_paired():
    series = np.random.default_rng(0).uniform(1, 9, (3, 50))
    assert bootstrap(lambda a, b: a / b, 2 * series, series) == pytest.approx((2, 2, 2))


def test_text_in_a_table_stays_text(tmp_path):
    write_table(pd.DataFrame({"=a": ["=1+1", "@x", "fine"], "b": [-1.5, 2, 3]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "'=a,b\n'=1+1,-1.5\n'@x,2\nfine,3\n"
