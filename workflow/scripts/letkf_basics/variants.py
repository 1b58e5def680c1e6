"""Filters that depart from the paper's text in one way each, to show why a claim differs."""

import numpy as np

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
        self._around = (np.arange(-reach, reach + 1)[:, None] + np.arange(size)) % size

    def analyse(
        self, ensemble: Array, predicted: Array, value: Array, *, inflation: float = 1.0
    ) -> Array:
        weights = self._letkf.analyse(
            ensemble, predicted, value, inflation=inflation, keep_weights=True
        ).weights
        assert weights is not None
        transform = (weights.mean[..., None] + weights.perturbation)[self._around].mean(axis=0)
        mean = ensemble.mean(axis=0)
        return np.asarray(mean + np.einsum("i...x,xij->j...x", ensemble - mean, transform))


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
