"""Observations of the nature run by the fixed network."""

import numpy as np
import xarray as xr

from letkf_core import progress
from letkf_core.studies.jobs.instruments import Schedule
from letkf_core.studies.settings.model_choice import build_model
from letkf_core.studies.settings.specification import Observing
from letkf_core.studies.stores.store import Stores


def observe(observing: Observing, stores: Stores) -> xr.Dataset:
    """`value` is NaN at the steps when an instrument does not report."""
    nature, stored = observing.nature, stores.open(observing.nature.key)
    model = build_model(nature.model)
    schedule = Schedule(observing, model)
    network = schedule.instruments
    value = np.full((nature.runs, nature.steps + 1, len(network)), np.nan)
    for run in range(nature.runs):
        truth = stored["truth"][run].to_numpy()
        for step in range(1, nature.steps + 1):
            index, _ = schedule.at(step)
            value[run, step, index] = network.measure(truth[step], nature.seed, run, step)[index]
            progress.advance("Observing", run * nature.steps + step, nature.runs * nature.steps)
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
            **{name: stored[name] for name in ("run", "step", "hours")},
            "observation": np.arange(len(network)),
            **{name: ("observation", column) for name, column in columns.items()},
        },
    )
