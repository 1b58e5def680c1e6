"""Instruments whose errors and places stay the same, and what they report in one cycle."""

import copy
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array
from letkf_core.observations.observations import Observations
from letkf_core.observations.operator import Operator, Predictor, Stacked, selected

Kept = TypeVar("Kept")


class Network:
    """Meeting the same object in a later cycle lets the filter keep its neighbour search.

    Attributes:
        observations: The errors and positions. Their values are NaN.
        operator: H, of all the model's fields.
        lag: For each observation, how many steps before the analysis it is made.
    """

    def __init__(
        self, observations: Observations, operator: Predictor, lag: Array | None = None
    ) -> None:
        self.observations, self.operator = observations, operator
        self.lag = np.zeros(len(observations), np.intp) if lag is None else lag

    def __len__(self) -> int:
        return len(self.lag)

    def predict(self, ensemble: Array) -> Array:
        """H of each member of `(member, field, *grid)`, as `(member, observation)`."""
        predicted = real_array("the predictions of H", self.operator(ensemble))
        if predicted.shape != (shape := (len(ensemble), len(self))):
            raise InputError(f"H must give (member, observation) = {shape}, got {predicted.shape}")
        return predicted

    def needs(self, lag: int) -> bool:
        """Whether a prediction reads the forecast at so many steps before the analysis."""
        return bool((self.lag == lag).any())

    def share(self, ensemble: Array, lag: int) -> Array:
        """What the forecast at that step adds to each prediction."""
        return np.where(self.lag == lag, self.predict(ensemble), 0.0)

    def observe(self, background: Array, value: Array) -> "Batch":
        if not isinstance(self.operator, Operator):
            return Batch(self, value, self.predict(background))
        predicted, fixed = self.operator.of_background(background)
        if fixed.divisor is None:
            return Batch(self, value, predicted)
        return Batch(self.with_operator(fixed), value / fixed.divisor, predicted)

    def with_operator(self, operator: Predictor) -> Self:
        """For an H that depends on the cycle. The copy shares all that is `kept`."""
        other = copy.copy(self)
        vars(other).update(operator=operator, _kept=self._kept, observations=self.observations)
        return other

    def select(self, index: Array) -> "Network":
        return Network(
            self.observations.select(index), selected(self.operator, index), self.lag[index]
        )

    @classmethod
    def window(cls, parts: Sequence[Any]) -> "Network":
        """One network from those of successive steps, of which the last is at the analysis."""
        operator = Stacked([part.operator for part in parts], slice(None))
        return Network(_concatenated([part.observations for part in parts]), operator, lags(parts))

    def kept(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """What `make` gave the first time. It lives as long as this network."""
        if key not in self._kept:
            self._kept[key] = make()
        found: Kept = self._kept[key]
        return found

    @cached_property
    def _kept(self) -> dict[Hashable, Any]:
        return {}


class Batch(NamedTuple):
    """The observations of one analysis, and the background's predictions of them."""

    network: Any
    value: Array
    predicted: Array

    def select(self, which: Array) -> "Batch":
        """Those picked by a mask or by indices."""
        index = np.arange(len(self.value))[which]
        return Batch(self.network.select(index), self.value[index], self.predicted[:, index])


def lags(parts: Sequence[Network]) -> Array:
    return np.arange(len(parts))[::-1].repeat([len(part) for part in parts])


def _concatenated(parts: list[Observations]) -> Observations:
    parts = [part for part in parts if len(part)] or parts[:1]

    def column(name: str, lacking: Any) -> Array | None:
        columns = [getattr(part, name) for part in parts]
        if all(values is None for values in columns):
            return None
        pairs = zip(parts, columns, strict=True)
        return np.concatenate([np.full(len(p), lacking) if c is None else c for p, c in pairs])

    starts = np.cumsum([0, *map(len, parts)])
    return Observations(
        np.concatenate([part.value for part in parts]),
        np.concatenate([part.error_std for part in parts]),
        {axis: np.concatenate([p.position[axis] for p in parts]) for axis in parts[0].position},
        level=column("level", np.nan),
        variable=column("variable", ""),
        correlation=[
            (index + start, matrix)
            for part, start in zip(parts, starts, strict=False)
            for index, matrix in part.correlation
        ],
    )
