"""SPEEDY with the Fortran model's time scheme, diffusion and drags, around jcm's physics."""

import functools
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Literal

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of, positive
from letkf_core.models.speedy import cache
from letkf_core.models.speedy.diffusion import fortran_diffusion, jcm_diffusion
from letkf_core.models.speedy.dynamics import Air, Dynamics
from letkf_core.models.speedy.fields import Fields
from letkf_core.models.speedy.model import LATITUDES, Speedy
from letkf_core.models.speedy.sphere import Sphere
from letkf_core.models.speedy.stepping import Leapfrog, Physics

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
        states = self._checked(states)
        advanced, physics = np.empty_like(states), self._physics(step)
        steps = 60 * self.step_hours // self.time_step_minutes
        with np.errstate(over="ignore", invalid="ignore"):  # A blow-up is a result.
            for state, result in zip(states, advanced, strict=True):
                spectral, rain = self._fields.parts(result)
                spectral[:], rain[:] = self._scheme.run(
                    self._fields.parts(state)[0], steps, physics
                )
        return advanced

    def read(self, states: Array) -> Array:
        states = self._checked(states)
        values = np.empty((len(states), len(self.fields), *self.grid.shape), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            for state, out in zip(states, values, strict=True):
                self._fields.read(state, out)
        return values

    def _updated(self, state: Array, change: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            return self._fields.updated(state, change)

    def _physics(self, step: int) -> Physics:
        """For one member after another. A call overwrites what the one before returned."""
        compiled, seconds, fields = self._compiled, 60 * self.time_step_minutes, self._fields
        days, start = self._clock(step)
        forcing, rain, held = map(fields.sphere.empty, compiled.with_sun.rows[-3:])
        settings = fields.sphere.empty(3)
        settings[:] = np.reshape([2 * seconds, self.sea_drag, self.surface_wind], (3, 1, 1))
        schemes = cycle([compiled.with_sun])

        @functools.cache
        def shared(number: int) -> Array:
            later_days, time = divmod(start + number * seconds, DAY)
            return np.asarray(compiled.shared(np.int32(days + later_days), np.int32(time)))

        def physics(air: Air, number: int) -> tuple[Array, Array]:
            nonlocal schemes
            if number == 0:  # Shortwave radiation is computed at every second call.
                held[:], schemes = 0, cycle([compiled.with_sun, compiled.without_sun])
            given = air.carried.reshape(forcing.shape), air.log_ps[None], fields.height
            next(schemes)(*given, shared(number), settings, held, forcing, rain, held)
            return forcing.reshape(air.carried.shape), rain

        return physics

    @property
    def _compiled(self) -> cache.CompiledPhysics:
        return cache.load_physics(self.truncation)

    @cached_property
    def _fields(self) -> Fields:
        planet = self._compiled.planet
        sphere = Sphere(self.truncation, LATITUDES[self.truncation], planet.radius)
        return Fields(sphere, planet, self._compiled.diagnosed)

    @cached_property
    def _scheme(self) -> Leapfrog:
        dynamics = Dynamics(self._fields.sphere, self._compiled.planet)
        if self.diffusion == "fortran":
            diffusion = fortran_diffusion(dynamics, self._compiled.surface_temperature)
        else:
            diffusion = jcm_diffusion(dynamics)
        diffusion = diffusion._replace(rate=self.diffusion_factor * diffusion.rate)
        return Leapfrog(dynamics, diffusion, 60 * self.time_step_minutes)
