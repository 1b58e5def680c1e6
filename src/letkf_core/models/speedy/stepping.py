"""The Fortran SPEEDY's time scheme: a semi-implicit leapfrog with Robert's filter."""

from collections.abc import Callable

import numpy as np

from letkf_core.arrays import Array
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
        halfway = start + self.seconds / 2 * tendency
        by_degree = single(halfway[GRAVITY_WAVES].transpose(2, 0, 1))
        halfway[GRAVITY_WAVES] = (self._solve @ by_degree).transpose(1, 2, 0)
        end = (2 * halfway - start) * self._remaining + self._restored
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
        fallen = rain if steps % 2 else 2 * rain
        for step in range(1, steps):
            air = dynamics.on_grid(now)
            if (steps - step) % 2 == 0:
                forcing, rain = physics(air, step)
                fallen = fallen + 2 * rain
            later = self._leap(earlier, dynamics.tendency(air, forcing))
            earlier, now = now + ROBERT_FILTER * (earlier - 2 * now + later), later
        return now, fallen / steps
