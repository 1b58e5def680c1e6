"""Hooks that widen the ensemble, beyond the options `inflation`, `rtps` and `rtpp`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.cycling.state import Cycle, Hook
from letkf_core.errors import InputError, one_of, positive, real_array, require
from letkf_core.filters.adaptive import Smoother, estimate_inflation
from letkf_core.filters.inflation import add_noise, inflate
from letkf_core.filters.options import is_same

__all__ = ["Adaptive", "Additive", "Multiplicative"]


class Multiplicative(Hook):
    """Multiply the covariance by `factor`: a number, or one for each analysed field.

    `stage` is "solve" (where there are observations), "background" (everywhere, before H) or
    "analysis".
    """

    def __init__(self, factor: ArrayLike, stage: str = "solve") -> None:
        values = real_array("factor", factor)
        require("factor", values, (values > 0) & np.isfinite(values), "finite and above zero")
        self._factor = factor
        self._stage = one_of("stage", stage, ("solve", "background", "analysis"))

    def after_forecast(self, now: Cycle) -> None:
        if self._stage == "solve":
            _set_inflation(now, self._factor)
        elif self._stage == "background":
            # Through the model, so that derived fields, and hence H, see the wider ensemble.
            model, before = now.run.model, now.background[:, now.run.analysed]
            now.states = model.update(now.states, self._inflated(now, before) - before)
            now.background = model.read(now.states)

    def after_analysis(self, now: Cycle) -> None:
        if self._stage == "analysis":
            before = now.background[:, now.run.analysed]
            now.increment = self._inflated(now, before + now.increment) - before

    def _inflated(self, now: Cycle, ensemble: Array) -> Array:
        return inflate(ensemble, now.run.per_field("factor", self._factor))


class Additive(Hook):
    """White noise of `std`, a number or one for each analysed field, on the analysis."""

    def __init__(self, std: ArrayLike) -> None:
        self._std = std

    def after_analysis(self, now: Cycle) -> None:
        # Each further hook of this kind in a cycle draws other numbers.
        number, earlier = now.memory.get("additive", (0, 0))
        now.memory["additive"] = now.number, (count := earlier + 1 if number == now.number else 0)
        rng = now.run.rng("additive" + "+" * count, now.number)
        now.increment = add_noise(now.increment, now.run.per_field("std", self._std), rng)


class Adaptive(Hook):
    """Inflation from earlier innovations, with the arguments of `AdaptiveInflation`.

    Each cycle's factor is its `options.inflation`.
    """

    def __init__(
        self,
        initial: float = 1.1,
        limits: tuple[float, float] = (0.9, 1.48),
        limited: str = "estimate",
        growth: float = 1.03,
        variance: float = 0.03,
    ) -> None:
        self._smoother = Smoother(limits, limited, growth)
        self._initial = self._smoother.checked_start(initial)
        self._variance = positive("variance", variance)

    def after_forecast(self, now: Cycle) -> None:
        if "adaptive inflation" not in now.memory:
            now.run.method.require("local_transform", "adaptive inflation")
            factor = np.full((1,) * (now.background.ndim - 1), self._initial)
            now.memory["adaptive inflation"] = factor, self._variance
        _set_inflation(now, now.memory["adaptive inflation"][0])

    def after_update(self, now: Cycle) -> None:
        (factor, variance), run = now.memory["adaptive inflation"], now.run
        network, value, predicted = now.observations
        local, fields = run.local(network), (len(run.analysed_fields),)
        estimate: Array = estimate_inflation(local, local.departures(predicted, value), fields)
        now.memory["adaptive inflation"] = self._smoother.step(factor, variance, estimate)


def _set_inflation(now: Cycle, factor: Any) -> None:
    if not is_same(now.options.inflation, 1.0):
        raise InputError("the inflation of the solve is set twice, by an option or by hooks")
    now.options.inflation = factor
