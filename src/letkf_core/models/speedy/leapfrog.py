"""SPEEDY with the Fortran model's time scheme, diffusion and drags, around jcm's physics."""

from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Literal

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of, positive
from letkf_core.models.speedy import cache
from letkf_core.models.speedy.diffusion import fortran_diffusion, jcm_diffusion
from letkf_core.models.speedy.dynamics import HUMIDITY, Air, Dynamics
from letkf_core.models.speedy.model import LATITUDES, Speedy
from letkf_core.models.speedy.sphere import Sphere
from letkf_core.models.speedy.stepping import Leapfrog

DAY = 86400
# Each `advance` starts the leapfrog afresh. With fewer time steps than this after each start, T21
# blows up within two months, with time steps of 30 minutes as of 60.
FEWEST_TIME_STEPS = 3


@dataclass(frozen=True)
class LeapfrogSpeedy(Speedy):
    """`speedy` with the time scheme, diffusion and drags of the Fortran SPEEDY.

    Args:
        diffusion: "fortran", which includes the top level's own diffusion and drag, or "jcm".
        diffusion_factor: Multiplies all of its rates.
        sea_drag: The drag coefficient over the sea. jcm's is 0.001.
        surface_wind: The wind at the surface over that of the lowest level. jcm's is 0.95.
    """

    time_step_minutes: int = 40
    diffusion: Literal["fortran", "jcm"] = "fortran"
    diffusion_factor: float = 1.0
    sea_drag: float = 0.0008
    surface_wind: float = 0.6

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("diffusion", self.diffusion, ("fortran", "jcm"))
        for name in ("diffusion_factor", "sea_drag", "surface_wind"):
            positive(name, getattr(self, name))
        if self.time_step_minutes > (longest := 60 * self.step_hours // FEWEST_TIME_STEPS):
            raise InputError(
                f"time_step_minutes must be at most {longest} with step_hours {self.step_hours}, "
                f"or the model blows up; got {self.time_step_minutes}"
            )

    def advance(self, states: Array, step: int) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):  # A blow-up is a result.
            return np.stack([self._advance(state, step) for state in self._checked(states)])

    def _advance(self, state: Array, step: int) -> Array:
        compiled, seconds = self._compiled, 60 * self.time_step_minutes
        held, (days, start) = compiled.held, self._clock(step)
        sunlight = cycle([True, False])  # Shortwave radiation is computed at every second call.
        constants = np.array([2 * seconds, self.sea_drag, self.surface_wind], np.float32)

        def physics(air: Air, number: int) -> tuple[Array, Array]:
            nonlocal held
            later_days, time = divmod(start + number * seconds, DAY)
            clock = np.array([days + later_days, time, next(sunlight)], np.int32)
            forcing, rain, held = compiled.physics(air.carried, air.log_ps, held, clock, constants)
            return np.stack(forcing), np.stack(rain)

        spectral = state[: -2 * self.grid.size].reshape(HUMIDITY.stop, 2 * self.truncation + 1, -1)
        steps = 60 * self.step_hours // self.time_step_minutes
        return np.concatenate(self._scheme.run(spectral, steps, physics), axis=None)

    @property
    def _compiled(self) -> cache.CompiledPhysics:
        return cache.load_physics(self.truncation)

    @cached_property
    def _scheme(self) -> Leapfrog:
        planet = self._compiled.planet
        dynamics = Dynamics(
            Sphere(self.truncation, LATITUDES[self.truncation], planet.radius), planet
        )
        if self.diffusion == "fortran":
            diffusion = fortran_diffusion(dynamics, self._compiled.surface_temperature)
        else:
            diffusion = jcm_diffusion(dynamics)
        diffusion = diffusion._replace(rate=self.diffusion_factor * diffusion.rate)
        return Leapfrog(dynamics, diffusion, 60 * self.time_step_minutes)
