"""A hook for twin experiments, in which the truth is known."""

import math

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.cycling.state import Cycle, Diverged, Hook
from letkf_core.diagnostics.scores import error_and_spread
from letkf_core.errors import InputError, real_array


class Scores(Hook):
    """The RMS error of the mean and the RMS spread in each cycle, weighted by area.

    Args:
        truth: The true fields at the steps 0, 1, …, as `(step, field, *grid.shape)`. One field
            needs no axis. Points where it is NaN do not count.
    """

    def __init__(self, truth: ArrayLike) -> None:
        self._truth = real_array("truth", truth, keep_float32=True).view()
        self._truth.flags.writeable = False
        self._scores: dict[str, list[Array]] = {"background": [], "analysis": []}

    @property
    def background_rmse(self) -> Array:
        """`(cycle, field)`, as are the other three."""
        return self._series("background", 0)

    @property
    def background_spread(self) -> Array:
        return self._series("background", 1)

    @property
    def analysis_rmse(self) -> Array:
        return self._series("analysis", 0)

    @property
    def analysis_spread(self) -> Array:
        return self._series("analysis", 1)

    def after_forecast(self, now: Cycle) -> None:
        shape, member = self._truth.shape, now.background.shape[1:]
        if shape[1:] != member and (1, *shape[1:]) != member:
            raise InputError(f"truth must be (step, field, *grid) with {member}, got shape {shape}")
        if now.step >= shape[0]:
            raise InputError(f"truth ends at step {shape[0] - 1}, before step {now.step}")
        self._score(now, "background", now.background)

    def after_update(self, now: Cycle) -> None:
        self._score(now, "analysis", now.analysis)

    def _score(self, now: Cycle, stage: str, ensemble: Array) -> None:
        area = now.run.model.grid.area_weights
        scores = error_and_spread(ensemble, self._truth[now.step], area)
        if not math.isfinite(sum(scores.ravel().tolist())):
            # The cycle itself has seen to it that no analysed value has newly turned NaN.
            masked = np.isnan(ensemble[:, now.run.analysed])
            if masked.any() and not masked.all() and not np.isnan(self._truth[now.step]).any():
                raise InputError("truth must be NaN where the ensemble is masked")
            raise Diverged(now, stage)
        self._keep(now, stage, scores)

    def _keep(self, now: Cycle, stage: str, scores: Array) -> None:
        self._scores[stage].append(scores)

    def _series(self, stage: str, which: int) -> Array:
        return np.array([scores[which] for scores in self._scores[stage]])
