"""Winds, temperature and potential vorticity as differences of the streamfunction, and back."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.models.qg import constants
from letkf_core.models.qg.constants import (
    DX,
    DZ,
    LAYERS,
    LEVELS,
    NX,
    NY,
    ROW_WEIGHTS,
    SPEED_SCALE,
    THETA_SCALE,
)

# The fields in order, as (variable, level, units). Level 0 is the lower lid.
FIELDS = tuple(
    (variable, level, units)
    for variable, units in (("pv", "1"), ("theta", "K"), ("u", "m/s"), ("v", "m/s"), ("psi", "1"))
    for level in (range(1, LEVELS - 1) if variable == "pv" else range(LEVELS))
)

# θ = ψ_z on the lids and between the layers, from psi on all levels.
_FACES = np.diff(np.eye(LEVELS), axis=0) / np.r_[DZ / 2, [DZ] * (LAYERS - 1), DZ / 2][:, None]
# θ on all levels from θ on those faces.
_LEVELS = np.vstack([np.eye(LAYERS + 1)[0], np.eye(LAYERS, LAYERS + 1) / 2, np.eye(LAYERS + 1)[-1]])
_LEVELS[1:-1] += np.eye(LAYERS, LAYERS + 1, 1) / 2
# A state from psi on all levels, without the horizontal part of its potential vorticity.
VERTICAL_PART = np.vstack([_FACES[0], np.diff(_FACES, axis=0) / DZ, _FACES[-1]])
_THETA = THETA_SCALE * _LEVELS @ _FACES


@lru_cache(maxsize=4)
def from_streamfunction(stretching: float = 1.0) -> sparse.csr_array:
    """The matrix from flat psi on all levels to the flat `FIELDS`, as departures from the jet."""
    same_x, same_y, same_z = np.eye(NX), np.eye(NY), np.eye(LEVELS)
    east, west = np.roll(same_x, 1, axis=1), np.roll(same_x, -1, axis=1)
    second_y = np.eye(NY, k=1) - 2 * same_y + np.eye(NY, k=-1)
    walls = np.zeros((NY, NY))
    walls[0, :2], walls[-1, -2:] = (-2, 2), (2, -2)
    second_y[[0, -1]] = 0
    pv = (
        _along(same_z[1:-1], same_y, (east - 2 * same_x + west) / DX**2)
        + _along(same_z[1:-1], second_y / DX**2, same_x)
        + _along(same_z[1:-1], walls / DX**2, np.full((NX, NX), 1 / NX))
        + _along(stretching * np.diff(_FACES, axis=0) / DZ, same_y, same_x)
    )
    theta = _along(_THETA, same_y, same_x)
    u = _along(-SPEED_SCALE * same_z, np.array(np.gradient(same_y, DX, axis=0)), same_x)
    v = _along(SPEED_SCALE * same_z, same_y, (east - west) / (2 * DX))
    return sparse.vstack([pv, theta, u, v, _along(same_z, same_y, same_x)], format="csr")


def _along(z: Array, y: Array, x: Array) -> sparse.csr_array:
    """The matrix that applies one small matrix along each axis."""
    horizontal = sparse.kron(sparse.csr_array(y), sparse.csr_array(x), format="csr")
    return sparse.kron(sparse.csr_array(z), horizontal, format="csr")


@compiled(constants)
def fill_fields(state: Array, psi: Array, jet: Array, out: Array) -> None:
    """The `FIELDS` of one state, `(field, y, x)`, added to those of the `jet`, `(field, y)`.

    This is `from_streamfunction` written out, which is several times as fast as its product.
    """
    theta, u, v, own = LAYERS, LAYERS + LEVELS, LAYERS + 2 * LEVELS, LAYERS + 3 * LEVELS
    per_column = SPEED_SCALE * (1 / (2 * DX))
    for level in range(LEVELS):
        lowest = min(max(level - 1, 0), LEVELS - 3)
        below, at, above = _THETA[level, lowest : lowest + 3]
        for j in range(NY):
            if 0 < level <= LAYERS:
                row, base = out[level - 1, j], jet[level - 1, j]
                for i in range(NX):
                    row[i] = state[level, j, i] + base
            row, base = out[theta + level, j], jet[theta + level, j]
            for i in range(NX):
                lower = below * psi[lowest, j, i] + at * psi[lowest + 1, j, i]
                row[i] = lower + above * psi[lowest + 2, j, i] + base
            south, north = max(j - 1, 0), min(j + 1, NY - 1)  # One-sided on the walls.
            per_row = SPEED_SCALE * (1 / ((north - south) * DX))
            row, base = out[u + level, j], jet[u + level, j]
            for i in range(NX):
                row[i] = per_row * psi[level, south, i] - per_row * psi[level, north, i] + base
            here, row, base = psi[level, j], out[v + level, j], jet[v + level, j]
            for i in range(NX - 2):
                row[i + 1] = per_column * here[i + 2] - per_column * here[i] + base
            for i, west, east in ((0, NX - 1, 1), (NX - 1, NX - 2, 0)):
                row[i] = per_column * here[east] - per_column * here[west] + base
            row, base = out[own + level, j], jet[own + level, j]
            for i in range(NX):
                row[i] = here[i] + base


def state_from_winds(theta: Array, u: Array, v: Array, stretching: float = 1.0) -> Array:
    """The state whose potential vorticity is v_x - u_y + Sθ_z. All are `(member, level, y, x)`.

    The winds are centred differences of psi, so their centred curl would lose 15% of a wave eight
    points long. Each term is sharpened along its own axis, which leaves a loss of 2%.
    """
    along_x, eddies_along_y, mean_along_y, along_z = _curl_matrices()
    u, v, scale = u[:, 1:-1], v[:, 1:-1], stretching / THETA_SCALE
    pv = v @ along_x.T
    pv -= eddies_along_y @ u
    pv -= (mean_along_y - eddies_along_y) @ u.mean(-1, keepdims=True)
    pv += (scale * along_z @ theta.reshape(len(theta), LEVELS, -1)).reshape(pv.shape)
    return np.concatenate([scale * theta[:, :1], pv, scale * theta[:, -1:]], axis=1)


@lru_cache(maxsize=1)
def _curl_matrices() -> tuple[Array, Array, Array, Array]:
    """The derivatives of v along x, of u's eddies and zonal mean along y, and of θ along z."""

    def sharpened(padded: Array) -> Array:
        slope = (padded[2:] - padded[:-2]) / (2 * DX * SPEED_SCALE)
        return slope[1:-1] - np.diff(slope, 2, axis=0) / 4

    beyond, inside = ((2, 2), (0, 0)), np.diag(np.r_[0.0, np.ones(NY - 2), 0.0])
    return (
        sharpened(np.pad(np.eye(NX), beyond, "wrap")),
        # Beyond a wall, the eddies' u is its own mirror image, and the zonal mean's is minus that.
        sharpened(np.pad(np.eye(NY), beyond, "reflect")),
        sharpened(np.pad(inside, beyond, "reflect", reflect_type="odd")),
        np.diff(np.linalg.pinv(_LEVELS), axis=0) / DZ,
    )


def constrain(states: Array, without_means: bool = False) -> Array:
    """Remove what no flow can have: eddies on the walls, and net vorticity in the channel.

    `without_means` removes each level's mean, and with them the net vorticity.
    """
    zonal = (states.reshape(-1, NX) @ np.full(NX, 1 / NX)).reshape(states.shape[:-1])
    mean = zonal @ ROW_WEIGHTS
    if not without_means:
        net = mean[:, 1:-1].sum(1) + (mean[:, 0] - mean[:, -1]) / DZ
        mean = np.outer(net / LAYERS, np.r_[0, np.ones(LAYERS), 0])
    states = states - mean[..., None, None]
    states[:, :, [0, -1]] = (zonal[..., [0, -1]] - mean[..., None])[..., None]
    return states


def level_means(states: Array) -> Array:
    """The mean over the channel of `(..., y, x)`, as `(..., 1, 1)`."""
    return (states.mean(-1) @ ROW_WEIGHTS)[..., None, None]
