"""The dry primitive equations on σ levels, with humidity as a tracer, in vorticity-divergence form.

They are discretized as in Dinosaur, and split in the same way: the gravity waves of an isothermal
atmosphere at rest are `implicit`, and the rest is the `tendency`. All units are SI.
"""

from typing import NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.models.speedy.sphere import Sphere, single

LAYERS = 7
# A state stacks these spectral fields, each from the top down. LOG_PS is ln(ps / 1000 hPa), and
# TEMPERATURE the departure from the reference.
VORTICITY, DIVERGENCE, TEMPERATURE = slice(0, 7), slice(7, 14), slice(14, 21)
LOG_PS, HUMIDITY = slice(21, 22), slice(22, 29)
GRAVITY_WAVES = slice(DIVERGENCE.start, LOG_PS.stop)


class Planet(NamedTuple):
    """`half_levels` are the σ between layers, and `orography` is spectral, in m."""

    radius: float
    rotation: float
    gravity: float
    gas_constant: float
    kappa: float
    reference_temperature: float
    half_levels: Array
    orography: Array


class Air(NamedTuple):
    """A state on the grid. `carried` is u, v, the departure of T, and q."""

    carried: Array
    log_ps: Array
    vorticity: Array
    divergence: Array
    log_ps_gradient: Array


class Dynamics:
    def __init__(self, sphere: Sphere, planet: Planet) -> None:
        self.sphere, self.planet = sphere, planet
        self.sigma = sigma = (planet.half_levels[1:] + planet.half_levels[:-1]) / 2
        self._thickness = thickness = np.diff(planet.half_levels)
        alpha = np.r_[np.diff(np.log(sigma)) / 2, -np.log(sigma[-1])]
        # From the layers' mass divergence: its sum down to each half level, σ̇ there, and -ω/p.
        above = np.tri(LAYERS) * thickness
        sigma_dot = (np.cumsum(thickness)[:, None] * thickness - above)[:-1]
        self._omega = (np.eye(LAYERS) + np.eye(LAYERS, k=-1)) * alpha @ above / thickness[:, None]
        self._lifting = single(-sigma_dot / (2 * np.diff(sigma))[:, None])
        self._coriolis = single(2 * planet.rotation * sphere.sine * np.ones(sphere.grid_shape))
        self._surface_geopotential = single(planet.gravity * planet.orography)

    def on_grid(self, state: Array) -> Air:
        sphere = self.sphere
        vectors = (
            *sphere.winds(state[VORTICITY], state[DIVERGENCE]),
            *sphere.gradient(state[LOG_PS]),
        )
        winds, scalars = sphere.to_grid(np.concatenate(vectors), vector=True), sphere.to_grid(state)
        carried = np.concatenate([winds[:-2], scalars[TEMPERATURE], scalars[HUMIDITY]])
        return Air(
            carried.reshape(4, LAYERS, *sphere.grid_shape),
            scalars[LOG_PS][0],
            scalars[VORTICITY],
            scalars[DIVERGENCE],
            winds[-2:],
        )

    def tendency(self, air: Air, forcing: Array) -> Array:
        """The explicit terms, with the physics' `forcing` of `air.carried`."""
        sphere, planet = self.sphere, self.planet
        (u, v, temperature, _), (east, north) = air.carried, air.log_ps_gradient
        upslope = u * east + v * north
        outflow = air.divergence + upslope
        lifted = _in_columns(self._lifting, outflow) * np.diff(air.carried, axis=1)
        change = forcing.copy()
        change[:, :-1] += lifted
        change[:, 1:] += lifted
        spin, pushing = air.vorticity + self._coriolis, planet.gas_constant * temperature
        change[0] += spin * v - pushing * east
        change[1] -= spin * u + pushing * north
        change[2:] += air.carried[2:] * air.divergence
        change[2] += planet.kappa * (
            temperature * (upslope - _in_columns(self._omega, outflow))
            + planet.reference_temperature * (upslope - _in_columns(self._omega, upslope))
        )

        def spectral(fields: Array, vector: bool = False) -> Array:
            return sphere.to_spectral(fields.reshape(-1, *sphere.grid_shape), vector)

        force = np.split(spectral(change[:2], vector=True), 2)
        fluxes = (spectral(wind * air.carried[2:], vector=True) for wind in (u, v))
        heat, moisture = np.split(spectral(change[2:]) - sphere.divergence(*fluxes), 2)
        energy = spectral(u * u + v * v) / 2 + self._surface_geopotential
        parts = [
            sphere.curl(*force),
            sphere.divergence(*force) - sphere.laplacian * energy,
            heat,
            spectral(_in_columns(-self._thickness[None], upslope)),
            moisture,
        ]
        return np.concatenate(parts) * sphere.kept

    def implicit(self) -> Array:
        """The tendency of `GRAVITY_WAVES` as one matrix for each degree."""
        planet, size = self.planet, 2 * LAYERS + 1
        # The hydrostatic sum is the adjoint of that for ω, which is what conserves energy.
        hydrostatic = self._omega.T * self._thickness / self._thickness[:, None]
        geopotential = np.c_[hydrostatic, np.full(LAYERS, planet.reference_temperature)]
        laplacian = self.sphere.laplacian.astype(float)[:, None, None]
        matrices = np.zeros((len(laplacian), size, size))
        matrices[:, :LAYERS, LAYERS:] = -laplacian * planet.gas_constant * geopotential
        matrices[:, LAYERS:-1, :LAYERS] = -planet.kappa * planet.reference_temperature * self._omega
        matrices[:, -1, :LAYERS] = -self._thickness
        return matrices


def _in_columns(matrix: Array, fields: Array) -> Array:
    return (single(matrix) @ fields.reshape(LAYERS, -1)).reshape(-1, *fields.shape[1:])
