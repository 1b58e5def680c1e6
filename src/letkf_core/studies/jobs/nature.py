"""The nature run: the truth that is observed and that analyses are scored against."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from letkf_core import progress
from letkf_core.errors import InputError
from letkf_core.models.protocol import Model
from letkf_core.seeds import stream
from letkf_core.studies.settings.model_choice import build_model
from letkf_core.studies.settings.specification import Nature
from letkf_core.studies.stores.store import field_units, model_coordinates, state_dims

# Runs are held in memory until their truths, counted in float64, fill this much.
BATCH_BYTES = 2_000_000_000


def run_nature(nature: Nature) -> Iterator[xr.Dataset]:
    """The runs, a batch at a time. Step 0 is the end of the spin-up."""
    model = build_model(nature.model)
    run_bytes = 8 * (nature.steps + 1) * len(model.fields) * model.grid.size
    size = max(BATCH_BYTES // run_bytes, 1)
    for first in range(0, nature.runs, size):
        yield _run_together(nature, model, range(nature.runs)[first : first + size])


def _run_together(nature: Nature, model: Model, runs: range) -> xr.Dataset:
    """The runs are advanced as members."""
    states = np.stack([model.initial_state(stream(nature.seed, "nature", run)) for run in runs])
    masked, length = ~np.isfinite(states), nature.spin_up + nature.steps

    def advance(step: int) -> None:
        nonlocal states
        states = model.advance(states, step)
        if not (np.isfinite(states) | masked).all():
            raise InputError(f"the nature run blew up at step {step + 1} of {nature.model}")
        done = runs.start * length + len(runs) * (step + 1)
        progress.advance("Running the model", done, nature.runs * length)

    samples, every = nature.climate.samples, nature.climate.every
    climate = np.empty((len(runs), samples, *states.shape[1:]), states.dtype)
    for step in range(nature.spin_up):
        back, between = divmod(nature.spin_up - step, every)
        if not between and back <= samples:
            climate[:, samples - back] = states
        advance(step)
    initial, first = states, model.read(states)
    truth = np.empty((len(runs), nature.steps + 1, *first.shape[1:]), first.dtype)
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
            "run": np.array(runs),
            "step": steps,
            "hours": ("step", steps * model.step_hours, {"units": "h"}),
            **model_coordinates(model),
        },
    )
