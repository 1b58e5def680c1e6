"""One run of an experiment: the public `cycle`, with the truth and the scores as hooks."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.cycling.reports import Report
from letkf_core.cycling.scores import Scores
from letkf_core.cycling.start import cycle
from letkf_core.cycling.state import Diverged, Hook
from letkf_core.diagnostics.scores import error_and_spread
from letkf_core.studies.jobs.context import Setup, TwinCycle
from letkf_core.studies.settings.specification import HOOK_SECTIONS, Divergence, field_indices
from letkf_core.studies.stores.store import field_units


def first_cycle(setup: Setup) -> TwinCycle:
    return TwinCycle(*setup.experiment.start.initial_states(setup))


def cycles(setup: Setup, start: TwinCycle) -> Iterator[Any]:
    """To the last cycle, or to the one that diverges, which has `stop` set."""
    experiment, truth = setup.experiment, _Truth(setup)
    sections = [getattr(experiment, section) for section in HOOK_SECTIONS]
    hooks = [truth, *(entry.hook(setup) for section in sections for entry in section.values())]
    if experiment.divergence is not None:
        hooks.append(_Watch(experiment.divergence, setup, truth))

    def reported(step: int) -> Report:
        index, instruments = setup.schedule.at(step)
        return Report(instruments, setup.values[step][index])

    try:
        yield from cycle(
            setup.model,
            start,
            reported,
            method=experiment.method.method(setup),
            steps_per_cycle=experiment.steps_per_cycle,
            asynchronous=experiment.asynchronous,
            cycles=experiment.last_cycle,
            hooks=hooks,
            first_step=experiment.nature.spin_up,
            seed=experiment.nature.seed,
            run=setup.run,
            threads=setup.threads,
        )
    except Diverged as blow_up:
        blow_up.cycle.stop = True
        yield blow_up.cycle


class _Truth(Scores):
    """Shows the truth to the other hooks, and records the scores."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup.truth)
        self._burn_in, self._units = setup.experiment.burn_in, field_units(setup.model)

    def after_forecast(self, now: Any) -> None:
        now.truth, now.scored = self._truth[now.step], now.number > self._burn_in
        super().after_forecast(now)

    def after_analysis(self, now: TwinCycle) -> None:
        if now.result.iterations is not None:
            now.records.add("iterations", now.number, now.result.iterations)

    def after_update(self, now: Any) -> None:
        super().after_update(now)
        if (number := now.number - now.run.method["lag"]) in now.smoothed and number > 0:
            run = now.run
            truth = self._truth[number * run.steps_per_cycle][run.analysed]
            scores = np.full((2, len(run.model.fields)), np.nan)
            area = run.model.grid.area_weights
            scores[:, run.analysed] = error_and_spread(now.smoothed[number], truth, area)
            for name, score in zip(("rmse", "spread"), scores, strict=True):
                now.records.add(f"smoothed_{name}", number, score, ("field",), self._units)

    def _keep(self, now: Any, stage: str, scores: Array) -> None:
        now.records.add(f"{stage} scores", now.number, scores, ("score", "field"))
        self.errors = scores[0]


class _Watch(Hook):
    """Ends a run that has lost the truth."""

    def __init__(self, limit: Divergence, setup: Setup, truth: _Truth) -> None:
        self._limit, self._truth = limit, truth
        variable = limit.variable or setup.analysed_fields[0].variable
        self._watched = field_indices(setup.model, [variable])

    def after_update(self, now: TwinCycle) -> None:
        limit, errors = self._limit, self._truth.errors.tolist()
        recent = now.memory.setdefault("recent errors", deque(maxlen=limit.cycles))
        recent.append(sum(errors[field] for field in self._watched) / len(self._watched))
        if len(recent) == limit.cycles and sum(recent) > limit.rmse * limit.cycles:
            now.stop = True
