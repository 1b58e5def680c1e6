"""The streamfunction from potential vorticity and the temperature at the lids."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.errors import InputError
from letkf_core.models.qg import constants, solver
from letkf_core.models.qg.constants import DZ, LAYERS, LEVELS, NX, NY, ROW_WEIGHTS
from letkf_core.models.qg.solver import INNER, LEVEL, ROW, Inverter, invert, inverter, work_space
from letkf_core.simd import tiles


def streamfunction(states: Array, stretching: float = 1.0) -> Array:
    """Psi on all levels, shaped like `states`, `(member, level, y, x)`."""
    states = np.ascontiguousarray(states, dtype=float)
    if states.shape[1:] != (LEVELS, NY, NX):
        raise InputError(f"states must be (member, {LEVELS}, {NY}, {NX}), got shape {states.shape}")
    psi, padded = np.empty(states.shape), np.empty((2, LEVELS * LEVEL))
    plan, space = inverter(np.float64, stretching), work_space(np.float64)
    _fill(states, plan, DZ / 2 / stretching, space, padded, psi)
    return psi


@compiled(constants, solver, tiles, **INNER | {"no_cpython_wrapper": False})
def _fill(
    states: Array,
    plan: Inverter,
    to_lid: float,
    space: tuple[Array, Array, Array],
    padded: Array,
    psi: Array,
) -> None:
    source, layers = padded[0], padded[1]
    for member in range(len(states)):
        state, out = states[member], psi[member]
        for level in range(LEVELS):
            for j in range(NY):
                for i in range(NX):
                    source[level * LEVEL + j * ROW + i + 1] = state[level, j, i]
        invert(source, plan, space, layers)
        for level in range(1, LAYERS + 1):
            for j in range(NY):
                for i in range(NX):
                    out[level, j, i] = layers[level * LEVEL + j * ROW + i + 1]
        for j in range(NY):
            for i in range(NX):
                out[0, j, i] = out[1, j, i] - to_lid * state[0, j, i]
                out[LAYERS + 1, j, i] = out[LAYERS, j, i] + to_lid * state[LAYERS + 1, j, i]


def streamfunction_transposed(psi: Array, stretching: float = 1.0) -> Array:
    """The transpose of the linear map `streamfunction`, applied to `(member, level, y, x)`."""
    source = np.array(psi, dtype=float, order="C")
    source[:, 1] += psi[:, 0]
    source[:, -2] += psi[:, -1]
    source[:, [0, -1]] = 0
    # Between the layers, the inversion is symmetric once each row is weighted by its area. Only
    # the walls' differs from the others'.
    walls = ROW_WEIGHTS[0] / ROW_WEIGHTS[1]
    source[:, :, [0, -1]] /= walls
    states = streamfunction(source, stretching)
    states[:, :, [0, -1]] *= walls
    states[:, 0] = states[:, 1] / DZ - DZ / 2 / stretching * psi[:, 0]
    states[:, -1] = -states[:, -2] / DZ + DZ / 2 / stretching * psi[:, -1]
    return states
