"""H and the model, for a filter that applies them again."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.cycling.network import Network
from letkf_core.cycling.state import Cycle, Run
from letkf_core.errors import InputError


def operator_for(now: Cycle) -> Any:
    """H of analysed fields at the time of the analysis."""
    run, network = now.run, now.observations.network
    if run.method.traits.linear:
        return network.operator
    states, background = now.states, now.background[:, run.analysed]

    def operator(ensemble: Array) -> Array:
        if network.lag.any() and not run.method.traits.static:
            raise InputError(
                "`operator` cannot predict observations from before the analysis; use `rerun`, "
                "as iterative and esmda do when they have a lag, or switch off asynchronous"
            )
        predicted: Array = network.predict(run.model.read(moved(run, states, background, ensemble)))
        return predicted

    return operator


@dataclass(frozen=True, eq=False)
class Rerun:
    """The forecast from step `_first` to the analysis at `_last`, from another start."""

    _run: Run
    _states: Array | None
    _first: int
    _last: int
    _network: Network

    @property
    def start(self) -> Array:
        """The analysed fields that the forecast started from, `(member, field, *grid.shape)`."""
        return self._begun[1].copy()

    def __call__(self, start: Array) -> tuple[Array, Array]:
        """The analysed fields at the analysis, and each observation's prediction at its time."""
        run, network, step = self._run, self._network, self._first
        states = moved(run, *self._begun, start)
        predicted = np.zeros((len(states), len(network)))
        for lag in network.kept(("needed", run.steps_per_cycle), self._needed):
            states, step = run.forecast(states, step, self._last - lag - step), self._last - lag
            predicted += network.share(run.model.read(states), lag)
        states = run.forecast(states, step, self._last - step)
        return run.model.read(states)[:, run.analysed], predicted

    def select(self, index: Array) -> "Rerun":
        return replace(self, _network=self._network.select(index))

    def _needed(self) -> list[int]:
        return list(filter(self._network.needs, range(self._run.steps_per_cycle, -1, -1)))

    @cached_property
    def _begun(self) -> tuple[Array, Array]:
        if self._states is None:
            raise InputError(
                "`rerun` cannot repeat a hook's change to the forecast; inflate in the solve or "
                "after the analysis"
            )
        return self._states, self._run.model.read(self._states)[:, self._run.analysed]


def rerun_for(now: Cycle, begun: Array, is_repeatable: bool) -> Rerun:
    """It `is_repeatable` if the background is still the forecast from the states `begun`."""
    number, states = window_start(now, begun)
    first, network = number * now.run.steps_per_cycle, now.observations.network
    return Rerun(now.run, states if is_repeatable else None, first, now.step, network)


def window_start(now: Cycle, begun: Array) -> tuple[int, Array]:
    """The cycle at which a rerun starts, and its states: `lag` cycles ago, or at least one."""
    kept_at, number, states = now.memory.get("window", (None, None, None))
    is_current = kept_at == now.number - 1 and now.run.method["lag"] > 1
    return (number, states) if is_current else (now.number - 1, begun)


def moved(run: Run, states: Array, fields: Array, wanted: Array) -> Array:
    """`states` with their analysed `fields` changed to `wanted`."""
    if np.shape(wanted)[1:] != fields.shape[1:]:
        raise InputError(
            f"the filter must pass an ensemble like {fields.shape}, got shape {np.shape(wanted)}"
        )
    if len(wanted) != len(states):  # Such as the mean alone.
        states = np.repeat(states.mean(axis=0, keepdims=True), len(wanted), axis=0)
        fields = run.model.read(states)[:, run.analysed]
    change = wanted - fields
    if not np.isfinite(fields).all():  # A state may well be finite where its fields are masked.
        change[~np.isfinite(fields)] = 0
    return run.model.update(states, change)
