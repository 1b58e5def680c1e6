"""The option `lag`: the observations also correct the states of earlier cycles."""

from dataclasses import replace

import numpy as np

from letkf_core.arrays import Array
from letkf_core.cycling.again import moved, window_start
from letkf_core.cycling.state import Cycle
from letkf_core.errors import InputError
from letkf_core.filters.prepared import Prepared, Supplies


def smooth(now: Cycle, begun: Array, prepared: Prepared, supplies: Supplies) -> None:
    """The no-cost smoother: one more solve gives this cycle's weights to all earlier analyses.

    `begun` holds the states that this cycle's forecast began with.
    """
    run, (_, value, predicted), lag = now.run, now.observations, now.run.method["lag"]
    kept = now.memory.get("smoothed", {}).items()
    earlier = {number: fields for number, fields in kept if number >= now.number - lag}
    earlier[now.number - 1] = run.model.read(begun)[:, run.analysed]
    options = replace(now.options, rtps=0.0, rtpp=0.0, self_sensitivity=False, keep_weights=False)
    stack = np.stack(list(earlier.values()), axis=1)
    result = prepared.smooth(stack, predicted, value, options, supplies)
    now.smoothed = now.memory["smoothed"] = dict(zip(earlier, result.swapaxes(0, 1), strict=True))


def move_window(now: Cycle, begun: Array, is_changed: bool) -> None:
    """For a filter that reruns the model. `is_changed` says that a hook altered its analysis."""
    run, lag, (number, states) = now.run, now.run.method["lag"], window_start(now, begun)
    fields = run.model.read(states)[:, run.analysed]
    if (smoothed := now.result.smoothed) is None and not now.result.missing.all():
        raise InputError(f"with a lag, the method {run.method.name} must return `smoothed`")
    now.smoothed = {number: fields.copy() if smoothed is None else smoothed}
    if lag == 1:
        return
    if is_changed or now.options.rtps or now.options.rtpp:
        raise InputError(
            f"with lag {lag} the next window starts from the smoothed states, so a hook's change "
            "to the analysis would be lost; use the option inflation"
        )
    states = moved(run, states, fields, now.smoothed[number])
    if (behind := now.number + 1 - lag - number) > 0:
        states = run.forecast(states, number * run.steps_per_cycle, behind * run.steps_per_cycle)
    now.memory["window"] = now.number, number + max(behind, 0), states
