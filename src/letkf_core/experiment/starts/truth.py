"""Start from the truth plus independent noise for each member."""

from letkf_core.errors import Array
from letkf_core.experiment.context import Setup
from letkf_core.experiment.field_values import PerField, per_field
from letkf_core.experiment.settings import Component
from letkf_core.experiment.specification import Experiment
from letkf_core.experiment.starts._noise import perturbed
from letkf_core.models.protocol import Model


class Settings(Component):
    std: PerField

    def check(self, experiment: Experiment, model: Model) -> None:
        per_field("std", self.std, model, 0.0)


def initial_states(settings: Settings, setup: Setup) -> tuple[int, Array]:
    return 0, perturbed(setup.nature["initial_state"].to_numpy(), settings.std, setup, False)
