"""The streamfunction from potential vorticity and the temperature at the lids.

Cosines in z and sines in y leave one periodic, second-order equation in x for each pair of modes.
Two recursions solve it exactly, at half the cost of a Fourier transform by matrices.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.models.qg import constants
from letkf_core.models.qg.constants import DX, DZ, LAYERS, LEVELS, NX, NY, ROW_WEIGHTS

SINES = NY - 1  # The last is zero at every row. It rounds the count up to whole SIMD registers.
GROUP = 8  # Of columns. It divides NX.


class Inverter(NamedTuple):
    """What `invert` needs that does not depend on the flow."""

    vertical: Array  # (mode, layer), orthonormal
    sines: Array  # (row, sine), orthonormal, and zero on the walls
    decay: Array  # (mode, sine): the factor by which the Green's function falls per column
    closure: Array  # (mode, sine): 1 / (1 - decay**NX), which sums all turns round the channel
    gain: Array  # (mode, sine): DX √decay, which each of the two recursions multiplies by
    zonal: Array  # (mode, row, row): from the zonal mean of the source to that of psi


@lru_cache
def inverter(precision: type, stretching: float = 1.0) -> Inverter:
    modes, rows = np.arange(LAYERS), np.arange(NY)
    vertical = np.cos(np.pi * np.outer(modes, modes + 0.5) / LAYERS)
    vertical /= np.linalg.norm(vertical, axis=1, keepdims=True)
    angle = np.pi * np.outer(rows, rows) / (NY - 1)
    sines = np.sqrt(2 / (NY - 1)) * np.sin(angle[:, 1:])
    sines[[0, -1]] = 0.0
    # Minus the eigenvalues of the second differences in z and y, as (mode, half wavenumber).
    eigenvalue = stretching * (2 / DZ * np.sin(np.pi * modes[:, None] / (2 * LAYERS))) ** 2
    eigenvalue = eigenvalue + (2 / DX * np.sin(angle[1] / 2)) ** 2
    half = 1 + DX**2 * eigenvalue[:, 1:] / 2
    decay = half - np.sqrt(half**2 - 1)
    cosines = np.cos(angle) / np.sqrt(ROW_WEIGHTS @ np.cos(angle) ** 2)
    eigenvalue[0, 0] = np.inf  # The mean of psi is zero.
    zonal = -(cosines / eigenvalue[:, None, :]) @ (cosines.T * ROW_WEIGHTS)
    parts = (vertical, sines, decay, 1 / (1 - decay**NX), DX * np.sqrt(decay), zonal)
    return Inverter(*(np.ascontiguousarray(part, precision) for part in parts))


@compiled(constants, fastmath={"contract", "reassoc"})
def invert(state: Array, plan: Inverter, modes: Array, spectrum: Array, psi: Array) -> None:
    """Fill the layers of `psi` from `state`. Both are `(level, y, x)` with a halo column each side.

    `modes`, `(NY, LAYERS * NX)`, and `spectrum`, `(LAYERS * NX, SINES)`, are work space.
    """
    real = state.dtype.type
    source_mean = np.empty((LAYERS, NY), state.dtype)
    for j in range(NY):
        for mode in range(LAYERS):
            a, b, c, d, e = _five(plan.vertical[mode])
            row = modes[j, mode * NX : (mode + 1) * NX]
            total = real(0)
            for i in range(NX):
                # The temperature at a lid acts as a sheet of vorticity in the next layer.
                row[i] = (
                    a * (state[1, j, i + 1] + state[0, j, i + 1] * real(1 / DZ))
                    + b * state[2, j, i + 1]
                    + c * state[3, j, i + 1]
                    + d * state[4, j, i + 1]
                    + e * (state[5, j, i + 1] - state[6, j, i + 1] * real(1 / DZ))
                )
                total += row[i]
            source_mean[mode, j] = total / real(NX)
            for i in range(NX):
                row[i] = total / real(NX) - row[i]  # Minus the eddies, for `_solve_in_x`.
    np.dot(modes.T, plan.sines, spectrum)
    for mode in range(LAYERS):
        values = spectrum[mode * NX : (mode + 1) * NX]
        _solve_in_x(values, plan.decay[mode], plan.closure[mode], plan.gain[mode])
    np.dot(plan.sines, spectrum.T, modes)
    psi_mean = np.zeros((LAYERS, NY), state.dtype)
    for mode in range(LAYERS):
        for j in range(NY):
            total = real(0)
            for other in range(NY):
                total += plan.zonal[mode, j, other] * source_mean[mode, other]
            for layer in range(LAYERS):
                psi_mean[layer, j] += plan.vertical[mode, layer] * total
    for j in range(NY):
        for layer in range(LAYERS):
            a, b, c, d, e = _five(plan.vertical[:, layer])
            mean = psi_mean[layer, j]
            for i in range(NX):
                psi[layer + 1, j, i + 1] = (
                    mean
                    + a * modes[j, i]
                    + b * modes[j, i + NX]
                    + c * modes[j, i + 2 * NX]
                    + d * modes[j, i + 3 * NX]
                    + e * modes[j, i + 4 * NX]
                )


@compiled(constants, fastmath={"contract"})
def _solve_in_x(values: Array, decay: Array, closure: Array, gain: Array) -> None:
    """Solve -f[i-1] + (r + 1/r) f[i] - f[i+1] = DX² g[i] in place, for each sine's decay r.

    The operator is (1 - r east)(1 - r west)/r. Each factor is undone by a first turn round the
    channel that finds the value coming in at the seam, and a second that stores the solution.
    """
    carried, flat = np.empty(SINES, values.dtype), values.ravel()
    _turn_twice(flat, decay, closure, gain, carried, 0, 1)
    _turn_twice(flat, decay, closure, gain, carried, NX - 1, -1)


@compiled(inline="always")
def _turn_twice(
    flat: Array, decay: Array, closure: Array, gain: Array, carried: Array, first: int, stride: int
) -> None:
    """Columns go in groups, through which the recursion's value stays in a register."""
    for s in range(len(decay)):
        carried[s] = 0
    for i in range(0, NX, GROUP):
        group = flat[(first - first % GROUP + stride * i) * SINES :]
        for s in range(SINES):
            value, factor = carried[s], decay[s]
            for k in range(GROUP):
                value = group[(first % GROUP + stride * k) * SINES + s] + factor * value
            carried[s] = value
    for s in range(len(decay)):
        carried[s] *= closure[s]
    for i in range(0, NX, GROUP):
        group = flat[(first - first % GROUP + stride * i) * SINES :]
        for s in range(SINES):
            value, factor, scale = carried[s], decay[s], gain[s]
            for k in range(GROUP):
                at = (first % GROUP + stride * k) * SINES + s
                value = group[at] + factor * value
                group[at] = scale * value
            carried[s] = value


