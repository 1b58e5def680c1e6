"""The LEKF as a method of the cycle."""

from typing import Literal, cast

from letkf_core.errors import InputError
from letkf_core.filters.lekf import LEKF
from letkf_core.geometry.localization import Box
from letkf_core.models.protocol import Model
from letkf_core.observations.observations import Observations
from letkf_core.studies.components.methods._prepared import PreparedMethod, require_ensemble
from letkf_core.studies.settings.sections import Component
from letkf_core.studies.settings.specification import Experiment
from letkf_core.studies.settings.taper_settings import Taper, build_taper


class Settings(Component):
    localization: Taper
    update: Literal["central", "multi"] = "central"
    basis: Literal["eigenvectors", "members"] = "eigenvectors"

    def check(self, experiment: Experiment, model: Model) -> None:
        require_ensemble(experiment)
        if self.localization.name != "box":
            raise InputError(f"localization.name: must be box, got {self.localization.name!r}")


class Method(PreparedMethod):
    settings: Settings

    def prepare(self, observations: Observations) -> LEKF:
        settings, grid = self.settings, self.setup.model.grid
        patch = cast(Box, build_taper(settings.localization))
        return LEKF(
            observations, grid, localization=patch, update=settings.update, basis=settings.basis
        )
