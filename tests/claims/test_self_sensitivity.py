import numpy as np
import pytest
from claims.made_up import by_case, diverged, errors, exactly, measure, series, store


def network(letkf, etkf=0.9, rmse=1.0):
    """Groups of 30 and 10 observations, whose mean self-sensitivity is given for two filters."""
    groups = {"group": ["even", "between"]}
    content = series(by_case([[15 * value, 25 * value] for value in (letkf, etkf)], **groups))
    return store(
        [{}, {}],
        information_content_series=content,
        observation_count_series=0 * content + by_case([[30, 10]] * 2, **groups),
        analysis_rmse=errors(by_case([[rmse], [1 / rmse]], field=["X@0"])),
    )


def test_sensitivity_is_the_letkfs_mean_over_all_observations_of_the_runs_that_held():
    data = network(0.28)
    assert measure("self_sensitivity.measures.sensitivity", {"a": data}) == exactly(0.28)
    some = measure("self_sensitivity.measures.sensitivity", {"a": diverged(data)})
    assert some.measured == pytest.approx(0.28)
    none = measure("self_sensitivity.measures.sensitivity", {"a": diverged(data, runs=[0, 1])})
    assert none == exactly(np.nan)


def test_largest_gap_is_relative_to_the_etkf_and_has_no_sign():
    stores = {"a": network(0.22, 0.2), "b": network(0.4, 0.5), "c": network(0.3, 0.3)}
    assert measure("self_sensitivity.measures.largest_gap", stores) == exactly(0.2)


def test_smallest_rise_orders_the_networks_by_their_error():
    stores = {"a": network(0.5, rmse=3), "b": network(0.2, rmse=1), "c": network(0.4, rmse=2)}
    assert measure("self_sensitivity.measures.smallest_rise", stores) == exactly(0.1)
    stores["d"] = network(0.45, rmse=4)
    assert measure("self_sensitivity.measures.smallest_rise", stores) == exactly(-0.05)


def test_sensitivity_of_a_chosen_case_and_of_the_most_accurate_one():
    stores = {"a": network(0.2, 0.3, rmse=2)}  # The second case has the error 1/2.
    assert measure("self_sensitivity.measures.sensitivity", stores, case=1) == exactly(0.3)
    assert measure("self_sensitivity.measures.sensitivity_at_least_error", stores) == exactly(0.3)
    stores = {"a": network(0.2, 0.3, rmse=0.5)}
    assert measure("self_sensitivity.measures.sensitivity_at_least_error", stores) == exactly(0.2)
