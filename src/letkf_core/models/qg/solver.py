"""The compiled solver that inverts potential vorticity, in single or double precision.

Cosines in z and sines in y leave one periodic, second-order equation in x for each pair of modes.
Two recursions solve it exactly, at half the cost of a Fourier transform by matrices. Every other
sine is symmetric about the middle of the channel and the rest are antisymmetric, so folding the
channel there halves the cost of the sines.

Arrays are indexed flat, with constant strides, which spares short loops most checks for overlap.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.models.qg import constants
from letkf_core.models.qg.constants import DX, DZ, LAYERS, NX, NY, ROW_WEIGHTS
from letkf_core.simd import aligned
from letkf_core.simd.tiles import TILE, transpose_tile

SINES = NY - 1  # The last is zero at every row. It rounds the count up to whole SIMD registers.
HALF = SINES // 2  # The rows from a wall to the middle, and the sines of each symmetry.
GROUP = 8  # Of columns. It divides NX.
ROW = NX + 2  # With a halo column on each side.
LEVEL = NY * ROW
WIDE = LAYERS * NX  # The same row of all modes, side by side.
PART = HALF * WIDE  # The symmetric or the antisymmetric part of all modes.

# For functions that make no arrays and that only compiled code calls. They compile much sooner.
INNER: dict[str, Any] = {
    "fastmath": {"contract", "reassoc"},
    "_nrt": False,
    "no_rewrites": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
inner = compiled(constants, **INNER)


class Inverter(NamedTuple):
    """What `invert` needs that does not depend on the flow. The symmetric sines come first."""

    vertical: Array  # (mode, layer), orthonormal
    to_sines: Array  # Flat (symmetry, sine, row), for the rows from a wall to the middle
    from_sines: Array  # Flat (symmetry, row, sine)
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
    order = np.r_[rows[1::2], rows[2::2]]
    sines = np.sqrt(2 / (NY - 1)) * np.sin(angle[order, 1 : HALF + 1]).reshape(2, HALF, HALF)
    folded = sines * np.r_[np.ones(HALF - 1), 0.5]  # The fold counts the middle row twice.
    # Minus the eigenvalues of the second differences in z and y, as (mode, half wavenumber).
    eigenvalue = stretching * (2 / DZ * np.sin(np.pi * modes[:, None] / (2 * LAYERS))) ** 2
    eigenvalue = eigenvalue + (2 / DX * np.sin(angle[1] / 2)) ** 2
    half = 1 + DX**2 * eigenvalue[:, order] / 2
    decay = half - np.sqrt(half**2 - 1)
    cosines = np.cos(angle) / np.sqrt(ROW_WEIGHTS @ np.cos(angle) ** 2)
    eigenvalue[0, 0] = np.inf  # The mean of psi is zero.
    zonal = -(cosines / eigenvalue[:, None, :]) @ (cosines.T * ROW_WEIGHTS)
    transforms = vertical, folded.ravel(), sines.swapaxes(1, 2).ravel()
    parts = *transforms, decay, 1 / (1 - decay**NX), DX * np.sqrt(decay), zonal
    return Inverter(*(np.ascontiguousarray(part, precision) for part in parts))


def work_space(precision: type) -> tuple[Array, Array, Array]:
    """For `invert`: two sets of zonal means as `(mode, y)`, and two of all modes."""
    modes: Array = aligned(4 * PART).view(precision)[: 4 * PART].reshape(2, -1)
    return np.empty((2, LAYERS, NY), precision), modes[0], modes[1]


@compiled(inline="always")
def invert(state: Array, plan: Inverter, space: tuple[Array, Array, Array], psi: Array) -> None:
    """Fill the layers of `psi` from `state`. Both are flat `(level, y, x)`, with the halo."""
    means, modes, spare = space
    _zonal_means(state, plan.vertical, plan.zonal, means[0], means[1])
    _fold(state, means[0], plan.vertical, modes)
    _transform(plan.to_sines, modes, spare)
    _transpose(spare, SINES, WIDE, modes)
    for mode in range(LAYERS):
        values = modes[mode * NX * SINES :]
        _solve_in_x(values, plan.decay[mode], plan.closure[mode], plan.gain[mode], spare)
    _transpose(modes, WIDE, SINES, spare)
    _transform(plan.from_sines, spare, modes)
    _unfold(modes, means[1], plan.vertical, psi)


@compiled(inline="always")
def _transpose(values: Array, rows: int, columns: int, out: Array) -> None:
    for j in range(0, rows, TILE):
        for i in range(0, columns, TILE):
            transpose_tile(values[j * columns + i :], columns, out[i * rows + j :], rows)


@inner
def _zonal_means(state: Array, vertical: Array, zonal: Array, source: Array, psi: Array) -> None:
    """Fill `source` and `psi` with the zonal means of their modes."""
    real = state.dtype.type
    for j in range(NY):
        row = state[j * ROW + 1 :]
        a = b = c = d = e = real(0)
        for i in range(NX):
            found = _sources(row, i)
            a, b, c, d, e = a + found[0], b + found[1], c + found[2], d + found[3], e + found[4]
        for mode in range(LAYERS):
            source[mode, j] = _dot(_five(vertical[mode]), (a, b, c, d, e)) * real(1 / NX)
    for mode in range(LAYERS):
        for j in range(NY):
            total = real(0)
            for other in range(NY):
                total += zonal[mode, j, other] * source[mode, other]
            psi[mode, j] = total


@inner
def _fold(state: Array, means: Array, vertical: Array, modes: Array) -> None:
    """Minus the eddies of the source's modes, as sums and differences of rows that mirror."""
    for j in range(1, HALF + 1):
        south, north = state[j * ROW + 1 :], state[(SINES - j) * ROW + 1 :]
        for mode in range(LAYERS):
            weights, out = _five(vertical[mode]), modes[(j - 1) * WIDE + mode * NX :]
            south_mean, north_mean = means[mode, j], means[mode, SINES - j]
            for i in range(NX):
                a = south_mean - _dot(weights, _sources(south, i))
                b = north_mean - _dot(weights, _sources(north, i))
                out[i], out[PART + i] = a + b, a - b


