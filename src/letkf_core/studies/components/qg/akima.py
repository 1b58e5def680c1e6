"""A method that interpolates as Yang et al. (2009) do, to compare the library's schemes with."""

from dataclasses import replace
from typing import Literal

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of
from letkf_core.filters.increments import IncrementInterpolation
from letkf_core.filters.letkf import LETKF
from letkf_core.filters.protocol import Traits
from letkf_core.filters.result import AnalysisResult
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.localization import Localization
from letkf_core.models.qg.akima import akima_matrix
from letkf_core.observations.observations import Observations


class Akima:
    """The LETKF at the coarse points of `stride` or `staggered`, with Akima's scheme between."""

    traits = Traits(skips_missing=True)

    def __init__(
        self,
        observations: Observations,
        grid: Grid,
        *,
        interpolate: Literal["weights", "increments"],
        localization: Localization | None = None,
        stride: int = 1,
        staggered: bool = False,
        threads: int | None = None,
    ) -> None:
        if grid.spherical or len(grid.shape) != 2 or list(grid.period) != [grid.names[1]]:
            raise InputError("Akima needs a flat grid of two axes, the second one periodic")
        self._weights = one_of("interpolate", interpolate, ("weights", "increments")) == "weights"
        self._known = IncrementInterpolation(grid, stride, staggered=staggered).analysed
        self._matrix = akima_matrix(self._known)
        self._letkf = LETKF(
            observations, grid, localization=localization, stride=stride, threads=threads
        )

    def analyse(
        self, ensemble: Array, predicted: Array, value: Array, *, inflation: float = 1.0
    ) -> AnalysisResult:
        result = self._letkf.analyse(
            ensemble, predicted, value, inflation=inflation, keep_weights=self._weights
        )
        members = len(ensemble)
        background = ensemble.reshape(members, -1, self._known.size).T  # (point, field, member)
        if (weights := result.weights) is None:
            coarse = (result.ensemble - ensemble)[..., self._known]
            analysis = background + self._between(coarse.reshape(members, -1, coarse.shape[-1]).T)
        else:
            coarse = weights.mean[self._known][..., None] + weights.perturbation[self._known]
            mean = background.mean(axis=-1, keepdims=True)
            analysis = mean + np.ascontiguousarray(background - mean) @ self._between(coarse)
        return replace(result, ensemble=analysis.T.reshape(ensemble.shape), weights=None)

    def _between(self, coarse: Array) -> Array:
        """From `(coarse point, ...)` to `(point, ...)`."""
        return (self._matrix @ coarse.reshape(len(coarse), -1)).reshape(-1, *coarse.shape[1:])
