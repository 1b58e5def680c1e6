import numpy as np
import pytest

from letkf_core import InputError
from letkf_core.models.lorenz96 import Lorenz96
from letkf_core.models.lorenz96.linear import adjoint, tangent_linear


@pytest.mark.parametrize("size", [4, 40])
def test_taylor_remainder_is_of_second_order(size):
    model = Lorenz96(size, forcing=7.6)
    states, direction = np.random.default_rng(size).normal(2, 3, (2, 3, size))
    linear = tangent_linear(model, states, direction)
    remainders = [
        np.linalg.norm(model.advance(states + h * direction) - model.advance(states) - h * linear)
        for h in (1e-3, 1e-4, 1e-5)
    ]
    np.testing.assert_allclose(np.diff(np.log10(remainders)), -2, atol=1e-3)


@pytest.mark.parametrize("size", [4, 40])
def test_dot_products_agree(size):
    model = Lorenz96(size, time_step=0.1)
    states, dx, gradient = np.random.default_rng(size).normal(2, 3, (3, 5, size))
    forward = (tangent_linear(model, states, dx) * gradient).sum(axis=1)
    np.testing.assert_allclose((dx * adjoint(model, states, gradient)).sum(1), forward, rtol=1e-12)


def test_a_wrong_size_is_named():
    with pytest.raises(InputError, match=r"gradients must be \(..., 40\)"):
        adjoint(Lorenz96(), np.ones(40), np.ones(39))
