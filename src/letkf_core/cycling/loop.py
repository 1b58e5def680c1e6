"""The one cycle: forecast, observe, analyse, update."""

import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.cycling.again import Rerun, operator_for
from letkf_core.cycling.function_model import FunctionModel
from letkf_core.cycling.network import Batch, Network
from letkf_core.cycling.reports import Report, Reports
from letkf_core.cycling.state import MOMENTS, Cycle, Diverged, Hook, Run
from letkf_core.errors import InputError, real_array, whole_number
from letkf_core.filters.method import Method
from letkf_core.filters.prepared import Prepared
from letkf_core.geometry.grid import Grid
from letkf_core.models.protocol import Field, Model, lacking_of_a_model
from letkf_core.observations.operator import Predictor


def cycle(
    model: Model | Callable[[Array], Array],
    ensemble: ArrayLike | Cycle,
    observations: Iterable[Any] | Callable[[int], Any],
    *,
    method: str | type | Method = "letkf",
    grid: Grid | None = None,
    fields: Sequence[Field] | None = None,
    operator: Predictor | None = None,
    steps_per_cycle: int = 1,
    asynchronous: bool = False,
    cycles: int | None = None,
    hooks: Sequence[Any] = (),
    first_step: int = 0,
    seed: int = 0,
    run: int = 0,
    threads: int | None = None,
    **options: Any,
) -> Iterator[Cycle]:
    """Forecast and analyse in turn, and yield a `Cycle` after each analysis.

    Args:
        model: A `Model`, or a function that takes the ensemble one step forward.
        ensemble: The states at step 0, `(member, ...)`; or a `Cycle` to go on from.
        observations: One entry for each cycle to come, or with `asynchronous` for each step; or
            a function of the step that returns its entry. An entry is `Observations`, a pair of
            those and their own H, or None.
        method: As for `analyse`.
        grid: For a forecast function, whose ensemble is `(member, ..., *grid.shape)`.
        fields: For a forecast function. By default one variable "x" on the levels 0, 1, ….
        operator: H of `(member, field, *grid.shape)`. By default `observation_operator`.
        steps_per_cycle: Steps of the model between analyses.
        asynchronous: Use the observations of every step, each at its own time: the 4D filter.
        cycles: The number of the last cycle. By default the observations' end.
        hooks: Objects with any of the methods of `Hook`, which are called in this order.
        first_step: What the model's calendar counts at step 0.
        seed: The source of the filter's and the hooks' random numbers.
        run: Repeats with one seed get other numbers by another `run`.
        threads: As for `analyse`.
        options: Those of `analyse`, such as `localization` and `inflation`.

    Raises:
        InputError: For a bad argument, which it names.
        Diverged: When an analysed value turns NaN or infinite.
    """
    if not isinstance(ensemble, Cycle):
        ensemble = Cycle(0, real_array("ensemble", ensemble, keep_float32=True))
    if ensemble.states.ndim < 2:
        raise InputError(f"ensemble must be (member, ...), got shape {ensemble.states.shape}")
    if not isinstance(method, Method):
        method = Method(method, **options)
    elif options:
        raise InputError(f"method has its options already, got {', '.join(options)} too")
    try:
        method.signature.check_members(len(ensemble.states))
    except InputError as error:
        raise InputError(f"the method {method.name} {error}") from None
    if callable(observations) and cycles is None:
        raise InputError("cycles is needed when observations is a function")
    fixed = Run(
        _as_model(model, grid, fields, ensemble.states.shape),
        method,
        whole_number("steps_per_cycle", steps_per_cycle),
        whole_number("first_step", first_step, 0),
        whole_number("seed", seed, 0),
        whole_number("run", run, 0),
    )
    observed_steps = steps_per_cycle if asynchronous else 1
    reports = Reports(observations, fixed.model, operator, keep=observed_steps)
    last = np.inf if cycles is None else whole_number("cycles", cycles)
    return _Loop(fixed, hooks, threads, ensemble).cycles(ensemble, reports, observed_steps, last)


def _as_model(
    model: Any, grid: Grid | None, fields: Sequence[Field] | None, shape: tuple[int, ...]
) -> Model:
    if isinstance(model, type):
        raise InputError(f"model must be an instance, such as {model.__name__}(), not the class")
    if isinstance(model, Model):
        if grid is not None or fields is not None:
            raise InputError("grid and fields are for a forecast function; a Model has its own")
        return model
    if not callable(model):
        raise InputError(f"model is neither a function nor a Model: {lacking_of_a_model(model)}")
    if not isinstance(grid, Grid):
        raise InputError(f"a forecast function needs a Grid as `grid`, got {grid!r}")
    return FunctionModel(model, grid, fields, shape)


class _Loop:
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
        self._windows: dict[tuple[weakref.ref[Network], ...], Network] = {}
        model, values = run.model, run.model.read(start.states)
        if values.shape != (shape := (len(start.states), len(model.fields), *model.grid.shape)):
            raise InputError(
                f"the ensemble's fields must be (member, field, *grid) = {shape}, but the model "
                f"reads them as {values.shape}"
            )
        # Values that are masked from the start, such as land, are no blow-up.
        self._finite = np.count_nonzero(np.isfinite(values[:, run.analysed]))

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
        batches = self._forecast(now, window[:-1])
        now.background = self._read(now, "forecast")
        for hook in self._hooks["after_forecast"]:
            hook(now)
        network, value = window[-1]
        now.observations = self._joined([*batches, network.observe(now.background, value)])
        for hook in self._hooks["before_analysis"]:
            hook(now)
        self._analyse(now, start)
        now.increment = now.result.ensemble - now.background[:, run.analysed]
        for hook in self._hooks["after_analysis"]:
            hook(now)
        now.states = model.update(now.states, now.increment)
        now.analysis = self._read(now, "analysis")
        for hook in self._hooks["after_update"]:
            hook(now)

    def _forecast(self, now: Cycle, earlier: list[Report]) -> list[Batch]:
        """Advance to the analysis time, and observe the steps before it."""
        run, batches = self._run, []
        step = now.step - run.steps_per_cycle
        for network, value in earlier:
            now.states, step = run.forecast(now.states, step), step + 1
            batches.append(network.observe(self._read(now, "forecast"), value))
        now.states = run.forecast(now.states, step, now.step - step)
        return batches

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

    def _analyse(self, now: Cycle, start: Array) -> None:
        run, (network, value, predicted) = self._run, now.observations
        prepared = network.kept(run, lambda: self._prepared(network))
        supplies = {
            "rng": lambda: run.rng("filter", now.number),
            "memory": lambda: now.memory,
            "operator": lambda: operator_for(now),
            "rerun": lambda: Rerun(run, start, now.step - run.steps_per_cycle, network),
        }
        if run.method.traits.linear:
            result = prepared.analyse(now.background, predicted, value, now.options, supplies)
            now.result = replace(result, ensemble=result.ensemble[:, run.analysed])
        else:
            background = now.background[:, run.analysed]
            now.result = prepared.analyse(background, predicted, value, now.options, supplies)
        if "gross_error" in run.method.options:  # So that diagnostics leave out the same ones.
            now.observations = Batch(
                network, np.where(now.result.missing, np.nan, value), predicted
            )

    def _prepared(self, network: Network) -> Prepared:
        run = self._run
        of_fields = run.localization(run.model.fields if run.method.traits.linear else None)
        return Prepared(
            run.method,
            network.observations,
            run.model.grid,
            levels=of_fields["levels"],
            variables=of_fields["variables"],
            threads=self._threads,
            seed=run.seed,
        )
