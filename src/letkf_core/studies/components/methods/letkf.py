"""The LETKF as a method of the cycle; without localization, the global ETKF."""

from typing import Literal

from letkf_core.errors import one_of
from letkf_core.filters.letkf import LETKF
from letkf_core.models.protocol import Model
from letkf_core.observations.observations import Observations
from letkf_core.studies.components.methods._local import localization_of
from letkf_core.studies.components.methods._prepared import PreparedMethod, require_ensemble
from letkf_core.studies.settings.sections import Component, Count
from letkf_core.studies.settings.specification import Experiment, field_indices
from letkf_core.studies.settings.taper_settings import Taper


class Settings(Component):
    localization: Taper | None = None
    vertical: Taper | None = None
    coupling: dict[str, list[str]] = {}
    stride: Count = 1
    interpolation: Literal["linear", "cubic"] = "linear"
    square_root: Literal["symmetric", "nonsymmetric"] = "symmetric"

    def check(self, experiment: Experiment, model: Model) -> None:
        require_ensemble(experiment)
        for variable, sources in self.coupling.items():
            one_of("coupling: a key", variable, {f.variable for f in model.fields if f.analysed})
            field_indices(model, sources, f"coupling.{variable}: a variable")


class Method(PreparedMethod):
    settings: Settings

    def prepare(self, observations: Observations) -> LETKF:
        settings = self.settings
        return LETKF(
            observations,
            self.setup.model.grid,
            stride=settings.stride,
            interpolation=settings.interpolation,
            square_root=settings.square_root,
            threads=self.setup.threads,
            **localization_of(self.setup),
        )
