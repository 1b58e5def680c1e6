"""SPEEDY's moist physics (Molteni 2003) on a spectral core, from the package jcm."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError, whole_number
from letkf_core.geometry.grid import Grid
from letkf_core.models.protocol import Field
from letkf_core.models.speedy import cache

# A level is named by 1000 σ, its pressure in hPa where the surface is at 1000 hPa.
LEVELS = (950.0, 835.0, 685.0, 510.0, 340.0, 200.0, 70.0)
LATITUDES = {21: 32, 31: 48}
UNITS = {"u": "m/s", "v": "m/s", "T": "K", "q": "kg/kg"}
FIELDS = (
    *(Field(name, level, units) for name, units in UNITS.items() for level in LEVELS),
    Field("ps", LEVELS[0], "hPa", whole_column=True),
    *(Field("rh", level, analysed=False) for level in LEVELS[:5]),
    Field("z", 500.0, "m", analysed=False),
    Field("convective_rain", LEVELS[0], "mm/day", analysed=False),
    Field("large_scale_rain", LEVELS[0], "mm/day", analysed=False),
)


@dataclass(frozen=True)
class Speedy:
    """A global atmosphere on seven σ levels, with seasons, land and prescribed seas.

    Args:
        truncation: 21 (64×32 points) or 31 (96×48).
        time_step_minutes: The step of the dynamics and the physics.
        step_hours: The time that `advance` covers, and that precipitation is averaged over.
        start: The date of `initial_state`. With the default, 150 days end on 1 January.
        analysed_q_levels: How many levels of q, from the ground, an analysis updates and inflates.
            None means all.
    """

    truncation: int = 21
    time_step_minutes: int = 60
    step_hours: int = 6
    start: datetime.date | str = "1981-08-04"
    analysed_q_levels: int | None = None

    def __post_init__(self) -> None:
        if whole_number("truncation", self.truncation) not in LATITUDES:
            raise InputError(f"truncation must be 21 or 31, got {self.truncation!r}")
        minutes = 60 * whole_number("step_hours", self.step_hours)
        if minutes % whole_number("time_step_minutes", self.time_step_minutes):
            raise InputError(
                f"time_step_minutes must divide step_hours, {minutes} minutes, "
                f"got {self.time_step_minutes}"
            )
        self._clock(0)
        levels = self.analysed_q_levels
        if levels is not None and whole_number("analysed_q_levels", levels, 0) > len(LEVELS):
            raise InputError(f"analysed_q_levels must be at most {len(LEVELS)}, got {levels}")

    @cached_property
    def grid(self) -> Grid:
        rows = LATITUDES[self.truncation]
        sines, _ = np.polynomial.legendre.leggauss(rows)
        return Grid.sphere(lat=np.degrees(np.arcsin(sines)), lon=np.arange(2 * rows) * 180 / rows)

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        left_alone = () if self.analysed_q_levels is None else LEVELS[self.analysed_q_levels :]
        return tuple(
            replace(f, analysed=False) if f.variable == "q" and f.level in left_alone else f
            for f in FIELDS
        )

    def initial_state(self, rng: np.random.Generator) -> Array:
        """A dry, isothermal atmosphere at rest, with 0.01 K of noise."""
        analysed = np.array([field.variable for field in FIELDS if field.analysed])
        noise = rng.normal(0, 0.01, (len(analysed), *self.grid.shape))
        noise[analysed != "T"] = 0
        return np.array(self._updated(self._compiled.rest, noise.astype(np.float32)))

    def advance(self, states: Array, step: int) -> Array:
        # Member by member: faster than a batch, and the truth runs the members' machine code.
        clock = self._clock(step)
        return np.stack([self._compiled.advance(state, *clock) for state in self._checked(states)])

    def read(self, states: Array) -> Array:
        return np.stack([self._compiled.read(state) for state in self._checked(states)])

    def update(self, states: Array, increment: Array) -> Array:
        states, increment = self._checked(states), np.asarray(increment, np.float32)
        pairs = zip(self.fields, FIELDS, strict=True)
        analysed = np.array([field.analysed for field, prognostic in pairs if prognostic.analysed])
        shape = (len(states), int(analysed.sum()), *self.grid.shape)
        if increment.shape != shape:
            raise InputError(f"increment must have shape {shape}, got {increment.shape}")
        updated = np.empty_like(states)
        change = np.zeros((len(analysed), *self.grid.shape), np.float32)
        for member, state in enumerate(states):
            change[analysed] = increment[member]
            updated[member] = self._updated(state, change)
        return updated

    def _updated(self, state: Array, change: Array) -> Array:
        return np.asarray(self._compiled.update(state, change))

    @property
    def _compiled(self) -> Any:
        return cache.load(self.truncation, self.time_step_minutes, self.step_hours)

    def _checked(self, states: Array) -> Array:
        states, size = np.asarray(states, np.float32), len(self._compiled.rest)
        if states.ndim != 2 or states.shape[1] != size:
            raise InputError(f"states must be (member, {size}), got shape {states.shape}")
        return states

    def _clock(self, step: int) -> tuple[np.int32, np.int32]:
        """Days since 1970 and seconds since midnight."""
        try:
            start = datetime.date.fromisoformat(str(self.start))
        except ValueError:
            raise InputError(f"start must be a date like 1981-08-04, got {self.start!r}") from None
        days, hours = divmod(step * self.step_hours, 24)
        return np.int32((start - datetime.date(1970, 1, 1)).days + days), np.int32(3600 * hours)


def land_fraction() -> tuple[Grid, Array]:
    """The land mask that the model is built from, on its own 96×48 grid."""
    import xarray as xr

    with xr.open_dataset(cache.jcm_folder() / "data/bc/t30/clim/terrain.nc") as terrain:
        mask = terrain["lsm"].transpose("lat", "lon")
        return Grid.sphere(lat=mask["lat"].values, lon=mask["lon"].values), mask.values
