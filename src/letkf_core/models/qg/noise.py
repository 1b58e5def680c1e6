"""Additive noise through a global Hᵀ (Corazza et al. 2007, section 3.4 and equation 19)."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.models.qg.channel import STATE_SHAPE, QuasiGeostrophic
from letkf_core.models.qg.constants import NX, NY, SPEED_SCALE, THETA_SCALE
from letkf_core.models.qg.inversion import streamfunction, streamfunction_transposed


def global_operator(model: QuasiGeostrophic, sampling: sparse.csr_array) -> LinearOperator:
    """H, from a flat change of the state, through the inversion, to that of the observations.

    `sampling` is the matrix from the flat `(field, y, x)` to the observations.
    """
    if sampling.shape[1] != (size := len(model.fields) * NY * NX):
        raise InputError(f"sampling must have {size} columns, got shape {sampling.shape}")
    from_psi = sampling @ model.from_streamfunction

    def forward(states: Array) -> Array:
        psi = streamfunction(states.T.reshape(-1, *STATE_SHAPE), model.stretching)
        return from_psi @ psi.reshape(len(psi), -1).T

    def backward(values: Array) -> Array:
        psi = (from_psi.T @ values).T.reshape(-1, *STATE_SHAPE)
        return streamfunction_transposed(psi, model.stretching).reshape(len(psi), -1).T

    return LinearOperator(from_psi.shape, forward, backward, forward, float, backward)


class TransposedNoise:
    """Changes of the state that are Hᵀ of white noise with the observations' errors.

    A transpose depends on the units. These are the paper's, in which all is non-dimensional.
    """

    def __init__(self, model: QuasiGeostrophic, sampling: sparse.csr_array, error_std: Array):
        self._model, self._error_std = model, error_std
        self._operator = global_operator(model, sampling)
        root = np.sqrt(model.stretching)  # The paper's scales follow the buoyancy frequency.
        of = {"theta": THETA_SCALE / root, "u": SPEED_SCALE, "v": SPEED_SCALE}
        of |= {"pv": root, "psi": 1 / root}
        scales = sampling @ np.repeat([of[field.variable] for field in model.fields], NY * NX)
        self._std = error_std / scales**2  # Once for the noise, and once for the rows of H.

    def draw(self, members: int, rng: np.random.Generator) -> Array:
        """`(member, level, y, x)` with a mean of zero. The caller sets their size."""
        white = self._std * rng.standard_normal((members, len(self._std)))
        states = self._operator.rmatmat((white - white.mean(axis=0)).T)
        return self._model.constrain(states.T.reshape(members, *STATE_SHAPE))

    def observed_spread(self, states: Array) -> float:
        """The RMS spread of `states` at the observations, in units of their errors."""
        seen = self._operator.matmat(states.reshape(len(states), -1).T)
        return float(np.sqrt(np.mean(seen.var(axis=1, ddof=1) / self._error_std**2)))
