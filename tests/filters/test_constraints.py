"""`only`, `exclude`, `bounds` and `transform` on arrays, against the plain analysis."""

import numpy as np
import pytest
from scipy.special import expit, logit

from letkf_core import GaspariCohn, Grid, InputError, Observations, analyse

GRID = Grid.cartesian({"x": np.arange(12.0)})
ICE = np.random.default_rng(0).uniform(0.6, 0.99, (6, 2, 12))
SEEN = Observations([1.4], [0.02], {"x": [2.0]})


def run(ensemble=ICE, **options):
    options = {"variables": ["ice", "snow"], **options}
    return analyse(ensemble, ICE[:, 0, [2]], SEEN, GRID, localization=GaspariCohn(4), **options)


def test_bounds_clip_and_count_only_what_the_filter_changed():
    ensemble = ICE.copy()
    ensemble[:, 0, 10] += 5  # Out of reach.
    ensemble[:, 0, 1] = -999
    ensemble[0, 0, 3], ensemble[1, 0, 3] = np.nan, 7
    expected, result = run(ensemble).ensemble, run(ensemble, bounds={"ice": (0, 1)})
    near = expected[:, 0, [0, 2, 4, 5]]
    expected[:, 0, [0, 2, 4, 5]] = near.clip(0, 1)
    np.testing.assert_array_equal(result.ensemble, expected)
    assert result.clipped == {"ice": np.sum((near > 1) | (near < 0))} and result.clipped["ice"] >= 6


def test_a_bound_holds_in_single_precision():
    result = run(ICE.astype("f4"), bounds={"ice": (None, 1.1)}).ensemble
    assert result.dtype == "f4" and 1.0999 < float(result[:, 0].max()) <= 1.1


@pytest.mark.parametrize(
    ("kind", "forward", "back"), [("log", np.log, np.exp), ("logit", logit, expit)]
)
def test_a_transform_is_the_analysis_of_the_transformed_variable(kind, forward, back):
    result = run(transform={"ice": kind}, rtps=0.3)
    expected = run(np.stack([forward(ICE[:, 0]), ICE[:, 1]], axis=1), rtps=0.3).ensemble
    np.testing.assert_allclose(result.ensemble[:, 0], back(expected[:, 0]), rtol=1e-12)
    np.testing.assert_array_equal(result.ensemble[:, 1], expected[:, 1])
    np.testing.assert_array_equal(result.ensemble[..., 6:], ICE[..., 6:])
    assert result.clipped == {}


@pytest.mark.parametrize("kind", ["log", "logit"])
def test_values_on_or_beyond_a_bound_can_be_transformed(kind):
    ensemble = ICE.copy()
    ensemble[:3, 1, 1:4] = [[0], [1], [-1e-9]]
    ensemble[:, 1, 4] = 0
    snow = run(ensemble, transform={"snow": kind}).ensemble[:, 1]
    assert np.isfinite(snow).all() and snow.min() >= 0 and (kind == "log" or snow.max() <= 1)
    assert (snow[:, 4] == 0).all() and (snow[:, 2] != ensemble[:, 1, 2]).all()


@pytest.mark.parametrize("options", [{"only": "snow"}, {"exclude": ["ice"]}])
def test_a_variable_that_is_not_updated_is_still_observed(options):
    result = run(**options).ensemble
    np.testing.assert_array_equal(result[:, 0], ICE[:, 0])
    np.testing.assert_array_equal(result[:, 1], run().ensemble[:, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": ["ise"]}, "did you mean 'ice'"),
        ({"only": []}, "at least one"),
        ({"only": ["ice"], "exclude": ["ice"]}, "no variable to update"),
        ({"bounds": {"ice": (1, 0)}}, "low below high"),
        ({"bounds": {"ice": 0}}, r"must be \(low, high\)"),
        ({"bounds": {"ice": (0, np.nan)}}, r"must be \(low, high\)"),
        ({"bounds": {"ice": (0, 1)}, "variables": None}, "bounds needs variables"),
        ({"bounds": {"a": (0, 1)}, "variables": list("abc")}, "variables does not fit"),
        ({"transform": {"ice": "sqrt"}}, "cannot be 'sqrt'"),
        ({"transform": {"ice": "logit"}, "bounds": {"ice": (2, None)}}, "both its bounds"),
        ({"transform": {"ice": "log"}, "method": "own_classes:Reobserving"}, "not an option"),
    ],
)
def test_a_bad_constraint_names_its_fault(options, message):
    with pytest.raises(InputError, match=message):
        run(**options)
