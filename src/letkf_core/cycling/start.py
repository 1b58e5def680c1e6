"""`cycle`: from the user's arguments to the loop."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.cycling.function_model import FunctionModel
from letkf_core.cycling.incremental import Incremental
from letkf_core.cycling.loop import Loop
from letkf_core.cycling.reports import Reports
from letkf_core.cycling.state import Cycle, Hook, Run
from letkf_core.errors import InputError, real_array, whole_number
from letkf_core.filters.method import Method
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
        options: Those of `analyse`, such as `localization` and `inflation`; `lag` and `iau`.

    Raises:
        InputError: For a bad argument, which it names.
        Diverged: When an analysed value turns NaN or infinite.
    """
    if not isinstance(ensemble, Cycle):
        ensemble = Cycle(0, real_array("ensemble", ensemble, keep_float32=True))
    if ensemble.states.ndim < 2:
        raise InputError(f"ensemble must be (member, ...), got shape {ensemble.states.shape}")
    if not isinstance(hooks, Iterable):
        raise InputError(f"hooks must be a list, got {hooks!r}")
    wanted = [name for name in ("self_sensitivity", "keep_weights") if options.pop(name, False)]
    hooks = [_Asking(wanted), *hooks] if wanted else list(hooks)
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
    if ensemble.memory.setdefault("steps_per_cycle", steps_per_cycle) != steps_per_cycle:
        raise InputError(f"steps_per_cycle must stay {ensemble.memory['steps_per_cycle']}")
    if method["iau"] is not None:
        hooks.insert(0, Incremental(method["iau"], steps_per_cycle))
    observed_steps = steps_per_cycle if asynchronous else 1
    reports = Reports(observations, fixed.model, operator, keep=observed_steps)
    last = np.inf if cycles is None else whole_number("cycles", cycles)
    return Loop(fixed, hooks, threads, ensemble).cycles(ensemble, reports, observed_steps, last)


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


class _Asking(Hook):
    def __init__(self, options: list[str]) -> None:
        self._options = options

    def after_forecast(self, now: Cycle) -> None:
        for name in self._options:
            setattr(now.options, name, True)
