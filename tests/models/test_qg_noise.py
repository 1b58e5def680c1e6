import numpy as np
import pytest
from scipy import sparse

from letkf_core.errors import InputError
from letkf_core.filters.var3d import adjoint_error
from letkf_core.models.qg import CalibratedChannel, QuasiGeostrophic
from letkf_core.models.qg.noise import TransposedNoise, global_operator

SIZE = 33 * 33 * 64


def sampling(index):
    return sparse.csr_array(
        (np.ones(len(index)), (np.arange(len(index)), index)), (len(index), SIZE)
    )


@pytest.mark.parametrize("model", [QuasiGeostrophic(), CalibratedChannel()])
def test_h_is_what_the_model_reads_and_passes_the_dot_product_test(model):
    rng = np.random.default_rng(0)
    index = rng.choice(SIZE, 3000, replace=False)  # Of all fields, on the walls too.
    operator, state = global_operator(model, sampling(index)), model.initial_state(rng)[None]
    change = (model.read(state) - model.read(0 * state)).ravel()[index]
    np.testing.assert_allclose(operator @ state.ravel(), change, atol=1e-10)
    assert adjoint_error(operator, rng) < 1e-12


def test_the_noise_has_the_covariance_of_the_non_dimensional_transpose():
    model, errors = QuasiGeostrophic(), np.array([0.8, 0.5])
    theta, v = np.ravel_multi_index(([7, 22], [10, 20], [5, 40]), (33, 33, 64))
    rows = global_operator(model, sampling([theta, v])).rmatmat(np.eye(2)).T
    patterns = model.constrain((rows / [[20.73], [60]]).reshape(2, 7, 33, 64)).reshape(2, -1)
    noise = TransposedNoise(model, sampling([theta, v]), errors)
    drawn = noise.draw(300, np.random.default_rng(1))
    amounts, residual, *_ = np.linalg.lstsq(patterns.T, drawn.reshape(300, -1).T)
    assert residual.max() < 1e-20
    np.testing.assert_allclose(amounts.mean(axis=1), 0, atol=1e-12)
    np.testing.assert_allclose(amounts.std(axis=1), errors / [20.73, 60], rtol=0.12)
    seen = model.read(drawn[:5]).reshape(5, -1)[:, [theta, v]] / errors
    assert noise.observed_spread(drawn[:5]) == pytest.approx(seen.var(0, ddof=1).mean() ** 0.5)


def test_a_sampling_of_another_grid_is_refused():
    with pytest.raises(InputError, match=r"got shape \(1, 40\)"):
        global_operator(QuasiGeostrophic(), sparse.csr_array((1, 40)))
