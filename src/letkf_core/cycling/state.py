"""What the cycle shows to its hooks and to its caller."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.cycling.network import Batch, Network
from letkf_core.errors import InputError, real_array
from letkf_core.filters.kernel.local_analyses import LocalAnalyses
from letkf_core.filters.method import Method
from letkf_core.filters.options import SHORTHANDS, AnalysisOptions
from letkf_core.filters.result import AnalysisResult
from letkf_core.models.protocol import Field, Model, analysed_index
from letkf_core.observations.screening import Selection
from letkf_core.seeds import stream


class Run:
    """What stays fixed from cycle to cycle. The arguments are those of `cycle`."""

    def __init__(
        self,
        model: Model,
        method: Method,
        steps_per_cycle: int,
        first_step: int,
        seed: int,
        run: int,
    ) -> None:
        self.model, self.method, self.steps_per_cycle = model, method, steps_per_cycle
        self._first_step, self.seed, self._run = first_step, seed, run
        self.analysed = analysed_index(model)
        self._fields = list(model.fields)
        self.analysed_fields = [field for field in self._fields if field.analysed]

    def forecast(self, states: Array, step: int, steps: int = 1) -> Array:
        """`states` at `step`, so many `steps` later."""
        for at in range(step, step + steps):
            states = self.model.advance(states, self._first_step + at)
        return states

    def rng(self, purpose: str, cycle: int = 0) -> np.random.Generator:
        """The same numbers after a restart, whatever else draws any."""
        return stream(self.seed, purpose, self._run, cycle)

    def localization(self, fields: Sequence[Field] | None = None) -> dict[str, Any]:
        """The method's localization as keyword arguments, by default for the analysed fields."""
        for short in sorted(self.method.signature.settings.keys() & SHORTHANDS):
            raise InputError(
                f"a diagnostic must localize as the method {self.method.name} does, so that has "
                f"to take {SHORTHANDS[short]} in place of its own {short}"
            )
        chosen = {name: self.method[name] for name in ("localization", "vertical", "coupling")}
        return chosen | self.described(fields)

    def described(self, fields: Sequence[Field] | None = None) -> dict[str, Any]:
        """A model may have `levels`, `(field, *grid.shape)`, if those vary by column."""
        fields = fields or self.analysed_fields
        levels: Any = [field.level for field in fields]
        if np.ndim(by_column := getattr(self.model, "levels", 0)) > 1:
            place = {id(field): n for n, field in enumerate(self._fields)}
            index = [place[id(f)] if id(f) in place else self._fields.index(f) for f in fields]
            levels = np.asarray(by_column)[index]
            levels = levels.ravel() if levels.size == len(fields) else levels
        return {"levels": levels, "variables": [field.variable for field in fields]}

    def per_field(self, name: str, values: ArrayLike) -> Array:
        """A list has one value for each analysed field; more axes broadcast against a member."""
        array = real_array(name, values)
        return array.reshape(-1, *[1] * len(self.model.grid.shape)) if array.ndim == 1 else array

    def local(self, network: Network) -> LocalAnalyses:
        """Which observations of `network` each point sees."""
        return network.kept(
            (self, LocalAnalyses),
            lambda: LocalAnalyses(
                network.observations, self.model.grid, **self.localization(), keep_search=True
            ),
        )


@dataclass(eq=False)
class Cycle:
    """One cycle. Pickling keeps the first four attributes, which are all that a restart needs.

    Attributes:
        number: Counted from 1.
        states: The model's states: the background until the update, then the analysis.
        memory: What hooks and the filter carry over. Replace an entry; do not change it in place.
        stop: A hook sets it to make this cycle the last.
        run: The model, the method, forecasts and random numbers.
        step: The time of the analysis, in steps of the model.
        reached: The step that the forecast has reached.
        background: The forecast's fields, `(member, field, *grid.shape)`.
        observations: Their `network`, their `value` and the `predicted` ones.
        given: Those before the method's options left any out or averaged them.
        selection: How `observations` follow from `given`, or None if they have the same rows.
        options: This cycle's `inflation`, `rtps`, `rtpp`, `self_sensitivity` and `keep_weights`.
        result: What the filter returned.
        increment: `(member, analysed field, *grid.shape)`.
        analysis: The fields of the updated states, shaped like `background`.
        smoothed: With the option `lag`, earlier cycles' analysed fields by their numbers.
    """

    number: int
    states: Array = field(repr=False)
    memory: dict[str, Any] = field(default_factory=dict, repr=False)
    stop: bool = False

    run: Run = field(init=False, repr=False)
    step: int = field(init=False, repr=False)
    reached: int = field(init=False, repr=False)
    background: Array = field(init=False, repr=False)
    observations: Batch = field(init=False, repr=False)
    given: Batch = field(init=False, repr=False)
    selection: Selection | None = field(init=False, repr=False)
    options: AnalysisOptions = field(init=False, repr=False)
    result: AnalysisResult = field(init=False, repr=False)
    increment: Array = field(init=False, repr=False)
    analysis: Array = field(init=False, repr=False)
    smoothed: dict[int, Array] = field(init=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._saved()

    def following(self) -> Self:
        """The next cycle, as it begins. This one stays as it is."""
        later = type(self)(*self._saved())
        later.number, later.memory, later.stop = self.number + 1, self.memory.copy(), False
        return later

    def _saved(self) -> tuple[Any, ...]:
        return self.number, self.states, self.memory, self.stop


class Hook:
    """An addition to the cycle. Any object with one or more of these methods is a hook."""

    def before_forecast(self, now: Any) -> None:
        """May replace `states`."""

    def after_step(self, now: Any) -> None:
        """May replace `states`, which are at the step `reached`."""

    def after_forecast(self, now: Any) -> None:
        """May replace `states`, and set `options`."""

    def before_analysis(self, now: Any) -> None:
        """May replace `observations`, and set `options`."""

    def after_analysis(self, now: Any) -> None:
        """May replace `increment`, or the `states` that it is added to."""

    def after_update(self, now: Any) -> None:
        """The cycle is complete: record what is wanted."""


MOMENTS = (
    "before_forecast",
    "after_step",
    "after_forecast",
    "before_analysis",
    "after_analysis",
    "after_update",
)


class Diverged(ArithmeticError):
    """The ensemble has blown up. `cycle` is the unfinished one in which it did."""

    def __init__(self, cycle: Cycle, stage: str) -> None:
        super().__init__(cycle, stage)
        self.cycle = cycle

    def __str__(self) -> str:
        return f"the {self.args[1]} of cycle {self.cycle.number} has blown up to NaN or infinity"
