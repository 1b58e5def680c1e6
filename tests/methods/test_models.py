"""The small models of the study `methods`, against SciPy's integration of their equations."""

import numpy as np
from kalman import assert_close
from scipy.integrate import solve_ivp

from letkf_core.models.lorenz63 import Lorenz63
from letkf_core.models.lorenz96.extended import Layered, UnknownForcing


def assert_follows(model, tendency, start):
    exact = solve_ivp(
        lambda _, x: tendency(x.reshape(start.shape)).ravel(),
        (0, 20 * model.time_step),
        start.ravel(),
        rtol=1e-12,
        atol=1e-12,
    )
    states = np.stack([0 * start, start])
    for step in range(20):
        states = model.advance(states, step)
    assert_close(states[1].ravel(), exact.y[:, -1], 1e-7)


def advection(x):
    return (np.roll(x, -1, -1) - np.roll(x, 2, -1)) * np.roll(x, 1, -1) - x


def test_lorenz63():
    def tendency(state):
        x, y, z = state
        return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])

    assert_follows(Lorenz63(time_step=1e-3), tendency, np.array([1.5, -4.0, 25.0]))


def test_each_member_and_point_has_its_own_forcing():
    def tendency(state):
        return np.stack([advection(state[0]) + state[1], 0 * state[1]])

    start = np.random.default_rng(0).normal(5, 2, (2, 8))
    assert_follows(UnknownForcing(size=8, time_step=1e-3), tendency, start)


def test_layers_diffuse_and_channels_are_weighted_means():
    def tendency(x):
        mixing = np.diff(np.pad(x, ((1, 1), (0, 0)), "edge"), 2, axis=0)
        return advection(x) + np.array([[8], [7], [6], [5], [4]]) + 0.7 * mixing

    model = Layered(size=8, time_step=1e-3, layers=5, diffusion=0.7, channels=1, width=2)
    start = np.random.default_rng(0).normal(3, 2, (5, 8))
    assert_follows(model, tendency, start)
    weights = np.exp(-np.array([4, 1, 0, 1, 4]) / 8)
    assert model.fields[5].level == 3
    assert_close(model.read(start[None])[0, 5], np.average(start, axis=0, weights=weights))