@inner
def _unfold(modes: Array, means: Array, vertical: Array, psi: Array) -> None:
    for layer in range(LAYERS):
        weights, level = _five(vertical[:, layer]), psi[(layer + 1) * LEVEL + 1 :]
        for wall in range(0, NY, SINES):
            mean = _dot(weights, _five(means[:, wall]))
            for i in range(NX):
                level[wall * ROW + i] = mean
    for j in range(1, HALF + 1):
        row = modes[(j - 1) * WIDE :]
        for layer in range(LAYERS):
            weights, level = _five(vertical[:, layer]), psi[(layer + 1) * LEVEL + 1 :]
            south, south_mean = level[j * ROW :], _dot(weights, _five(means[:, j]))
            north = level[(SINES - j) * ROW :]
            north_mean = _dot(weights, _five(means[:, SINES - j]))
            for i in range(NX):
                even, odd = _dot(weights, _modes(row, i)), _dot(weights, _modes(row, PART + i))
                south[i], north[i] = south_mean + even + odd, north_mean + even - odd


@inner
def _transform(matrices: Array, values: Array, out: Array) -> None:
    """A matrix times each part, four rows at once. At this size, BLAS takes twice as long."""
    zero = values.dtype.type(0)
    for first in range(0, SINES, 4):
        part, rows, result = (
            values[first // HALF * PART :],
            matrices[first * HALF :],
            out[first * WIDE :],
        )
        for i in range(WIDE):
            a = b = c = d = zero
            for j in range(HALF):
                value = part[j * WIDE + i]
                a, b = a + rows[j] * value, b + rows[HALF + j] * value
                c, d = c + rows[2 * HALF + j] * value, d + rows[3 * HALF + j] * value
            result[i], result[WIDE + i], result[2 * WIDE + i], result[3 * WIDE + i] = a, b, c, d


@compiled(constants, **INNER | {"fastmath": {"contract"}})
def _solve_in_x(values: Array, decay: Array, closure: Array, gain: Array, carried: Array) -> None:
    """Solve -f[i-1] + (r + 1/r) f[i] - f[i+1] = DX² g[i] in place, for each sine's decay r.

    The operator is (1 - r east)(1 - r west)/r. Each factor is undone by a first turn round the
    channel that finds the value coming in at the seam, and a second that stores the solution.
    """
    _turn_twice(values, decay, closure, gain, carried, 0, 1)
    _turn_twice(values, decay, closure, gain, carried, NX - 1, -1)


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


@inner
def _sources(row: Array, i: int) -> tuple[float, ...]:
    """In each layer. The temperature at a lid acts as a sheet of vorticity in the next one."""
    sheet = row.dtype.type(1 / DZ)
    lowest, highest = (
        row[LEVEL + i] + sheet * row[i],
        row[5 * LEVEL + i] - sheet * row[6 * LEVEL + i],
    )
    return lowest, row[2 * LEVEL + i], row[3 * LEVEL + i], row[4 * LEVEL + i], highest


@inner
def _modes(row: Array, i: int) -> tuple[float, ...]:
    return row[i], row[NX + i], row[2 * NX + i], row[3 * NX + i], row[4 * NX + i]


@inner
def _five(values: Array) -> tuple[float, ...]:
    return values[0], values[1], values[2], values[3], values[4]


@inner
def _dot(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4]
