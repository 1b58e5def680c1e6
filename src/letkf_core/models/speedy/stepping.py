"""The Fortran SPEEDY's time scheme: a semi-implicit leapfrog with Robert's filter."""

from collections.abc import Callable

import numpy as np

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.models.speedy import products
from letkf_core.models.speedy.diffusion import Diffusion
from letkf_core.models.speedy.dynamics import GRAVITY_WAVES, LOG_PS, Air, Dynamics
from letkf_core.models.speedy.sphere import single

ROBERT_FILTER = 0.05

# From the air at the start of the n-th time step: the forcing of `Air.carried`, and rates of rain.
Physics = Callable[[Air, int], tuple[Array, Array]]


class Leap:
    """Across so many `seconds`, with centred gravity waves, and then diffusion."""

    def __init__(self, dynamics: Dynamics, diffusion: Diffusion, seconds: float) -> None:
        self.seconds, waves = seconds, dynamics.implicit()
        self._solve = single(np.linalg.inv(np.eye(waves.shape[-1]) - seconds / 2 * waves))
        remaining = np.exp(-seconds * diffusion.rate)
        self._remaining, self._restored = (
            single(remaining),
            single((1 - remaining) * diffusion.level),
        )

    def __call__(self, start: Array, tendency: Array) -> Array:
        end = np.empty_like(tendency)
        _halfway(start.ravel(), np.float32(self.seconds / 2), tendency.ravel(), end.ravel())
        _by_degree(self._solve, end[GRAVITY_WAVES])
        _beyond(start.ravel(), self._remaining.ravel(), self._restored.ravel(), end.ravel())
        end[LOG_PS, 0, 0] = start[LOG_PS, 0, 0]  # Both SPEEDYs hold the mean of ln ps fixed.
        return end


class Leapfrog:
    """Each run starts from one time level, so that a state or an analysis is all that it needs."""

    def __init__(self, dynamics: Dynamics, diffusion: Diffusion, seconds: float) -> None:
        self._dynamics = dynamics
        self._half, self._first, self._leap = (
            Leap(dynamics, diffusion, share * seconds) for share in (0.5, 1, 2)
        )

    def run(self, start: Array, steps: int, physics: Physics) -> tuple[Array, Array]:
        """The state after so many time `steps`, and the mean rate of rain.

        Odd and even steps make two chains. Physics damps, which is stable only if it is taken at
        the start of a leap. It is taken from the chain that gives the result, and acts on both.
        """
        dynamics, earlier = self._dynamics, start
        air = dynamics.on_grid(start)
        forcing, rain = physics(air, 0)
        halfway = self._half(start, dynamics.tendency(air, forcing))
        now = self._first(start, dynamics.tendency(dynamics.on_grid(halfway), forcing))
        fallen = (2 - steps % 2) * rain
        for step in range(1, steps):
            air = dynamics.on_grid(now)
            if (steps - step) % 2 == 0:
                forcing, rain = physics(air, step)
                fallen = fallen + 2 * rain
            later = self._leap(earlier, dynamics.tendency(air, forcing))
            _smooth(earlier.ravel(), now.ravel(), later.ravel())
            earlier, now = now, later
        return now, fallen / steps


@compiled()
def _halfway(start: Array, seconds: np.float32, tendency: Array, halfway: Array) -> None:
    for n in range(len(start)):
        halfway[n] = start[n] + seconds * tendency[n]


@compiled(products)
def _by_degree(matrices: Array, fields: Array) -> None:
    """Multiply the fields of each degree by its matrix."""
    count, rows, degrees = fields.shape
    given, solved = np.empty((count, rows), np.float32), np.empty((count, rows), np.float32)
    for degree in range(degrees):
        used = min(max(2 * degree + 1, products.COLUMNS), rows)  # No m exceeds its degree.
        for k in range(count):
            for row in range(used):
                given[k, row] = fields[k, row, degree]
        products.multiply(matrices[degree], given[:, :used], solved[:, :used])
        for k in range(count):
            for row in range(used):
                fields[k, row, degree] = solved[k, row]


@compiled()
def _beyond(start: Array, remaining: Array, restored: Array, halfway: Array) -> None:
    """Go as far again, and diffuse."""
    for n in range(len(start)):
        halfway[n] = (halfway[n] + halfway[n] - start[n]) * remaining[n] + restored[n]


@compiled()
def _smooth(earlier: Array, now: Array, later: Array) -> None:
    for n in range(len(now)):
        now[n] += np.float32(ROBERT_FILTER) * (earlier[n] - now[n] - now[n] + later[n])
