import numpy as np
import pytest
from scipy.integrate import solve_ivp

from letkf_core import InputError, Model
from letkf_core.models.lorenz96 import Lorenz96


def test_converges_at_fourth_order_to_an_independent_integration():
    def tendency(_, x):
        return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 7.6

    start = np.random.default_rng(0).normal(2, 3, 40)
    exact = solve_ivp(tendency, (0, 0.1), start, rtol=1e-12, atol=1e-12).y[:, -1]
    errors = []
    for steps in (8, 16):
        model, states = Lorenz96(forcing=7.6, time_step=0.1 / steps), start[None]
        for step in range(steps):
            states = model.advance(states, step)
        errors.append(np.abs(states[0] - exact).max())
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.15)


def test_meets_the_protocol_and_checks_its_input():
    assert isinstance(Lorenz96(), Model)
    with pytest.raises(InputError, match=r"size .* got 3"):
        Lorenz96(size=3)
    with pytest.raises(InputError, match=r"\(member, 40\)"):
        Lorenz96().advance(np.zeros((2, 39)))
