"""The Kalman gain form and seeded problems for it, written without the library's algebra."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import sqrtm

from letkf_core import Grid, Observations


class Problem(NamedTuple):
    ensemble: np.ndarray
    predicted: np.ndarray
    observations: Observations
    grid: Grid


def flat_problem(seed=0, members=8, count=25, fields=(3,), shape=(6, 9), **extra):
    """Periodic in x. H is a random matrix; some observations share a position."""
    rng = np.random.default_rng(seed)
    ny, nx = shape
    grid = Grid.cartesian({"y": np.arange(ny), "x": np.arange(nx)}, period={"x": nx})
    ensemble = rng.normal(3, 1, (members, *fields, ny, nx))
    states = ensemble.reshape(members, -1)
    predicted = states @ rng.normal(size=(states.shape[1], count)) / np.sqrt(states.shape[1])
    site = np.minimum(np.arange(count), max(count - 7, 0))
    position = {"y": rng.uniform(0, ny - 1, count)[site], "x": rng.uniform(0, nx, count)[site]}
    value = predicted.mean(0) + rng.normal(size=count)
    errors = extra.pop("error_std", rng.uniform(0.4, 1.5, count))
    return Problem(ensemble, predicted, Observations(value, errors, position, **extra), grid)


def flat_gaps(problem):
    """|Δy| and |Δx| as (y, x, observation)."""
    ny, nx = problem.grid.shape
    y, x = np.meshgrid(np.arange(ny), np.arange(nx), indexing="ij")
    dx = np.abs(x[..., None] - problem.observations.position["x"]) % nx
    return np.abs(y[..., None] - problem.observations.position["y"]), np.minimum(dx, nx - dx)


def gain_form(members, predicted, value, r, inflation=1.0):
    """The analysis of `members`, (member, n): K = PHᵀ(HPHᵀ + R)⁻¹ and the symmetric root."""
    k = len(members)
    x = np.sqrt(inflation / (k - 1)) * (members - members.mean(0)).T
    y = np.sqrt(inflation / (k - 1)) * (predicted - predicted.mean(0)).T
    inverse = np.linalg.inv(y @ y.T + r)
    mean = members.mean(0) + x @ y.T @ inverse @ (value - predicted.mean(0))
    return mean + np.sqrt(k - 1) * (x @ sqrtm(np.eye(k) - y.T @ inverse @ y).real).T


def local_gain_form(problem, taper, inflation=1.0, correlation=None):
    """`taper` broadcasts to (*member shape, observation), and `inflation` to a member."""
    ensemble, predicted, observations, _ = problem
    shape = ensemble.shape[1:]
    taper = np.broadcast_to(taper, (*shape, len(observations)))
    inflation = np.broadcast_to(inflation, shape)
    correlation = np.eye(len(observations)) if correlation is None else correlation
    analysis = ensemble.copy()
    for at in np.ndindex(shape):
        near = taper[at] > 0
        if near.any():
            std = observations.error_std[near] / np.sqrt(taper[at][near])
            analysis[:, *at] = gain_form(
                ensemble[:, *at, None],
                predicted[:, near],
                observations.value[near],
                correlation[np.ix_(near, near)] * np.outer(std, std),
                inflation[at],
            )[:, 0]
    return analysis


def gaspari_cohn(distance, radius):
    z = np.maximum(2 * np.abs(distance) / radius, 1e-300)
    near = -(z**5) / 4 + z**4 / 2 + 5 * z**3 / 8 - 5 * z**2 / 3 + 1
    far = z**5 / 12 - z**4 / 2 + 5 * z**3 / 8 + 5 * z**2 / 3 - 5 * z + 4 - 2 / (3 * z)
    return np.where(z <= 1, near, np.where(z < 2, far, 0))


def assert_close(actual, expected, tolerance=1e-10):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)
