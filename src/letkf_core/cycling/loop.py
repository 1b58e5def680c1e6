"""The one cycle: forecast, observe, analyse, update."""

import warnings
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.cycling.again import operator_for, rerun_for
from letkf_core.cycling.lagged import move_window, smooth
from letkf_core.cycling.network import Batch, Network
from letkf_core.cycling.reports import Report, Reports
from letkf_core.cycling.state import MOMENTS, Cycle, Diverged, Hook, Run
from letkf_core.cycling.taken import Taken, screen
from letkf_core.errors import AnalysisWarning, InputError
from letkf_core.filters.prepared import Prepared
from letkf_core.observations.quantities import HUMIDITY


class Loop:
    def __init__(self, run: Run, hooks: Sequence[Any], threads: int | None, start: Cycle) -> None:
        self._run, self._threads = run, threads
        for hook in hooks:
            if isinstance(hook, type) or not any(hasattr(hook, moment) for moment in MOMENTS):
                raise InputError(f"a hook must be an object with any of {MOMENTS}, got {hook!r}")
        self._hooks = {
            moment: [
                getattr(hook, moment)
                for hook in hooks
                if hasattr(hook, moment)
                and getattr(type(hook), moment, None) is not getattr(Hook, moment)
            ]
            for moment in MOMENTS
        }
        self._reruns = bool(run.method["lag"]) and run.method.signature.iterates
        self._smooths = "lag" in run.method.options.keys() - run.method.signature.settings
        self._screens = run.method.screening.changes_network
        self._windows: dict[tuple[weakref.ref[Network], ...], Network] = {}
        model, values = run.model, run.model.read(start.states)
        if values.shape != (shape := (len(start.states), len(model.fields), *model.grid.shape)):
            raise InputError(
                f"the ensemble's fields must be (member, field, *grid) = {shape}, but the model "
                f"reads them as {values.shape}"
            )
        # Values that are masked from the start, such as land, are no blow-up.
        self._finite = int(np.count_nonzero(np.isfinite(values[:, run.analysed])))
        if getattr(model, "gaps_move", False):  # Such a model looks out for blow-ups itself.
            self._finite = 0
        self._is_masked = self._finite < values[:, run.analysed].size

    def cycles(
        self, now: Cycle, reports: Reports, observed_steps: int, last: float
    ) -> Iterator[Cycle]:
        while now.number < last and not now.stop:
            step = (now.number + 1) * self._run.steps_per_cycle
            if (window := reports.at(range(step + 1 - observed_steps, step + 1))) is None:
                if last < np.inf:
                    raise InputError(f"cycles is {last}, but observations end after {now.number}")
                return
            now = now.following()
            now.run, now.step, now.options = self._run, step, self._run.method.per_cycle()
            self._cycle(now, window)
            yield now

    def _cycle(self, now: Cycle, window: list[Report]) -> None:
        run, model, start = self._run, self._run.model, now.states
        now.reached, now.smoothed = now.step - run.steps_per_cycle, {}
        batches, forecast = self._forecast(now, window[:-1])
        now.background = self._read(now, "forecast")
        for hook in self._hooks["after_forecast"]:
            states, background = now.states, now.background
            hook(now)
            if now.states is not states and now.background is background:
                now.background = model.read(now.states)
        network, value = window[-1]
        now.observations = self._joined([*batches, network.observe(now.background, value)])
        for hook in self._hooks["before_analysis"]:
            hook(now)
            if not isinstance(now.observations, Batch):
                raise InputError("a hook must replace observations by their `select` or `_replace`")
        now.given, now.selection = now.observations, None
        if self._screens or getattr(now.given.network, "monitored", None) is not None:
            screen(now, run.method.screening)
        self._analyse(now, start, now.states is forecast)
        before = now.background[:, run.analysed]
        now.increment = now.result.ensemble - before
        states = now.states
        for hook in self._hooks["after_analysis"]:
            hook(now)
            if np.shape(now.increment) != before.shape:
                raise InputError(
                    f"a hook must leave increment {before.shape}, got {np.shape(now.increment)}"
                )
        if self._reruns:
            is_same = np.array_equal(now.increment, now.result.ensemble - before, equal_nan=True)
            move_window(now, start, not is_same or now.states is not states)
        if self._is_masked:  # The model's state may well be finite where its fields are masked.
            now.increment = np.where(np.isfinite(before), now.increment, 0)
        now.states = model.update(now.states, now.increment)
        now.analysis = self._read(now, "analysis")
        for hook in self._hooks["after_update"]:
            hook(now)

    def _forecast(self, now: Cycle, earlier: list[Report]) -> tuple[list[Batch], Array | None]:
        """Advance to the analysis time, and observe the steps before it.

        Also returns the states, unless hooks have made them other than the model's own forecast.
        """
        batches: list[Batch] = []
        run, hooks, made = self._run, self._hooks["after_step"], now.states
        for hook in self._hooks["before_forecast"]:
            hook(now)
        is_plain = now.states is made
        while now.reached < now.step:
            is_observed = len(batches) < len(earlier)
            steps = 1 if hooks or is_observed else now.step - now.reached
            now.states = made = run.forecast(now.states, now.reached, steps)
            now.reached += steps
            for hook in hooks:
                hook(now)
                is_plain &= now.states is made
            if is_observed:
                network, value = earlier[len(batches)]
                batches.append(network.observe(self._read(now, "forecast"), value))
        return batches, made if is_plain else None

    def _read(self, now: Cycle, stage: str) -> Array:
        values = self._run.model.read(now.states)
        if np.count_nonzero(np.isfinite(values[:, self._run.analysed])) < self._finite:
            raise Diverged(now, stage)
        return values

    def _joined(self, batches: list[Batch]) -> Batch:
        if len(batches) == 1:
            return batches[0]
        parts, values, predictions = zip(*batches, strict=True)
        if (key := tuple(map(weakref.ref, parts))) not in self._windows:
            alive = {k: v for k, v in self._windows.items() if all(r() is not None for r in k)}
            self._windows = alive | {key: type(parts[-1]).window(parts)}
        return Batch(self._windows[key], np.concatenate(values), np.hstack(predictions))

    def _analyse(self, now: Cycle, start: Array, is_repeatable: bool) -> None:
        run, (network, value, predicted) = self._run, now.observations
        prepared = network.kept(run, lambda: self._prepared(network))
        supplies = {
            "rng": lambda: run.rng("filter", now.number),
            "memory": lambda: now.memory,
            "operator": lambda: operator_for(now),
            "rerun": lambda: rerun_for(now, start, is_repeatable),
        }
        if run.method.traits.linear:
            result = prepared.analyse(now.background, predicted, value, now.options, supplies)
            now.result = replace(result, ensemble=result.ensemble[:, run.analysed])
        else:
            background = now.background[:, run.analysed]
            now.result = prepared.analyse(background, predicted, value, now.options, supplies)
        if self._smooths:
            smooth(now, start, prepared, supplies)
        if "gross_error" in run.method.options:  # So that diagnostics leave out the same ones.
            now.observations = Batch(
                network, np.where(now.result.missing, np.nan, value), predicted
            )

    def _prepared(self, network: Network) -> Prepared:
        run = self._run
        known = {*(field.variable for field in run.model.fields), *HUMIDITY, *HUMIDITY.values()}
        if run.method["coupling"] and network.observations.variable is not None:
            known.update(network.observations.variable)
        for source in {s for by in (run.method["coupling"] or {}).values() for s in by} - known:
            message = f"coupling names {source!r}, which is neither a field nor observed"
            warnings.warn(message, AnalysisWarning, stacklevel=1)
        return Prepared(
            run.method,
            network.observations,
            run.model.grid,
            threads=self._threads,
            seed=run.seed,
            screened=isinstance(network, Taken),
            **run.described(run.model.fields if run.method.traits.linear else None),
        )
