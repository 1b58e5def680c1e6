"""Filters that depart from the paper's text in one way each, to show why a claim differs."""

import numpy as np
from scipy.sparse import csr_array

from letkf_core import Grid, Observations
from letkf_core.arrays import Array
from letkf_core.filters.letkf import LETKF
from letkf_core.geometry.localization import Localization


class AveragedPatches:
    """On a ring, the mean of the analyses of the patches centred within `reach` of a point."""

    def __init__(
        self,
        observations: Observations,
        grid: Grid,
        *,
        localization: Localization | None = None,
        reach: int = 2,
    ) -> None:
        self._letkf = LETKF(observations, grid, localization=localization, threads=1)
        (size,) = grid.shape
        shifted = [np.roll(np.eye(size), shift, axis=0) for shift in range(-reach, reach + 1)]
        self._average = csr_array(np.mean(shifted, axis=0))

    def analyse(
        self, ensemble: Array, predicted: Array, value: Array, *, inflation: float = 1.0
    ) -> Array:
        weights = self._letkf.analyse(
            ensemble, predicted, value, inflation=inflation, keep_weights=True
        ).weights
        assert weights is not None
        own = weights.mean[..., None] + weights.perturbation  # (point, member, member)
        transform = (self._average @ own.reshape(len(own), -1)).reshape(own.shape)
        mean = ensemble.mean(axis=0)
        by_point = (ensemble - mean).reshape(len(ensemble), -1, len(own)).T
        return np.asarray(mean + (by_point @ transform).T.reshape(ensemble.shape))


class RandomSigns:
    """The global filter with the root UΣ^½, whose columns get a random sign in every cycle."""

    def __init__(self, observations: Observations, grid: Grid) -> None:
        self._error_std = observations.error_std

    def analyse(
        self,
        ensemble: Array,
        predicted: Array,
        value: Array,
        *,
        rng: np.random.Generator,
        inflation: float = 1.0,
    ) -> Array:
        members, expected = len(ensemble), predicted.mean(axis=0)
        y, innovation = (
            (predicted - expected) / self._error_std,
            (value - expected) / self._error_std,
        )
        precisions, u = np.linalg.eigh((members - 1) / inflation * np.eye(members) + y @ y.T)
        weights = u @ (u.T @ (y @ innovation) / precisions)
        root = u * np.sqrt((members - 1) / precisions) * rng.choice([-1, 1], members)
        mean = ensemble.mean(axis=0)
        return np.asarray(mean + np.tensordot(weights + root.T, ensemble - mean, 1))
