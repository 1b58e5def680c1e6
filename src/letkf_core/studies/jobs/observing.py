"""Observations of the nature run by the fixed network."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from letkf_core import progress
from letkf_core.studies.jobs.instruments import Schedule
from letkf_core.studies.settings.model_choice import build_model
from letkf_core.studies.settings.specification import Observing
from letkf_core.studies.stores.store import Stores

# Runs are held in memory until their values fill this much.
BATCH_BYTES = 250_000_000
# A small network measures many steps in one call, which costs little more than one step.
VALUES_AT_ONCE = 8_000


def observe(observing: Observing, stores: Stores) -> Iterator[xr.Dataset]:
    """The runs, a batch at a time. `value` is NaN at the steps when an instrument is silent."""
    nature = observing.nature
    schedule = Schedule(observing, build_model(nature.model))
    run_bytes = 8 * (nature.steps + 1) * max(len(schedule.instruments), 1)
    size = max(BATCH_BYTES // run_bytes, 1)
    for first in range(0, nature.runs, size):
        yield _of_runs(observing, stores, schedule, range(nature.runs)[first : first + size])


def _of_runs(observing: Observing, stores: Stores, schedule: Schedule, runs: range) -> xr.Dataset:
    nature, stored = observing.nature, stores.open(observing.nature.key)
    network, model = schedule.instruments, schedule.instruments.model
    value = np.full((len(runs), nature.steps + 1, len(network)), np.nan)
    together = max(VALUES_AT_ONCE // max(len(network), 1), 1)
    for run, of_run in zip(runs, value, strict=True):
        truth = stored["truth"][run].to_numpy()
        for first in range(1, nature.steps + 1, together):
            steps = range(first, min(first + together, nature.steps + 1))
            measured = network.measure_steps(truth[first : steps.stop], nature.seed, run, steps)
            for step, row in zip(steps, measured, strict=True):
                index, _ = schedule.at(step)
                of_run[step, index] = row[index]
            done = run * nature.steps + steps[-1]
            progress.advance("Observing", done, nature.runs * nature.steps)
    described = network.observations
    measured_in = np.array([field.units for field in model.fields])[network.field]
    columns = {
        "group": network.group,
        "field_variable": described.variable,
        "field_level": np.array([field.level for field in model.fields])[network.field],
        "field_units": np.where(network.log_floor > 0, "ln(" + measured_in + ")", measured_in),
        **described.position,
    }
    units = {"units": "see field_units"}
    return xr.Dataset(
        {
            "value": (("run", "step", "observation"), value, units),
            "error_std": ("observation", network.error_std, units),
        },
        {
            "run": stored["run"][runs.start : runs.stop],
            **{name: stored[name] for name in ("step", "hours")},
            "observation": np.arange(len(network)),
            **{name: ("observation", column) for name, column in columns.items()},
        },
    )
