import numpy as np
import pytest
from claims.made_up import by_case, diverged, errors, exactly, measure, store
from letkf_basics.all_runs import error_table
from scipy.stats import binomtest

from letkf_core import InputError


def sweep(rmse, members=(10, 10, 10, 10), inflation=(1.0, 1.04, 1.06, 1.1), cycles=None):
    cases = [
        {
            "members": size,
            "inflation": {"multiplicative": {"factor": factor}},
            "nature": {"model": {"size": 40}},
            "steps_per_cycle": 1,
            "cycles": cycles,
        }
        for size, factor in zip(members, inflation, strict=True)
    ]
    return store(cases, analysis_rmse=errors(by_case(np.c_[rmse], field=["X@0"])))


def test_rmse_pools_the_squares_of_the_cases_in_range():
    data, where = sweep([9, 0.1, 0.7, 9]), {"inflation": [1.04, 1.06], "members": [10, 10]}
    assert measure("letkf_basics.claims.rmse", {"a": data}, where=where) == exactly(0.5)
    outside, inside = diverged(data, case=0), diverged(data, case=1)
    assert measure("letkf_basics.claims.rmse", {"a": outside}, where=where) == exactly(0.5)
    assert measure("letkf_basics.claims.rmse", {"a": inside}, where=where).measured == np.inf


def test_a_range_without_a_case_is_refused():
    with pytest.raises(InputError, match="the sweep has none"):
        measure("letkf_basics.claims.rmse", {"a": sweep([1] * 4)}, where={"members": [11, 20]})


def test_share_diverged_counts_the_runs_of_the_cases_in_range():
    data = diverged(diverged(sweep([1] * 4), case=0, runs=[0, 1]), case=1)
    where = {"inflation": [1.0, 1.05]}
    share = measure("letkf_basics.claims.share_diverged", {"a": data}, where=where)
    assert share.low < share.measured == 0.75 < share.high


@pytest.mark.parametrize("lost", [(), (0,), (0, 1)])
def test_share_diverged_has_a_binomial_interval_even_if_all_runs_agree(lost):
    data, where = diverged(sweep([1] * 4), runs=lost), {"inflation": [1.0, 1.0]}
    share = measure("letkf_basics.claims.share_diverged", {"a": data}, where=where)
    wilson = binomtest(len(lost), 2).proportion_ci(method="wilson")
    assert share == pytest.approx((len(lost) / 2, *wilson))


def test_members_needed_is_the_smallest_ensemble_that_is_good_enough():
    data = sweep([0.18, 0.205, 0.19, 3.0], members=[40, 15, 20, 10])

    def needed(data, limit):
        return measure("letkf_basics.claims.members_needed", {"a": data}, rmse_at_most=limit)

    assert needed(data, 0.2) == exactly(20)
    assert needed(diverged(data, case=2, runs=[0, 1]), 0.2) == exactly(40)
    assert needed(data, 0.1) == exactly(np.inf)


def test_last_over_first():
    stores = {"a": sweep([0.2, 0.1, 0.9, 0.5])}
    assert measure("letkf_basics.claims.last_over_first", stores) == exactly(2.5)


def test_over_all_runs_a_lost_run_counts_and_stays_finite():
    data, options = sweep([9, 0.1, 0.7, 9]), {"where": {"inflation": [1.04, 1.06]}, "lost_error": 3}
    assert measure("letkf_basics.all_runs.rmse", {"a": data}, **options) == exactly(0.5)
    lost = measure("letkf_basics.all_runs.rmse", {"a": diverged(data, case=1, at=1)}, **options)
    assert lost.measured == pytest.approx(np.sqrt((9 + 0.01 + 2 * 0.49) / 4))


def test_rmse_ratio_is_between_two_cases_of_one_store_or_of_two():
    first, second = sweep([9, 0.2, 0.6, 9]), sweep([9, 0.4, 9, 9])
    options = {"of": {"inflation": [1.06, 1.06]}, "over": {"inflation": [1.04, 1.04]}}
    for stores, ratio in (({"a": first}, 3), ({"a": first, "b": second}, 1.5)):
        found = measure("letkf_basics.all_runs.rmse_ratio", stores, **options, lost_error=3)
        assert found == exactly(ratio)


@pytest.mark.parametrize(
    ("setting", "limit", "least"),
    [("inflation", 0.25, 1.06), ("members", 0.25, 20), ("members", 0.1, 55)],
)
def test_least_sufficient_is_one_step_beyond_the_sweep_if_no_case_is(setting, limit, least):
    stores = {"a": sweep([3.0, 0.3, 0.2, 0.22], members=[10, 25, 40, 20])}
    options = {"setting": setting, "rmse_at_most": limit, "lost_error": 3}
    assert measure("letkf_basics.all_runs.least_sufficient", stores, **options) == exactly(least)


@pytest.mark.parametrize(
    ("errors", "least"),
    [([0.2, 0.3, 0.2, 9], 1.06), ([0.2, 0.2, 0.2, 9], 1.0), ([0.2, 0.2, 0.3, 0.2], 1.08)],
)
def test_least_safe_inflation_ignores_luck_below_a_failure_and_what_lies_above(errors, least):
    options = {"up_to": 1.06, "rmse_at_most": 0.25, "lost_error": 3}
    found = measure("letkf_basics.all_runs.least_safe_inflation", {"a": sweep(errors)}, **options)
    assert found == exactly(least)


@pytest.mark.parametrize(
    ("errors", "gap"), [([0.1, 0.2, 0.3, 0.5], 0), ([0.1, 0.1, 0.2, 0.5], 0.25)]
)
def test_gap_to_line(errors, gap):
    stores, options = {"a": sweep(errors, members=[1, 2, 3, 5])}, {"setting": "members"}
    found = measure("letkf_basics.all_runs.gap_to_line", stores, **options, lost_error=3)
    assert found == exactly(gap)


def test_the_cases_of_several_stores_weigh_alike_however_many_runs_they_have():
    stores = {"a": sweep([9, 0.1, 9, 9]), "b": sweep([9, 0.7, 9, 9]).isel(run=[0])}
    options = {"where": {"inflation": [1.04, 1.04]}, "lost_error": 3}
    assert measure("letkf_basics.all_runs.rmse", stores, **options).measured == pytest.approx(0.5)


def test_a_ratio_keeps_to_the_cycles_of_its_shorter_side():
    short, long = sweep([0.4] * 4, cycles=44), diverged(sweep([0.2] * 4), at=45)
    options = {"of": {}, "over": {}, "lost_error": 3}
    found = measure("letkf_basics.all_runs.rmse_ratio", {"a": short, "b": long}, **options)
    assert found == exactly(2)


def test_the_table_counts_a_blown_up_run_until_its_own_last_cycle_and_has_no_blank():
    table = error_table(diverged(sweep([0.2] * 4, cycles=44), at=25), lost_error=3)
    assert table.notna().all(axis=None)
    assert table["rmse"].tolist() == pytest.approx([np.sqrt((9 + 3 * 0.04) / 4), 0.2, 0.2, 0.2])
    assert table["diverged"].tolist() == [1, 0, 0, 0]
    assert set(table["cycles"]) == {44}
