"""The channel's equations, stepped by fourth-order Runge-Kutta. Primes are departures from the jet.

    q_t + J(ψ, q) = -q'/τ - ν∇⁴q'                in the layers
    θ_t + J(ψ, θ) = -θ'/τ - ν∇⁴θ' - Γ∇²ψ'        at the lids, with Γ at the lower one only

Arrays have a halo column on each side, so that loops along x vectorize. They are in single
precision, which doubles the speed and whose rounding is far below any analysis error.
"""

from typing import NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.models.qg import constants, inversion
from letkf_core.models.qg.constants import DX, DZ, LAYERS, LEVELS, NX, NY, jet
from letkf_core.models.qg.inversion import SINES, Inverter, invert, inverter

real = np.float32
kernel = compiled(constants, inversion, fastmath={"contract", "reassoc"})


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
    level = (NY, NX + 2)
    shapes = [(LEVELS, *level)] * 3 + [level] * 2 + [(NY, LAYERS * NX), (LAYERS * NX, SINES)]
    space = tuple(np.zeros(shape, real) for shape in shapes)
    padded, result = np.zeros((LEVELS, *level), real), np.empty(states.shape)
    for member, state in enumerate(states):
        with np.errstate(over="ignore"):  # A member that has blown up goes on as infinity.
            padded[..., 1:-1] = state
        _run(padded, forcing, inverter(real, forcing.stretching), dt, steps, space)
        result[member] = padded[..., 1:-1]
    return result


@kernel
def _run(
    stage: Array, forcing: Forcing, plan: Inverter, dt: float, steps: int, space: tuple[Array, ...]
) -> None:
    start, end, psi, slope, work, modes, spectrum = space
    for count in range(4 * steps):
        invert(stage, plan, modes, spectrum, psi)
        for level in range(LEVELS):
            _tendency(level, stage, psi, forcing, work, slope)
            _accumulate(count % 4, dt, slope, start[level], stage[level], end[level])


@kernel
def _accumulate(
    number: int, dt: float, slope: Array, start: Array, stage: Array, end: Array
) -> None:
    """Use the slope of Runge-Kutta stage `number`. After the last, `stage` is the new state."""
    slope, start, stage, end = slope.ravel(), start.ravel(), stage.ravel(), end.ravel()
    if number == 0:
        for i in range(len(slope)):
            start[i] = stage[i]
            end[i] = stage[i] + real(dt / 6) * slope[i]
            stage[i] += real(dt / 2) * slope[i]
    elif number < 3:
        reach = real(number * dt / 2)
        for i in range(len(slope)):
            end[i] += real(dt / 3) * slope[i]
            stage[i] = start[i] + reach * slope[i]
    else:
        for i in range(len(slope)):
            stage[i] = end[i] + real(dt / 6) * slope[i]


@kernel
def _tendency(
    level: int, state: Array, psi: Array, forcing: Forcing, work: Array, slope: Array
) -> None:
    # Psi at a lid is that of the next layer plus a multiple of θ, which cannot advect θ itself.
    layer = min(max(level, 1), LAYERS)
    q, p = state[level], psi[layer]
    _wrap(q)
    _wrap(p)
    # The three linear terms are -q/τ - ∇²(ν∇²q + Γψ).
    _laplacian(q, forcing.diffusion, work)
    if level == 0:
        to_lid = real(DZ / 2 / forcing.stretching)
        for j in range(NY):
            for i in range(NX + 2):
                work[j, i] += real(forcing.ekman) * (p[j, i] - to_lid * q[j, i])
    _laplacian(work, -1.0, slope)
    _advect_and_relax(
        p, q, forcing.jet_psi[layer], forcing.jet_state[level], real(forcing.relaxation), slope
    )


@kernel
def _wrap(field: Array) -> None:
    for j in range(NY):
        field[j, 0], field[j, NX + 1] = field[j, NX], field[j, 1]


@kernel
def _laplacian(field: Array, factor: float, out: Array) -> None:
    """`factor` ∇² `field`. Walls hold a zonal mean, through which nothing diffuses."""
    scale = real(factor / DX**2)
    for j in range(NY - 2):
        for i in range(NX):
            around = field[j, i + 1] + field[j + 2, i + 1] + field[j + 1, i] + field[j + 1, i + 2]
            out[j + 1, i + 1] = scale * (around - real(4) * field[j + 1, i + 1])
    for wall, inside in ((0, 1), (NY - 1, NY - 2)):
        total = real(0)
        for i in range(NX):
            total += field[inside, i + 1] - field[wall, i + 1]
        for i in range(NX):
            out[wall, i + 1] = real(2 / NX) * scale * total
    _wrap(out)


@kernel
def _advect_and_relax(
    p: Array, q: Array, jet_p: Array, jet_q: Array, relaxation: np.float32, slope: Array
) -> None:
    """Subtract q/τ and Arakawa's (1966) Jacobian of the jet plus the departures `p` and `q`."""
    for j in range(NY - 2):
        south, row, north = j, j + 1, j + 2
        p_up, p_down = jet_p[north] - jet_p[row], jet_p[row] - jet_p[south]
        q_up, q_down = jet_q[north] - jet_q[row], jet_q[row] - jet_q[south]
        p_across, q_across = real(2) * (p_up + p_down), real(2) * (q_up + q_down)
        for i in range(NX):
            west, here, east = i, i + 1, i + 2
            p_x, q_x = p[row, east] - p[row, west], q[row, east] - q[row, west]
            p_y, q_y = p[north, here] - p[south, here], q[north, here] - q[south, here]
            jacobian = (
                p_x * (q_y + q_across)
                - q_x * (p_y + p_across)
                + p[row, east] * (q[north, east] - q[south, east])
                - p[row, west] * (q[north, west] - q[south, west])
                - (p[north, here] + p_up) * (q[north, east] - q[north, west])
                + (p[south, here] - p_down) * (q[south, east] - q[south, west])
                - q[row, east] * (p[north, east] - p[south, east])
                + q[row, west] * (p[north, west] - p[south, west])
                + (q[north, here] + q_up) * (p[north, east] - p[north, west])
                - (q[south, here] - q_down) * (p[south, east] - p[south, west])
            )
            slope[row, here] -= jacobian * real(1 / (12 * DX**2)) + relaxation * q[row, here]
    # A wall takes up the flux that the Jacobian carries out of the next row, so nothing is lost.
    for wall, inside, sign in ((0, 1, 1.0), (NY - 1, NY - 2, -1.0)):
        flux = real(0)
        for i in range(NX):
            flux += (p[inside, i + 2] - p[inside, i]) * q[inside, i + 1]
        for i in range(NX):
            slope[wall, i + 1] -= real(sign / (3 * NX * DX**2)) * flux + relaxation * q[wall, i + 1]
