"""An ensemble around one state."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.studies.jobs.context import Setup
from letkf_core.studies.settings.field_values import PerField, per_field


def perturbed(state: Array, std: PerField, setup: Setup, centred: bool) -> Array:
    """Members that differ from `state` by white noise in the analysed fields."""
    model, members = setup.model, setup.experiment.members
    shape = (members, len(setup.analysed_fields), *model.grid.shape)
    noise = per_field("std", std, model, 0.0) * setup.rng("start").standard_normal(shape)
    if centred:
        noise -= noise.mean(axis=0)
    return model.update(np.repeat(state[None], members, axis=0), noise)
