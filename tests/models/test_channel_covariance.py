import numpy as np
import pytest

from letkf_core.errors import InputError
from letkf_core.filters.var3d import adjoint_error
from letkf_core.models.qg.covariance import (
    estimate_spectrum,
    separable,
    separable_in_state,
    spectral_root,
)
from letkf_core.models.qg.fields import constrain
from letkf_core.models.qg.inversion import streamfunction


def walled(rng, samples, columns):
    errors = rng.standard_normal((samples, 3, 5, columns)).cumsum(axis=1)
    errors[:, :, [0, -1]] = errors[:, :, [0, -1]].mean(-1, keepdims=True)
    return errors


@pytest.mark.parametrize("columns", [8, 7])
def test_the_adjoint_passes_the_dot_product_test(columns):
    rng = np.random.default_rng(0)
    root = spectral_root(estimate_spectrum(walled(rng, 9, columns)), columns)
    assert adjoint_error(root, rng) < 1e-13


@pytest.mark.parametrize("columns", [8, 7])
def test_it_is_the_sample_covariance_of_tilted_modes_at_every_phase(columns):
    level, y, x = np.meshgrid(np.arange(3), np.arange(5), np.arange(columns), indexing="ij")
    patterns = [
        (1 + level) * np.sin(np.pi * y / 4) * np.cos(2 * np.pi * x / columns + 0.7 * level),
        (2 - level) * np.sin(np.pi * y * 3 / 4) * np.cos(2 * np.pi * 4 * x / columns),
        (0.5 + level) * np.cos(np.pi * y / 2),
    ]
    errors = np.array([np.roll(one, shift, -1) for one in patterns for shift in range(columns)])
    flat = errors.reshape(len(errors), -1)
    root = spectral_root(estimate_spectrum(errors), columns)
    matrix = root @ np.eye(root.shape[1])
    np.testing.assert_allclose(matrix @ matrix.T, flat.T @ flat / len(flat), atol=1e-12)


def test_the_separable_form_keeps_separable_errors_and_every_variance():
    errors = walled(np.random.default_rng(2), 9, 8)
    one_profile = estimate_spectrum(errors[:, :1] * np.array([1, -2, 0.5])[:, None, None])
    np.testing.assert_allclose(separable(one_profile), one_profile, atol=1e-12)
    full = estimate_spectrum(errors)
    simple = separable(full)
    np.testing.assert_allclose(np.einsum("yxll", simple), np.einsum("yxll", full), atol=1e-12)
    assert np.linalg.matrix_rank(simple.reshape(-1, 9)) == 1


def test_errors_with_one_profile_of_pv_are_separable_in_the_state_but_not_in_psi():
    rng = np.random.default_rng(3)
    pattern = constrain(rng.standard_normal((2, 7, 33, 64)))[:, :1]
    pattern -= np.trapezoid(pattern.mean(-1))[..., None, None] / 32
    spectrum = estimate_spectrum(streamfunction(pattern * rng.standard_normal((7, 1, 1)), 1.7))
    size = np.abs(spectrum).max()
    np.testing.assert_allclose(separable_in_state(spectrum, 1.7), spectrum, atol=1e-9 * size)
    assert np.abs(separable(spectrum) - spectrum).max() > 1e-3 * size
    tilted = estimate_spectrum(streamfunction(constrain(rng.standard_normal((2, 7, 33, 64)))))
    assert np.abs(separable_in_state(tilted) - tilted).max() > 1e-3 * np.abs(tilted).max()


def test_bad_input_is_named():
    errors = walled(np.random.default_rng(1), 2, 8)
    with pytest.raises(InputError, match=r"got shape \(0, 3, 5, 8\)"):
        estimate_spectrum(errors[:0])
    with pytest.raises(InputError, match="must be finite"):
        estimate_spectrum(errors * np.nan)
    with pytest.raises(InputError, match="12 columns"):
        spectral_root(estimate_spectrum(errors), 12)
