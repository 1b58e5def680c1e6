"""A toy with SPEEDY's variables, to test the cycle's global options quickly and without jcm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from letkf_core import Field, Grid

LEVELS = (900.0, 500.0)


@dataclass(frozen=True)
class MoistGlobe:
    """Everything moves east by one point a step."""

    step_hours = 6.0
    fields = (
        *(Field(name, level) for name in ("u", "v", "T", "q") for level in LEVELS),
        Field("ps", 900.0, whole_column=True),
        Field("speed", 900.0, analysed=False),
    )

    @cached_property
    def grid(self):
        return Grid.sphere(lat=np.arange(-82.5, 90, 15), lon=np.arange(0, 360, 15))

    def initial_state(self, rng):
        mean = np.array([0, 0, 0, 0, 285, 255, 6e-3, 1e-3, 980])
        std = np.array([1, 1, 1, 1, 5, 5, 1e-3, 6e-4, 10])
        return mean[:, None, None] + std[:, None, None] * rng.normal(size=(9, *self.grid.shape))

    def advance(self, states, step):
        return np.roll(states, 1, axis=-1)

    def read(self, states):
        return np.concatenate([states, np.hypot(states[:, :1], states[:, 2:3])], axis=1)

    def update(self, states, increment):
        return states + increment


class Doubling(MoistGlobe):
    """Differences in the lowest u double in two days."""

    def advance(self, states, step):
        return super().advance(states, step) * np.r_[2**0.125, [1] * 8][:, None, None]
