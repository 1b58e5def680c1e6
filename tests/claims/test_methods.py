import json

import numpy as np
from claims.made_up import by_case, diverged, exactly, measure, series, store


def of(**scores):
    """The plain mean of each score after the burn-in is given, for the fields X, X and F."""
    fields = {"field": ["X@1", "X@2", "F@0"]}
    data = store(**{name: series(by_case([means], **fields)) for name, means in scores.items()})
    return data.assign_coords(field_variable=("field", ["X", "X", "F"]))


def test_an_error_is_the_time_mean_of_the_rms_over_a_variables_levels():
    data = of(analysis_rmse=[0.1, 0.7, 2])
    assert measure("method_comparison.scores.error", {"a": data}) == exactly(0.5)
    assert measure("method_comparison.scores.error", {"a": data}, variable="F") == exactly(2)
    assert measure("method_comparison.scores.error", {"a": diverged(data)}).measured == np.inf


def test_a_method_is_set_against_the_best_of_the_others():
    stores = {name: of(analysis_rmse=[e, e, 9]) for name, e in {"a": 1, "b": 4, "c": 2}.items()}
    assert measure("method_comparison.scores.over_the_best", stores) == exactly(0.5)


def test_the_smoother_is_compared_at_the_cycles_that_it_has_finished():
    data = of(analysis_rmse=[2, 2, 9], smoothed_rmse=[1, 1, 9])
    unfinished = data["cycle"] > data["cycle"][-3]
    data["smoothed_rmse"] = data["smoothed_rmse"].where(~unfinished)
    data["analysis_rmse"] = data["analysis_rmse"].where(~unfinished, 50)
    data.attrs["settings"] = json.dumps({"sweep": {"method.lag": [2]}})
    assert measure(
        "method_comparison.scores.smoothed_over_filtered", {"a": data}, lag=2
    ) == exactly(0.5)
