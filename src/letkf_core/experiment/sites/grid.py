"""Sites on the model's grid."""

import numpy as np

from letkf_core.errors import Array, InputError, one_of
from letkf_core.experiment.settings import Component, Count, Index, Number
from letkf_core.experiment.specification import Experiment
from letkf_core.models.protocol import Model


class Settings(Component):
    """Every n-th point of each axis from index `first`, `within` inclusive coordinate ranges."""

    every: Count = 1
    first: Index = 0
    within: dict[str, tuple[Number, Number]] = {}

    def check(self, experiment: Experiment, model: Model) -> None:
        for axis in self.within:
            one_of("within: an axis", axis, model.grid.names)
        if len(positions(self, model)) == 0:
            raise InputError("selects no grid point")


def positions(settings: Settings, model: Model) -> Array:
    axes = []
    for name, coordinates in model.grid.axes.items():
        low, high = settings.within.get(name, (-np.inf, np.inf))
        chosen = coordinates[settings.first :: settings.every]
        axes.append(chosen[(chosen >= low) & (chosen <= high)])
    return np.stack([along.ravel() for along in np.meshgrid(*axes, indexing="ij")], -1)
