"""The channel's grid, scales and jet. All but the scales and constants in SI is non-dimensional.

The scales stay the same whatever the model's settings. Another buoyancy frequency N enters as the
`stretching` S = (BUOYANCY_FREQUENCY / N)² in q = βy + ∇²ψ + Sψ_zz, and a state's lids hold Sθ.
"""

import numpy as np

from letkf_core.arrays import Array

NX, NY = 64, 33  # Periodic in x, with a wall on the first and last row.
LAYERS = 5
LEVELS = LAYERS + 2  # The lower lid, the middle of each layer, and the upper lid.

CORIOLIS = 1e-4  # 1/s
BUOYANCY_FREQUENCY = 1.13e-2  # 1/s
DEPTH = 9e3  # m
GRID_SPACING = 250e3  # m
PLANETARY_GRADIENT = 1.6e-11  # 1/(m s)

SPEED_SCALE = 60.0  # m/s
LENGTH_SCALE = BUOYANCY_FREQUENCY * DEPTH / CORIOLIS
TIME_SCALE = LENGTH_SCALE / SPEED_SCALE
THETA_SCALE = 300.0 * BUOYANCY_FREQUENCY * SPEED_SCALE / 9.81  # K

DX = GRID_SPACING / LENGTH_SCALE
DZ = 1 / LAYERS
BETA = PLANETARY_GRADIENT * LENGTH_SCALE * TIME_SCALE

# Each row's share of the channel: a wall row stands for half a cell.
ROW_WEIGHTS = np.r_[0.5, np.ones(NY - 2), 0.5] / (NY - 1)


def jet(strength: float = 1.0, stretching: float = 1.0) -> tuple[Array, Array]:
    """The state, `(level, y)`, and streamfunction, `(level, y)`, that the flow is relaxed to.

    It is the jet of Hoskins and West (1979), whose potential vorticity is that of rest. Its top
    speed is `strength`.
    """
    width = (NY - 1) * DX
    y, wavenumber = np.arange(NY) * DX, 2 * np.pi / width
    z = np.r_[0, (np.arange(LAYERS) + 0.5) * DZ, 1][:, None]
    rise = wavenumber / np.sqrt(stretching)
    wave = np.sin(wavenumber * y) / np.sinh(rise)
    psi = -0.5 * strength * ((y - width / 2) * z - np.sinh(rise * z) * wave / wavenumber)
    theta = -0.5 * strength * (y - width / 2 - rise / wavenumber * np.cosh(rise * z) * wave)
    psi[0], psi[-1] = psi[1] - DZ / 2 * theta[0], psi[-2] + DZ / 2 * theta[-1]
    state = stretching * theta
    state[1:-1] = BETA * (y - width / 2)
    return state, psi