@compiled(inline="always")
def _five(values: Array) -> tuple[float, float, float, float, float]:
    return values[0], values[1], values[2], values[3], values[4]


def streamfunction(states: Array, stretching: float = 1.0) -> Array:
    """Psi on all levels, shaped like `states`, `(member, level, y, x)`."""
    psi = np.empty(states.shape)
    padded, result = np.zeros((2, LEVELS, NY, NX + 2))
    modes, spectrum = np.empty((NY, LAYERS * NX)), np.empty((LAYERS * NX, SINES))
    for member, state in enumerate(states):
        padded[..., 1:-1] = state
        invert(padded, inverter(np.float64, stretching), modes, spectrum, result)
        psi[member] = result[..., 1:-1]
    psi[:, 0] = psi[:, 1] - DZ / 2 / stretching * states[:, 0]
    psi[:, -1] = psi[:, -2] + DZ / 2 / stretching * states[:, -1]
    return psi


def streamfunction_transposed(psi: Array, stretching: float = 1.0) -> Array:
    """The transpose of the linear map `streamfunction`, applied to `(member, level, y, x)`."""
    source = np.zeros(psi.shape)
    source[:, 1:-1] = psi[:, 1:-1]
    source[:, 1] += psi[:, 0]
    source[:, -2] += psi[:, -1]
    # Between the layers, the inversion is symmetric once each row is weighted by its area.
    area = ROW_WEIGHTS[:, None]
    states = area * streamfunction(source / area, stretching)
    states[:, 0] = states[:, 1] / DZ - DZ / 2 / stretching * psi[:, 0]
    states[:, -1] = -states[:, -2] / DZ + DZ / 2 / stretching * psi[:, -1]
    return states
