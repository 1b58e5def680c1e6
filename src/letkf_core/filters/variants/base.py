"""What the variants share."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array
from letkf_core.filters.inflation import masked_perturbations
from letkf_core.filters.letkf import LETKF
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.localization import Localization
from letkf_core.observations.observations import Observations
from letkf_core.observations.operator import Predictor


class Variant:
    """The arguments are those of `LETKF`."""

    def __init__(
        self,
        observations: Observations,
        grid: Grid,
        *,
        localization: Localization | None = None,
        stride: int = 1,
        vertical: Localization | None = None,
        levels: ArrayLike | None = None,
        variables: ArrayLike | None = None,
        coupling: Mapping[str, Collection[str]] | None = None,
        interpolation: str = "linear",
        threads: int | None = None,
    ) -> None:
        self._selection: dict[str, Any] = {
            "localization": localization,
            "vertical": vertical,
            "levels": levels,
            "variables": variables,
            "coupling": coupling,
        }
        self._observations, self._grid = observations, grid
        self._coarse: dict[str, Any] = {"stride": stride, "interpolation": interpolation}
        self._letkf = LETKF(observations, grid, **self._selection, **self._coarse, threads=threads)

    def _predictions(self, operator: Predictor, ensemble: Array) -> Array:
        predicted = real_array("the predictions of H", operator(ensemble))
        if predicted.shape != (shape := (len(ensemble), len(self._observations))):
            raise InputError(f"H must give (member, observation) = {shape}, got {predicted.shape}")
        return predicted

    def _responses(self, operator: Predictor, centre: Array, perturbations: Array) -> Array:
        """How H varies over `centre + perturbations`. They should have their natural size."""
        predicted = self._predictions(operator, centre + perturbations)
        return np.asarray(predicted - predicted.mean(axis=0))

    def _increments(
        self, perturbations: Array, responses: Array, departure: Array, inflation: ArrayLike
    ) -> tuple[Array, Array]:
        """The LETKF's change to each of `perturbations`, and the observations that it left out.

        Their covariance is the plain sum of their outer products, and their sum is zero.
        """
        size = np.sqrt(len(perturbations) - 1)
        members = size * perturbations
        result = self._letkf.analyse(members, size * responses, departure, inflation=inflation)
        return result.ensemble - members, result.missing

    def _joined_analysis(
        self,
        ensemble: Array,
        predicted: Array,
        value: Array,
        inflation: ArrayLike,
        share: float,
        added: tuple[Array, Array],
    ) -> tuple[Array, Array]:
        """The analysis when the covariance is `share` of the ensemble's, plus that of `added`.

        The kernel turns all perturbations Z into Z - K̃HZ, with the reduced gain K̃ of the whole
        covariance. The first of them are the ensemble's own, so those become X - K̃HX: the gain
        form of Bishop et al. (2017), without forming a gain.
        """
        count, mean = len(ensemble), predicted.mean(axis=0)
        scale = np.sqrt(share / (count - 1))
        perturbations = np.concatenate([scale * masked_perturbations(ensemble), added[0]])
        responses = np.concatenate([scale * (predicted - mean), added[1]])
        changes, missing = self._increments(perturbations, responses, value - mean, inflation)
        shift = changes.mean(axis=0)
        increment = shift + (changes[:count] - shift) / (scale * np.sqrt(len(changes) - 1))
        return updated(ensemble, increment), missing


def updated(ensemble: Array, increment: Array) -> Array:
    """A value that is masked in any member stays as it is in all."""
    known = np.isfinite(ensemble).all(axis=0)
    return (ensemble + np.where(known, increment, 0.0)).astype(ensemble.dtype, copy=False)
