"""The user's observations, as a network and its values at each step."""

from collections import deque
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.cycling.network import Network
from letkf_core.errors import InputError
from letkf_core.models.protocol import Model
from letkf_core.observations.observations import Observations
from letkf_core.observations.on_fields import observation_operator
from letkf_core.observations.operator import Predictor, as_operator


class Report(NamedTuple):
    network: Network
    value: Array


class Reports:
    """`source` is an iterable or a function of the step, as `cycle` takes them."""

    def __init__(self, source: Any, model: Model, operator: Predictor | None, keep: int) -> None:
        self._model, self._operator = model, operator
        if operator is not None:
            as_operator(operator)
        self._function = source if callable(source) else None
        self._items = None if callable(source) else _iter(source)
        self._recent: deque[tuple[Observations, Any, Network]] = deque(maxlen=keep)
        nothing = Observations([], [], dict.fromkeys(model.grid.names, ()), level=[], variable=[])
        self._nothing = Report(
            Network(nothing, observation_operator(nothing, model.grid, model.fields)), nothing.value
        )

    def at(self, steps: Sequence[int]) -> list[Report] | None:
        """One for each of `steps`, or None if there are no more."""
        if self._function is not None:
            return [self._report(self._function(step), step) for step in steps]
        items = list(islice(self._items or (), len(steps)))
        if 0 < len(items) < len(steps):
            raise InputError(
                f"observations end at step {steps[len(items) - 1]}, within a window; with "
                f"asynchronous, each cycle takes {len(steps)} of them"
            )
        return [self._report(*pair) for pair in zip(items, steps, strict=False)] or None

    def _report(self, item: Any, step: int) -> Report:
        if isinstance(item, Report):
            return item
        if item is None:
            return self._nothing
        is_pair = (
            isinstance(item, tuple) and len(item) == 2 and not isinstance(item[1], Observations)
        )
        observations, operator = item if is_pair else (item, self._operator)
        if not isinstance(observations, Observations):
            raise InputError(
                f"observations must give Observations, a pair of those and H, or None; at step "
                f"{step} there is a {type(item).__name__}"
            )
        for earlier, its_operator, network in self._recent:
            if its_operator is operator and _is_same_network(earlier, observations):
                return Report(network, observations.value)
        try:
            network = self._network(observations, operator)
        except InputError as error:
            raise InputError(f"at step {step}, {error}") from None
        self._recent.appendleft((observations, operator, network))
        return Report(network, observations.value)

    def _network(self, observations: Observations, operator: Any) -> Network:
        model, level = self._model, observations.level
        if operator is None:
            operator = observation_operator(observations, model.grid, model.fields)
        if level is not None and observations.variable is not None:
            columns = [field.variable for field in model.fields if field.whole_column]
            level = np.where(np.isin(observations.variable, columns), np.nan, level)
        # Without values, so that nothing can take those of this cycle for those of a later one.
        described = Observations(
            np.full(len(observations), np.nan),
            observations.error_std,
            observations.position,
            level=level,
            variable=observations.variable,
            correlation=observations.correlation,
        )
        return Network(described, as_operator(operator))


def _iter(source: Any) -> Any:
    try:
        return iter(source)
    except TypeError:
        raise InputError(
            "observations must be an iterable with one entry for each cycle, or a function of "
            f"the step; got a {type(source).__name__}"
        ) from None


def _is_same_network(one: Observations, other: Observations) -> bool:
    if one.error_std is other.error_std:  # As after `with_value`.
        return True
    ours, theirs = _arrays(one), _arrays(other)
    return (
        list(one.position) == list(other.position)
        and len(ours) == len(theirs)
        and all(a.tobytes() == b.tobytes() for a, b in zip(ours, theirs, strict=True))
    )


def _arrays(of: Observations) -> list[Array]:
    optional = [np.empty(0) if column is None else column for column in (of.level, of.variable)]
    blocks = [part for block in of.correlation for part in block]
    return [of.error_std, *of.position.values(), *optional, *blocks]
