"""Self-sensitivity against finite differences of the analysis mean."""

import numpy as np
import pytest
from kalman import assert_close

from letkf_core import LETKF, Box, GaspariCohn, Grid, Observations

CORRELATED = [([0, 1, 2], 0.5 + 0.5 * np.eye(3))]
LAYERED = {"vertical": GaspariCohn(2), "coupling": {"q": ["q"]}}


@pytest.mark.parametrize(
    ("options", "inflation_shape", "correlation"),
    [
        ({}, (), ()),
        ({"localization": Box(2)}, (), ()),
        ({"localization": GaspariCohn(4)}, (1, 10), ()),
        ({"localization": GaspariCohn(4), **LAYERED}, (4, 10), ()),
        ({"localization": GaspariCohn(4), **LAYERED}, (4,), CORRELATED),
        ({}, (), CORRELATED),
    ],
)
def test_self_sensitivity_is_the_derivative_of_the_analysis(options, inflation_shape, correlation):
    rng = np.random.default_rng(0)
    levels, variables = np.array([0, 1, 0, 1]), np.array(["T", "T", "q", "q"])
    field, x = rng.integers(4, size=15), np.append([3, 3, 4], rng.integers(10, size=12))
    ensemble, value = rng.normal(size=(6, 4, 10)), rng.normal(size=15)
    observations = Observations(
        value,
        rng.uniform(0.3, 2, 15),
        {"x": x},
        level=levels[field],
        variable=variables[field],
        correlation=correlation,
    )
    grid = Grid.cartesian({"x": range(10)}, period={"x": 10})
    letkf = LETKF(observations, grid, levels=levels, variables=variables, **options)
    inflation, predicted = rng.uniform(1, 1.5, inflation_shape), ensemble[:, field, x]
    result = letkf.analyse(ensemble, predicted, inflation=inflation, self_sensitivity=True)
    assert_close(result.predicted, result.ensemble[:, field, x])
    for n in range(15):
        nudged = letkf.analyse(ensemble, predicted, value + np.eye(15)[n], inflation=inflation)
        change = (nudged.ensemble - result.ensemble).mean(0)[field[n], x[n]]
        assert_close(result.self_sensitivity[n], change)
