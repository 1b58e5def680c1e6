"""The one cycle: forecast, observe, analyse, update."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from letkf_core.arrays import Array
from letkf_core.diagnostics.scores import error_and_spread
from letkf_core.studies.jobs.context import BaseHook, Batch, Cycle, Setup
from letkf_core.studies.jobs.instruments import Instruments
from letkf_core.studies.settings.specification import HOOK_SECTIONS, field_indices

MOMENTS = ("after_forecast", "before_analysis", "after_analysis", "after_update")


def first_cycle(setup: Setup) -> Cycle:
    start = setup.experiment.start
    return Cycle(*start.module.initial_states(start, setup))


class CycleLoop:
    def __init__(self, setup: Setup) -> None:
        self._setup, experiment = setup, setup.experiment
        self._method = experiment.method.module.Method(experiment.method, setup)
        sections = [getattr(experiment, section) for section in HOOK_SECTIONS]
        hooks = [entry.module.Hook(entry, setup) for part in sections for entry in part.values()]
        self._hooks = {
            moment: [
                getattr(hook, moment)
                for hook in hooks
                if getattr(type(hook), moment) is not getattr(BaseHook, moment)
            ]
            for moment in MOMENTS
        }
        self._windows: dict[tuple[Instruments, ...], Instruments] = {}
        watched = experiment.divergence and experiment.divergence.variable
        self._watched = field_indices(setup.model, [watched or setup.analysed_fields[0].variable])

    def run(self, now: Cycle) -> Iterator[None]:
        """Advance `now` to the last cycle, or to divergence, and yield after each cycle."""
        while now.number < self._setup.experiment.last_cycle and not now.diverged:
            now.number += 1
            now.diverged = not self._cycle(now) or now.diverged  # A hook may end the run too.
            yield

    def _cycle(self, now: Cycle) -> bool:
        setup, model = self._setup, self._setup.model
        now.scored, now.options = now.number > setup.experiment.burn_in, {}
        window = self._forecast(now)
        if self._score(now, "background", now.background) is None:
            return False
        self._call("after_forecast", now)
        now.observations = self._join([*window, self._observe(now.step, now.background)])
        self._call("before_analysis", now)
        now.result = self._method.analyse(now)
        now.increment = now.result.ensemble - now.background[:, setup.analysed]
        self._call("after_analysis", now)
        now.states = model.update(now.states, now.increment)
        now.analysis = model.read(now.states)
        errors = self._score(now, "analysis", now.analysis)
        if errors is None:
            return False
        self._call("after_update", now)
        return not self._has_lost_the_truth(now, errors)

    def _call(self, moment: str, now: Cycle) -> None:
        for hook in self._hooks[moment]:
            hook(now)

    def _forecast(self, now: Cycle) -> list[Batch]:
        """Advance to the analysis time, and return the observations from before it."""
        setup, experiment = self._setup, self._setup.experiment
        now.step = now.number * experiment.steps_per_cycle
        window = []
        for step in range(now.step - experiment.steps_per_cycle, now.step):
            now.states = setup.advance(now.states, step)
            if experiment.asynchronous and step + 1 < now.step:
                window.append(self._observe(step + 1, setup.model.read(now.states)))
        now.truth, now.background = setup.truth[now.step], setup.model.read(now.states)
        return window

    def _observe(self, step: int, ensemble: Array) -> Batch:
        index, instruments = self._setup.schedule.at(step)
        return Batch(instruments, self._setup.values[step][index], instruments.predict(ensemble))

    def _join(self, window: list[Batch]) -> Batch:
        if len(window) == 1:
            return window[0]
        parts, values, predictions = zip(*window, strict=True)
        if parts not in self._windows:  # The same object again lets the method keep its search.
            self._windows[parts] = Instruments.join(self._setup.model, parts)
        return Batch(self._windows[parts], np.concatenate(values), np.hstack(predictions))

    def _score(self, now: Cycle, stage: str, ensemble: Array) -> list[float] | None:
        """Record the scores and return each field's error, or None if the model has blown up."""
        scores = error_and_spread(ensemble, now.truth, self._setup.model.grid.area_weights)
        errors, spreads = scores.tolist()
        if not math.isfinite(sum(errors) + sum(spreads)):
            return None
        now.records.add(stage, now.number, scores, ("score", "field"))
        return list(errors)

    def _has_lost_the_truth(self, now: Cycle, errors: list[float]) -> bool:
        limit = self._setup.experiment.divergence
        if limit is None:
            return False
        recent = now.memory.setdefault("recent errors", deque(maxlen=limit.cycles))
        recent.append(sum(errors[field] for field in self._watched) / len(self._watched))
        return len(recent) == limit.cycles and sum(recent) > limit.rmse * limit.cycles
