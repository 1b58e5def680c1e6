import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from letkf_core.errors import AnalysisWarning, InputError
from letkf_core.filters.var3d import adjoint_error, solve_3dvar
from letkf_core.observations.observations import Observations

CORRELATION = np.array([[1.0, 0.6, 0.2], [0.6, 1.0, 0.5], [0.2, 0.5, 1.0]])


def problem(seed, controls=25, missing=()):
    rng = np.random.default_rng(seed)
    root = rng.standard_normal((30, controls))
    operator = sparse.random_array((12, 30), density=0.2, rng=rng).tocsr()
    value = rng.standard_normal(12)
    value[list(missing)] = np.nan
    observations = Observations(
        value, rng.uniform(0.5, 2, 12), {"x": np.arange(12)}, correlation=[([7, 2, 4], CORRELATION)]
    )
    return root, operator, rng.standard_normal(12), observations


@pytest.mark.parametrize("missing", [(), (2, 9), (7, 2, 4)])
@pytest.mark.parametrize("controls", [5, 30, 50])
def test_increment_is_the_kalman_update(controls, missing):
    root, operator, predicted, observations = problem(controls, controls, missing)
    covariance = np.eye(12)
    covariance[np.ix_([7, 2, 4], [7, 2, 4])] = CORRELATION
    covariance *= np.outer(observations.error_std, observations.error_std)
    kept = ~np.isnan(observations.value)
    b, h, r = root @ root.T, operator.toarray()[kept], covariance[np.ix_(kept, kept)]
    expected = b @ h.T @ np.linalg.solve(h @ b @ h.T + r, (observations.value - predicted)[kept])

    result = solve_3dvar(aslinearoperator(root), operator, predicted, observations, tolerance=1e-12)

    np.testing.assert_allclose(result.increment, expected, atol=1e-9)
    assert 0 < result.iterations < 30


def test_no_observations_give_no_increment():
    root, operator, predicted, observations = problem(0, missing=range(12))
    root = aslinearoperator(root)
    assert not solve_3dvar(root, operator, predicted, observations).increment.any()
    assert not solve_3dvar(root, operator[:0], [], observations.select([])).increment.any()


def test_stopping_early_warns():
    root, *rest = problem(1)
    with pytest.warns(AnalysisWarning, match="max_iterations=2"):
        assert solve_3dvar(aslinearoperator(root), *rest, max_iterations=2).iterations == 2


def test_bad_input_is_named():
    root, operator, predicted, observations = problem(2)
    root = aslinearoperator(root)
    with pytest.raises(InputError, match=r"operator must have shape \(12, 30\)"):
        solve_3dvar(root, operator[:5], predicted, observations)
    with pytest.raises(InputError, match=r"predicted has shape \(5,\)"):
        solve_3dvar(root, operator, predicted[:5], observations)
    with pytest.raises(InputError, match=r"predicted\[0\] must be finite"):
        solve_3dvar(root, operator, predicted * np.nan, observations)
    with pytest.raises(InputError, match="not finite"):
        solve_3dvar(root, operator * np.nan, predicted, observations)


def test_dot_product_test_tells_an_adjoint_from_another_operator():
    rng = np.random.default_rng(3)
    matrix = rng.standard_normal((20, 20))
    assert adjoint_error(aslinearoperator(matrix), rng) < 1e-14
    assert adjoint_error(LinearOperator((20, 20), matrix.dot, matrix.dot), rng) > 1e-2
