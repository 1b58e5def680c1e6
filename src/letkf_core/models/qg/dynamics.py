"""The channel's equations, stepped by fourth-order Runge-Kutta. Primes are departures from the jet.

    q_t + J(ψ, q) = -q'/τ - ν∇⁴q'                in the layers
    θ_t + J(ψ, θ) = -θ'/τ - ν∇⁴θ' - Γ∇²ψ'        at the lids, with Γ at the lower one only

Arrays are flat `(level, y, x)`, with a halo column on each side, so that loops along x vectorize.
They are in single precision, which doubles the speed and whose rounding is far below any analysis
error.
"""

from typing import NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.models.qg import constants, solver
from letkf_core.models.qg.constants import DX, DZ, LAYERS, LEVELS, NX, NY, jet
from letkf_core.models.qg.solver import INNER, LEVEL, ROW, Inverter, invert, inverter, work_space
from letkf_core.simd import tiles

real = np.float32
inner = compiled(constants, solver, **INNER)


class Forcing(NamedTuple):
    """The non-dimensional 1/τ, ν and SΓ, the jet's state and ψ as `(level, y)`, and S."""

    relaxation: float
    diffusion: float
    ekman: float
    jet_state: Array = jet()[0].astype(real)
    jet_psi: Array = jet()[1].astype(real)
    stretching: float = 1.0


def integrate(states: Array, forcing: Forcing, dt: float, steps: int) -> Array:
    """Departures from the jet, `(member, level, y, x)`, after `steps` steps of `dt`."""
    # The stage, the step's start and end, and psi; a level's slope, and room for its Laplacian.
    whole, one_level = np.zeros((4, LEVELS * LEVEL), real), np.zeros((2, LEVEL), real)
    plan, space = inverter(real, forcing.stretching), work_space(real)
    stage, result = whole[0].reshape(LEVELS, NY, ROW)[..., 1:-1], np.empty(states.shape)
    with np.errstate(over="ignore"):  # A member that has blown up goes on as infinity.
        for member, state in enumerate(states):
            stage[:] = state
            _run(whole, one_level, forcing, plan, space, dt, steps)
            result[member] = stage
    return result


@compiled(constants, solver, tiles, **INNER | {"no_cpython_wrapper": False})
def _run(
    whole: Array,
    one_level: Array,
    forcing: Forcing,
    plan: Inverter,
    space: tuple[Array, Array, Array],
    dt: float,
    steps: int,
) -> None:
    stage, start, end, psi = whole[0], whole[1], whole[2], whole[3]
    slope, work = one_level[0], one_level[1]
    for count in range(4 * steps):
        invert(stage, plan, space, psi)
        for level in range(LEVELS):
            # Psi at a lid is that of the next layer plus a multiple of θ, which cannot advect θ.
            layer, first = min(max(level, 1), LAYERS), level * LEVEL
            q, p = stage[first:], psi[layer * LEVEL :]
            _wrap(q)
            _wrap(p)
            # The three linear terms are -q/τ - ∇²(ν∇²q + Γψ).
            _laplacian(q, forcing.diffusion, work)
            if level == 0:
                to_lid = real(DZ / 2 / forcing.stretching)
                for i in range(LEVEL):
                    work[i] += real(forcing.ekman) * (p[i] - to_lid * q[i])
            _wrap(work)
            _laplacian(work, -1.0, slope)
            jet_p, jet_q = forcing.jet_psi[layer], forcing.jet_state[level]
            _advect_and_relax(p, q, jet_p, jet_q, real(forcing.relaxation), slope)
            _accumulate(count % 4, dt, slope, start[first:], q, end[first:])


@inner
def _accumulate(
    number: int, dt: float, slope: Array, start: Array, stage: Array, end: Array
) -> None:
    """Use the slope of Runge-Kutta stage `number`. After the last, `stage` is the new state."""
    if number == 0:
        for i in range(LEVEL):
            start[i] = stage[i]
            end[i] = stage[i] + real(dt / 6) * slope[i]
            stage[i] += real(dt / 2) * slope[i]
    elif number < 3:
        reach = real(number * dt / 2)
        for i in range(LEVEL):
            end[i] += real(dt / 3) * slope[i]
            stage[i] = start[i] + reach * slope[i]
    else:
        for i in range(LEVEL):
            stage[i] = end[i] + real(dt / 6) * slope[i]


@inner
def _wrap(field: Array) -> None:
    for j in range(NY):
        field[j * ROW], field[j * ROW + NX + 1] = field[j * ROW + NX], field[j * ROW + 1]


@inner
def _laplacian(field: Array, factor: float, out: Array) -> None:
    """`factor` ∇² `field`, without a halo. Walls hold a zonal mean, and nothing diffuses out."""
    scale = real(factor / DX**2)
    for i in range(LEVEL - 2 * ROW):
        around = field[i] + field[i + 2 * ROW] + field[i + ROW - 1] + field[i + ROW + 1]
        out[i + ROW] = scale * (around - real(4) * field[i + ROW])
    for side in range(2):
        wall, inside = side * (NY - 1) * ROW + 1, (1 + side * (NY - 3)) * ROW + 1
        total = real(0)
        for i in range(NX):
            total += field[inside + i] - field[wall + i]
        for i in range(NX):
            out[wall + i] = real(2 / NX) * scale * total


@inner
def _advect_and_relax(
    p: Array, q: Array, jet_p: Array, jet_q: Array, relaxation: np.float32, slope: Array
) -> None:
    """Subtract q/τ and Arakawa's (1966) Jacobian of the jet plus the departures `p` and `q`."""
    for j in range(NY - 2):
        p_up, p_down = jet_p[j + 2] - jet_p[j + 1], jet_p[j + 1] - jet_p[j]
        q_up, q_down = jet_q[j + 2] - jet_q[j + 1], jet_q[j + 1] - jet_q[j]
        p_across, q_across = real(2) * (p_up + p_down), real(2) * (q_up + q_down)
        for i in range(NX):
            south = j * ROW + i + 1
            here, north = south + ROW, south + 2 * ROW
            p_x, q_x = p[here + 1] - p[here - 1], q[here + 1] - q[here - 1]
            p_y, q_y = p[north] - p[south], q[north] - q[south]
            jacobian = (
                p_x * (q_y + q_across)
                - q_x * (p_y + p_across)
                + p[here + 1] * (q[north + 1] - q[south + 1])
                - p[here - 1] * (q[north - 1] - q[south - 1])
                - (p[north] + p_up) * (q[north + 1] - q[north - 1])
                + (p[south] - p_down) * (q[south + 1] - q[south - 1])
                - q[here + 1] * (p[north + 1] - p[south + 1])
                + q[here - 1] * (p[north - 1] - p[south - 1])
                + (q[north] + q_up) * (p[north + 1] - p[north - 1])
                - (q[south] - q_down) * (p[south + 1] - p[south - 1])
            )
            slope[here] -= jacobian * real(1 / (12 * DX**2)) + relaxation * q[here]
    # A wall takes up the flux that the Jacobian carries out of the next row, so nothing is lost.
    for side in range(2):
        wall, inside = side * (NY - 1) * ROW + 1, (1 + side * (NY - 3)) * ROW + 1
        flux = real(0)
        for i in range(NX):
            flux += (p[inside + i + 1] - p[inside + i - 1]) * q[inside + i]
        flux *= real((1 - 2 * side) / (3 * NX * DX**2))
        for i in range(NX):
            slope[wall + i] -= flux + relaxation * q[wall + i]
