"""From the leapfrog's spectral state to the fields that are observed and analysed, and back.

The model's grids are `(level, lon, lat)` from the top, and the fields `(field, lat, lon)` from the
ground. They are those of `from_jcm.compile_fields`, which a test holds them to.
"""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.models.speedy.columns.running import ColumnCode
from letkf_core.models.speedy.dynamics import (
    DIVERGENCE,
    HUMIDITY,
    LOG_PS,
    TEMPERATURE,
    VORTICITY,
    Planet,
)
from letkf_core.models.speedy.grid_terms import LAYERS, Q, T, U, V
from letkf_core.models.speedy.sphere import Sphere

MM_PER_DAY = 86.4  # In one g/(m² s).
_LAYERED = 4 * LAYERS
# The place on the model's side of each field of u, v, T and q.
_UPSIDE_DOWN = np.arange(_LAYERED).reshape(4, LAYERS)[:, ::-1].ravel()


class Fields:
    def __init__(self, sphere: Sphere, planet: Planet, diagnosed: ColumnCode) -> None:
        self.sphere, self.height = sphere, sphere.to_grid(planet.orography[None])
        self._reference, self._diagnosed = planet.reference_temperature, diagnosed
        self._rain_from = HUMIDITY.stop * sphere.shape[0] * sphere.shape[1]

    def parts(self, state: Array) -> tuple[Array, Array]:
        """Views of a flat state's spectral fields, and of its two kinds of rain."""
        spectral = state[: self._rain_from].reshape(-1, *self.sphere.shape)
        return spectral, state[self._rain_from :].reshape(2, *self.sphere.grid_shape)

    def read(self, state: Array, out: Array) -> None:
        sphere, (spectral, rain) = self.sphere, self.parts(state)
        grid, log_ps = sphere.empty(len(out)), sphere.to_grid(spectral[LOG_PS])
        for first, wind in zip(
            (U, V), sphere.winds(spectral[VORTICITY], spectral[DIVERGENCE]), strict=True
        ):
            sphere.to_grid(wind, vector=True, out=grid[first : first + LAYERS])
        sphere.to_grid(spectral[TEMPERATURE], out=grid[T:Q])
        sphere.to_grid(spectral[HUMIDITY], out=grid[Q:_LAYERED])
        self._diagnosed(grid[T:_LAYERED], log_ps, self.height, grid[_LAYERED:-2])
        grid[T:Q] += self._reference
        grid[-2:] = MM_PER_DAY * rain
        _turn(grid, out)

    def updated(self, state: Array, change: Array) -> Array:
        """Only the change goes through the transforms, so zero leaves every bit in place."""
        sphere, state = self.sphere, state.copy()
        spectral, grid = self.parts(state)[0], sphere.empty(len(change))
        _turn(change, grid)
        pressure = 1000 * np.exp(sphere.to_grid(spectral[LOG_PS]))
        grid[-1:] = np.log1p(grid[-1:] / pressure)
        east, north = np.split(sphere.to_spectral(grid[:T], vector=True), 2)
        spectral[VORTICITY] += sphere.kept * sphere.curl(east, north)
        spectral[DIVERGENCE] += sphere.kept * sphere.divergence(east, north)
        scalars = np.split(sphere.to_spectral(grid[T:]), [LAYERS, 2 * LAYERS])
        for part, scalar in zip((TEMPERATURE, HUMIDITY, LOG_PS), scalars, strict=True):
            spectral[part] += scalar
        return state


@compiled()
def _turn(given: Array, out: Array) -> None:
    """Swap the two axes of each field, and turn the levels of u, v, T and q over."""
    for field in range(len(out)):
        source = given[_UPSIDE_DOWN[field] if field < _LAYERED else field]
        for j in range(out.shape[1]):
            for i in range(out.shape[2]):
                out[field, j, i] = source[i, j]
