"""The properties that the papers state of their channel, and the same measured in ours."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.diagnostics.patches import level_correlation
from letkf_core.errors import whole_number
from letkf_core.models.qg.channel import QuasiGeostrophic
from letkf_core.models.qg.constants import LAYERS, ROW_WEIGHTS

# Yang et al. (2009), 2.3: the rawinsondes' errors, and their shares of the climate's variability.
ERRORS = {"theta": 0.8, "u": 0.8, "v": 0.5}
ERROR_SHARES = {"theta": 0.20, "u": 0.17, "v": 0.11}
DOUBLING_DAYS = (2.5, 4.0)  # Yang et al. (2009), 2.2.
CORRELATIONS = (0.46, 0.35, 0.47, 0.63)  # Corazza et al. (2007), Table 2, in 7×7 patches.

VARIABILITIES = tuple(f"{variable}_variability" for variable in ERRORS)
NEIGHBOURS = tuple(f"correlation_{level}_{level + 1}" for level in range(1, LAYERS))
PROPERTIES = ("doublings_per_day", *NEIGHBOURS, *VARIABILITIES, "ground_theta_variability")

ERROR_SIZE = 1e-3  # Linear, yet far above the rounding of single precision.
BREEDING_STEPS = 40  # For white noise to turn into the growing error.
SAMPLE_EVERY = 4


def measure(
    model: QuasiGeostrophic, rng: np.random.Generator, spin_up: int, steps: int
) -> dict[str, float]:
    """The `PROPERTIES` over `steps` of one free run. They are NaN if it blows up.

    The error is a bred vector: the gap to a second run, rescaled after every step. A variability
    is the standard deviation in time, as an RMS over the channel and its levels.
    """
    whole_number("spin_up", spin_up, minimum=0)
    whole_number("steps", steps, minimum=2 * SAMPLE_EVERY)
    states = model.initial_state(rng)[None]
    for _ in range(spin_up):
        states = model.advance(states)
    error = model.initial_state(rng)
    doublings, correlations, fields = [], [], []
    for step in range(-BREEDING_STEPS, steps):
        nearby = states + ERROR_SIZE / error.std() * error
        pair = model.advance(np.concatenate([states, nearby]))
        if not np.isfinite(pair).all():
            return dict.fromkeys(PROPERTIES, np.nan)
        # Rounding feeds the levels' means, which would outlive an error that decays.
        states, error = pair[:1], model.constrain(pair[1:] - pair[:1])[0]
        if step >= 0:
            doublings.append(np.log2(error.std() / ERROR_SIZE))
        if step >= 0 and step % SAMPLE_EVERY == 0:
            between = level_correlation(error[1:-1], model.grid, half_width=3).mean(axis=(0, 1))
            correlations.append(np.diagonal(between, 1))
            fields.append(model.read(states)[0].astype(np.float32))
    variance: Array = np.var(fields, axis=0, ddof=1).mean(-1) @ ROW_WEIGHTS
    of = {name: variance[[field.variable == name for field in model.fields]] for name in ERRORS}
    values = [
        np.mean(doublings) * 24 / model.step_hours,
        *np.mean(correlations, axis=0),
        *(np.sqrt(levels.mean()) for levels in of.values()),
        np.sqrt(of["theta"][0]),
    ]
    return dict(zip(PROPERTIES, map(float, values), strict=True))
