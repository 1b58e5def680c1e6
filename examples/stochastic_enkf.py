"""The stochastic EnKF (Burgers et al. 1998), as a filter of your own."""

import numpy as np

from letkf_core import Box, GaspariCohn, Gaussian, Grid, InputError, Observations, distance


class StochasticEnKF:
    """Each member assimilates the observations plus its own draw of their error."""

    def __init__(
        self,
        observations: Observations,
        grid: Grid,
        *,
        localization: GaspariCohn | Gaussian | None = None,
    ) -> None:
        if observations.correlation or isinstance(localization, Box):
            raise InputError("StochasticEnKF needs independent errors, and a round taper")
        self.error_std, self.points = observations.error_std, grid.size
        sites = grid.locate(observations.position)
        taper = localization or np.ones_like
        self.to_grid = taper(distance(grid, grid.points()[:, None], sites))
        self.between_sites = taper(distance(grid, sites[:, None], sites))

    def analyse(
        self,
        ensemble: np.ndarray,
        predicted: np.ndarray,
        value: np.ndarray,
        *,
        rng: np.random.Generator,
        inflation: float = 1.0,
    ) -> np.ndarray:
        k, mean = len(ensemble), ensemble.mean(axis=0)
        x = np.sqrt(inflation) * (ensemble - mean).reshape(k, -1, self.points)
        y = np.sqrt(inflation) * (predicted - predicted.mean(axis=0))
        noise = self.error_std * rng.standard_normal(y.shape)
        departures = value - predicted.mean(axis=0) - y + noise - noise.mean(axis=0)
        pht = self.to_grid * np.tensordot(x, y, (0, 0)) / (k - 1)  # (field, point, observation)
        hpht = self.between_sites * (y.T @ y) / (k - 1)
        increments = pht @ np.linalg.solve(hpht + np.diag(self.error_std**2), departures.T)
        return mean + (x + np.moveaxis(increments, -1, 0)).reshape(ensemble.shape)
