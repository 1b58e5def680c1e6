"""The nature run: the truth that is observed and that analyses are scored against."""

import numpy as np
import xarray as xr

from letkf_core import progress
from letkf_core.errors import InputError
from letkf_core.seeds import stream
from letkf_core.studies.settings.model_choice import build_model
from letkf_core.studies.settings.specification import Nature
from letkf_core.studies.stores.store import field_units, model_coordinates, state_dims


def run_nature(nature: Nature) -> xr.Dataset:
    """The runs are advanced together, as members. Step 0 is the end of the spin-up."""
    model = build_model(nature.model)
    starts = [model.initial_state(stream(nature.seed, "nature", run)) for run in range(nature.runs)]
    states = np.stack(starts)
    masked = ~np.isfinite(states)

    def advance(step: int) -> None:
        nonlocal states
        states = model.advance(states, step)
        if not (np.isfinite(states) | masked).all():
            raise InputError(f"the nature run blew up at step {step + 1} of {nature.model}")
        progress.advance("Running the model", step + 1, nature.spin_up + nature.steps)

    samples, every = nature.climate.samples, nature.climate.every
    climate = np.empty((nature.runs, samples, *states.shape[1:]), states.dtype)
    for step in range(nature.spin_up):
        back, between = divmod(nature.spin_up - step, every)
        if not between and back <= samples:
            climate[:, samples - back] = states
        advance(step)
    initial, first = states, model.read(states)
    truth = np.empty((nature.runs, nature.steps + 1, *first.shape[1:]), first.dtype)
    truth[:, 0] = first
    for step in range(nature.steps):
        advance(nature.spin_up + step)
        truth[:, step + 1] = model.read(states)
    steps, dims = np.arange(nature.steps + 1), state_dims(initial[0])
    return xr.Dataset(
        {
            "truth": (
                ("run", "step", "field", *model.grid.names),
                truth,
                {"units": field_units(model)},
            ),
            "initial_state": (("run", *dims), initial),
            "climate_state": (("run", "sample", *dims), climate),
        },
        {
            "run": np.arange(nature.runs),
            "step": steps,
            "hours": ("step", steps * model.step_hours, {"units": "h"}),
            **model_coordinates(model),
        },
    )
