"""The channel's equations in plain NumPy, written apart from the library's compiled ones.

The benchmark times one against the other, and the tests hold the two together.
"""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.models.qg.constants import DX, DZ, LAYERS, NX, NY, TIME_SCALE, jet

RELAXATION, DIFFUSION, EKMAN = 0.009809, 3.169e-4, 0.029778

JET_STATE, JET_PSI = (field[..., None] for field in jet())
Z_MODES = np.cos(np.pi * np.outer(np.arange(LAYERS), np.arange(LAYERS) + 0.5) / LAYERS).T
ANGLE = np.pi * np.outer(np.arange(NY), np.arange(NY)) / (NY - 1)
SINES, COSINES = np.sin(ANGLE), np.cos(ANGLE)
TO_Z_MODES, TO_COSINES = np.linalg.inv(Z_MODES), np.linalg.inv(COSINES)
EIGENVALUES = -(
    (2 / DZ * np.sin(np.pi * np.arange(LAYERS) / (2 * LAYERS)))[:, None, None] ** 2
    + (2 / DX * np.sin(ANGLE[1] / 2))[:, None] ** 2
    + (2 / DX * np.sin(np.pi * np.arange(NX // 2 + 1) / NX)) ** 2
)
EIGENVALUES[0, 0, 0] = np.inf


def invert(state: Array) -> Array:
    source = state[1:-1].copy()
    source[0] += state[0] / DZ
    source[-1] -= state[-1] / DZ
    waves = np.fft.rfft(np.tensordot(TO_Z_MODES, source, 1))
    solved = SINES @ (SINES @ waves * (2 / (NY - 1)) / EIGENVALUES)
    solved[..., :1] = COSINES @ (TO_COSINES @ waves[..., :1] / EIGENVALUES[..., :1])
    psi = np.tensordot(Z_MODES, np.fft.irfft(solved), 1)
    return np.concatenate([psi[:1] - DZ / 2 * state[:1], psi, psi[-1:] + DZ / 2 * state[-1:]])


def laplacian(field: Array) -> Array:
    result = np.roll(field, 1, -1) + np.roll(field, -1, -1) - 4 * field
    result[:, 1:-1] += field[:, 2:] + field[:, :-2]
    result[:, [0, -1]] = 2 * (field[:, [1, -2]] - field[:, [0, -1]]).mean(-1, keepdims=True)
    return result / DX**2


def jacobian(psi: Array, q: Array) -> Array:
    def along_x(field: Array) -> Array:
        return np.roll(field, -1, -1) - np.roll(field, 1, -1)

    def along_y(field: Array) -> Array:
        return field[:, 2:] - field[:, :-2]

    psi_x, q_x, psi_y, q_y = along_x(psi), along_x(q), along_y(psi), along_y(q)
    result = np.empty(q.shape)
    result[:, 1:-1] = (
        psi_x[:, 1:-1] * q_y
        - psi_y * q_x[:, 1:-1]
        + along_x(psi[:, 1:-1] * q_y - q[:, 1:-1] * psi_y)
        + along_y(q * psi_x - psi * q_x)
    ) / (12 * DX**2)
    flux = (psi_x * q)[:, [1, -2]].mean(-1, keepdims=True) / (2 * DX)
    result[:, [0, -1]] = 2 * flux / (3 * DX) * [[1], [-1]]
    return result


def tendency(state: Array) -> Array:
    psi = invert(state)
    slope = -jacobian(psi + JET_PSI, state + JET_STATE)
    slope -= RELAXATION * state + DIFFUSION * laplacian(laplacian(state))
    slope[:1] -= EKMAN * laplacian(psi[:1])
    return slope


def advance(state: Array, substeps: int = 12) -> Array:
    """One member 12 hours later. A loop over members is faster than one array of them all."""
    dt = 12 * 3600 / TIME_SCALE / substeps
    for _ in range(substeps):
        first = tendency(state)
        second = tendency(state + dt / 2 * first)
        third = tendency(state + dt / 2 * second)
        fourth = tendency(state + dt * third)
        state = state + dt / 6 * (first + 2 * second + 2 * third + fourth)
    return state
