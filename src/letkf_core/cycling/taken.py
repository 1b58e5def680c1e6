"""The observations that a cycle's filter takes, when options thin, average or monitor them."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.cycling.network import Batch, Network
from letkf_core.cycling.state import Cycle
from letkf_core.errors import AnalysisWarning
from letkf_core.observations.quantities import HUMIDITY
from letkf_core.observations.screening import Screening, Selection, warn_of_missing


class Taken(Network):
    """A network whose predictions are means of another's."""

    def __init__(self, given: Network, selection: Selection) -> None:
        observations = selection.observations
        self._given, self._selection = given, selection
        self._first = given.select(selection.first)
        # A superobservation is as early as its earliest part.
        lag = np.zeros(len(observations), given.lag.dtype)
        np.maximum.at(lag, selection.group[selection.used], given.lag[selection.used])
        operator = selection.operator(given.operator)
        super().__init__(observations.with_value(np.full(len(lag), np.nan)), operator, lag)

    def needs(self, lag: int) -> bool:
        return self._given.needs(lag)

    def share(self, ensemble: Array, lag: int) -> Array:
        return self._selection.mean(self._given.share(ensemble, lag))

    def __getattr__(self, name: str) -> Any:
        """What a kind of network knows of each observation, such as its instrument."""
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._first, name)


def screen(now: Cycle, screening: Screening) -> None:
    network, value, predicted = now.given
    network.kept(Screening, partial(_check_names, now, screening))
    grid, monitored = now.run.model.grid, getattr(network, "monitored", None)
    selection = screening.select(network.observations, grid, value, predicted, monitored)
    warn_of_missing(value, predicted)
    taken = Taken(network, selection)
    now.observations = Batch(taken, selection.observations.value, selection.mean(predicted))
    now.selection = selection


def _check_names(now: Cycle, screening: Screening) -> None:
    observed = now.given.network.observations.variable
    known = {*(field.variable for field in now.run.model.fields), *HUMIDITY, *HUMIDITY.values()}
    # A window may lack a variable that an earlier one had.
    known.update(
        now.memory.get("observed variables", ()), () if observed is None else observed.tolist()
    )
    now.memory["observed variables"] = sorted(known)
    if len(now.given.value) and (message := screening.unknown_name(known)):
        warnings.warn(message, AnalysisWarning, stacklevel=1)
