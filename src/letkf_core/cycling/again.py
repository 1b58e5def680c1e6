"""H and the model, for a filter that applies them again."""

from dataclasses import dataclass, replace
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
        if network.lag.any():
            raise InputError(
                "`operator` cannot predict observations from before the analysis; use `rerun`"
            )
        predicted: Array = network.predict(
            run.model.read(_moved(run, states, background, ensemble))
        )
        return predicted

    return operator


@dataclass(frozen=True, eq=False)
class Rerun:
    """The forecast of this cycle, from another start."""

    _run: Run
    _states: Array
    _step: int
    _network: Network

    @property
    def start(self) -> Array:
        """The analysed fields that the forecast started from, `(member, field, *grid.shape)`."""
        return self._run.model.read(self._states)[:, self._run.analysed].copy()

    def __call__(self, start: Array) -> tuple[Array, Array]:
        """The analysed fields at the analysis, and each observation's prediction at its time."""
        run, network = self._run, self._network
        states = _moved(run, self._states, self.start, start)
        predicted = np.empty((len(states), len(network)))
        for done in range(run.steps_per_cycle):
            states = run.forecast(states, self._step + done)
            if (due := network.lag == run.steps_per_cycle - 1 - done).any():
                predicted[:, due] = network.predict(run.model.read(states))[:, due]
        return run.model.read(states)[:, run.analysed], predicted

    def select(self, index: Array) -> "Rerun":
        return replace(self, _network=self._network.select(index))


def rerun_for(now: Cycle, start: Array | None) -> Rerun:
    """`start` is None if the background is no longer the forecast from there."""
    if start is None:
        raise InputError(
            "`rerun` cannot repeat a hook's change to the forecast; inflate in the solve or after "
            "the analysis"
        )
    return Rerun(now.run, start, now.step - now.run.steps_per_cycle, now.observations.network)


def _moved(run: Run, states: Array, fields: Array, wanted: Array) -> Array:
    """`states` with their analysed `fields` changed to `wanted`."""
    if np.shape(wanted)[1:] != fields.shape[1:]:
        raise InputError(
            f"the filter must pass an ensemble like {fields.shape}, got shape {np.shape(wanted)}"
        )
    if len(wanted) != len(states):  # Such as the mean alone.
        states = np.repeat(states.mean(axis=0, keepdims=True), len(wanted), axis=0)
        fields = run.model.read(states)[:, run.analysed]
    return run.model.update(states, wanted - fields)
