"""The option `iau`: incremental analysis updates (Bloom et al. 1996)."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.cycling.state import Cycle, Hook
from letkf_core.errors import InputError


class Incremental(Hook):
    """Adds each increment in equal `parts`, at so many successive steps around its own.

    A cycle's `analysis` stays the whole one. It is the next forecast that goes back before the
    analysis, and takes up the increment on its way.
    """

    def __init__(self, parts: int, steps_per_cycle: int) -> None:
        if parts > steps_per_cycle:
            raise InputError(f"iau must be at most steps_per_cycle, {steps_per_cycle}, got {parts}")
        self._parts, self._early, self._steps = parts, (parts - 1) // 2, steps_per_cycle
        self._part: Array | None = None

    def before_forecast(self, now: Cycle) -> None:
        run, self._part = now.run, None
        key, states, part = now.memory.get("iau", (None, None, None))
        if key != (now.number - 1, self._parts):
            return
        now.states, self._part = run.model.update(states, part), part
        for step in range(now.reached - self._early, now.reached):
            now.states = run.model.update(run.forecast(now.states, step), part)

    def after_step(self, now: Cycle) -> None:
        run, left = now.run, now.step - now.reached
        if self._part is not None and self._steps - left < self._parts - self._early:
            now.states = run.model.update(now.states, self._part)
        if left == self._early:
            self._earlier_states = now.states
        if left == 0:  # Before other hooks change it, so that their changes are spread too.
            self._forecast = run.model.read(now.states)[:, run.analysed]

    def after_update(self, now: Cycle) -> None:
        increment = now.analysis[:, now.run.analysed] - self._forecast
        part = np.where(np.isfinite(increment), increment / self._parts, 0)
        now.memory["iau"] = (now.number, self._parts), self._earlier_states, part
