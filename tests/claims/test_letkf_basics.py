import numpy as np
import pytest
from claims.made_up import by_case, diverged, errors, exactly, measure, store

from letkf_core import InputError


def sweep(rmse, members=(10, 10, 10, 10), inflation=(1.0, 1.04, 1.06, 1.1)):
    cases = [
        {
            "members": size,
            "inflation": {"multiplicative": {"factor": factor}},
            "nature": {"model": {"size": 40}},
            "steps_per_cycle": 1,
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
