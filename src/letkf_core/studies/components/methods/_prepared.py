"""What the ensemble methods share: one prepared filter for each network that recurs."""

from typing import Any
from weakref import WeakKeyDictionary

from letkf_core.errors import InputError
from letkf_core.filters.result import AnalysisResult
from letkf_core.observations.observations import Observations
from letkf_core.studies.jobs.context import Cycle, Setup
from letkf_core.studies.jobs.instruments import Instruments
from letkf_core.studies.settings.specification import Experiment


def require_ensemble(experiment: Experiment) -> None:
    if experiment.members < 2:
        raise InputError(f"needs at least 2 members, got {experiment.members}")


class PreparedMethod:
    def __init__(self, settings: Any, setup: Setup) -> None:
        self.settings, self.setup = settings, setup
        self._filters: WeakKeyDictionary[Instruments, Any] = WeakKeyDictionary()

    def prepare(self, observations: Observations) -> Any:
        raise NotImplementedError

    def analyse(self, now: Cycle) -> AnalysisResult:
        instruments, value, predicted = now.observations
        prepared = self._filters.get(instruments)
        if prepared is None:
            prepared = self._filters[instruments] = self.prepare(instruments.observations)
        background = now.background[:, self.setup.analysed]
        result: AnalysisResult = prepared.analyse(background, predicted, value, **now.options)
        return result
