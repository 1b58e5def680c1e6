"""Simulated instruments: what they measure, where and when, and H."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from letkf_core.arrays import Array
from letkf_core.cycling.network import Network, lags
from letkf_core.errors import InputError
from letkf_core.geometry.interpolation import Stencil, point_stencil
from letkf_core.models.protocol import Model
from letkf_core.observations.observations import Observations
from letkf_core.observations.operator import Operator, Part
from letkf_core.observations.quantities import logarithm_part
from letkf_core.seeds import keyed_normals, mix, text_key
from letkf_core.studies.settings.specification import Observing, Sensor


@dataclass(frozen=True, eq=False)
class Instruments(Network):
    """One entry for each observed value. `position` is `(observation, axis)`."""

    model: Model
    group: Array
    position: Array
    field: Array
    error_std: Array  # As the analysis assumes it.
    noise_std: Array  # As it really is.
    bias: Array
    noise_key: Array
    log_floor: Array  # Zero for an instrument that reports the value itself, not its logarithm.
    lag: Array

    @classmethod
    def at(cls, model: Model, sites: Array, sensor: Sensor, group: str) -> "Instruments":
        """Each of the sensor's fields at each of `sites`, `(site, axis)`, site by site."""
        observed = sensor.observed_fields(model)
        field = np.tile(np.array([f for f, _ in observed], dtype=np.intp), len(sites))
        error_std = np.tile([std for _, std in observed], len(sites))
        position = np.repeat(np.asarray(sites, dtype=float), len(observed), axis=0)
        names = [f"{sensor.noise_stream} {f.variable} {float(f.level)}" for f in model.fields]
        key = np.array([text_key(name) for name in names], dtype=np.uint64)[field]
        for axis in position.T:
            key = mix(key, np.rint(axis * 1e6).astype(np.int64))
        count = len(field)
        noise_std, bias = sensor.noise_factor * error_std, np.full(count, sensor.bias)
        floor = np.array([sensor.log_floor.get(f.variable, 0.0) for f in model.fields])[field]
        groups = np.full(count, group)
        lag = np.zeros(count, np.intp)
        return cls(model, groups, position, field, error_std, noise_std, bias, key, floor, lag)

    @classmethod
    def join(cls, model: Model, parts: Sequence["Instruments"]) -> "Instruments":
        parts = parts or [
            cls.at(model, np.empty((0, len(model.grid.shape))), Sensor(errors={}), "")
        ]
        columns = zip(*(part.columns() for part in parts), strict=True)
        return cls(model, *(np.concatenate(column) for column in columns))

    @classmethod
    def window(cls, parts: Sequence["Instruments"]) -> "Instruments":
        return replace(cls.join(parts[0].model, parts), lag=lags(parts))

    def select(self, index: Array) -> "Instruments":
        return Instruments(self.model, *(column[index] for column in self.columns()))

    @cached_property
    def observations(self) -> Observations:  # type: ignore[override]
        """Errors and positions for a prepared analysis. The values are NaN."""
        model = self.model
        levels = [np.nan if field.whole_column else field.level for field in model.fields]
        return Observations(
            np.full(len(self), np.nan),
            self.error_std,
            dict(zip(model.grid.names, self.position.T, strict=True)),
            level=np.array(levels)[self.field],
            variable=np.array([field.variable for field in model.fields])[self.field],
        )

    @cached_property
    def stencil(self) -> Stencil:
        """Linear interpolation, as indices into one member's flattened `(field, *grid)`."""
        index, weight = point_stencil(self.model.grid, self.position)
        if len(outside := np.flatnonzero(np.isnan(weight).any(axis=1))):
            raise InputError(
                f"observations.{self.group[outside[0]]} has a site outside the grid, at "
                f"{self.position[outside[0]].tolist()}"
            )
        return Stencil(index + self.field[:, None] * self.model.grid.size, weight)

    @cached_property
    def operator(self) -> Operator:  # type: ignore[override]
        logs, (index, weight) = self.logarithmic, self.stencil
        plain = np.flatnonzero(self.log_floor == 0)
        parts = [Part(plain, {"": Stencil(index[plain], weight[plain])})]
        if len(logs):
            stencil = Stencil(index[logs], weight[logs])
            parts.append(logarithm_part(logs, {"": stencil}, self.log_floor[logs]))
        return Operator(len(self), parts, size=len(self.model.fields) * self.model.grid.size)

    @cached_property
    def logarithmic(self) -> Array:
        """The indices of the instruments that report a logarithm."""
        return np.flatnonzero(self.log_floor)

    def measure(self, truth: Array, seed: int, run: int, step: int) -> Array:
        """Noisy values. An instrument's noise is the same in every network that has it."""
        return self.measure_steps(truth[None], seed, run, [step])[0]

    def measure_steps(self, truths: Array, seed: int, run: int, steps: Sequence[int]) -> Array:
        """`measure` of the truth at each of the steps, as `(step, observation)`."""
        noise = keyed_normals(self._distinct_keys, seed, run, steps)
        return self.predict(truths) + self.bias + self.noise_std * noise

    @cached_property
    def _distinct_keys(self) -> Array:
        """Two instruments at one place must not share their noise."""
        if len(np.unique(self.noise_key)) == len(self):
            return mix(self.noise_key, 0)
        repeat = pd.Series(self.noise_key).groupby(self.noise_key).cumcount()
        return mix(self.noise_key, repeat.to_numpy())

    def columns(self) -> list[Array]:
        """The constructor's arguments after `model`."""
        return [getattr(self, column.name) for column in fields(self)[1:]]


class Schedule:
    """The fixed network, and which of its instruments report at a step."""

    def __init__(self, observing: Observing, model: Model) -> None:
        self._groups = observing.observations
        parts = [
            Instruments.at(model, group.sites.positions(model), group, name)
            for name, group in self._groups.items()
        ]
        self.instruments = Instruments.join(model, parts)
        self._reporting: dict[tuple[str, ...], tuple[Array, Instruments]] = {}

    def at(self, step: int) -> tuple[Array, Instruments]:
        """Their places in the whole network, and the instruments: one object for each pattern."""
        names = tuple(n for n, g in self._groups.items() if (step - g.offset) % g.every == 0)
        if names not in self._reporting:
            index = np.flatnonzero(np.isin(self.instruments.group, names))
            self._reporting[names] = index, self.instruments.select(index)
        return self._reporting[names]
