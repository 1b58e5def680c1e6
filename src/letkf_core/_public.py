"""The names that `letkf_core` offers."""

from letkf_core.diagnostics.impact import adjoint_impact, efso_impact, ensemble_impact, error_change
from letkf_core.diagnostics.sensitivity import information_content, self_sensitivity
from letkf_core.diagnostics.targeting import Targeting
from letkf_core.errors import AnalysisWarning, InputError
from letkf_core.filters.adaptive import AdaptiveInflation
from letkf_core.filters.analysis import analyse
from letkf_core.filters.inflation import add_noise, inflate
from letkf_core.filters.lekf import LEKF
from letkf_core.filters.letkf import LETKF
from letkf_core.filters.result import AnalysisResult, Weights
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.localization import Box, GaspariCohn, Gaussian
from letkf_core.models.protocol import Field, Model
from letkf_core.observations.observations import Observations

__all__ = [
    "LEKF",
    "LETKF",
    "AdaptiveInflation",
    "AnalysisResult",
    "AnalysisWarning",
    "Box",
    "Field",
    "GaspariCohn",
    "Gaussian",
    "Grid",
    "InputError",
    "Model",
    "Observations",
    "Targeting",
    "Weights",
    "add_noise",
    "adjoint_impact",
    "analyse",
    "efso_impact",
    "ensemble_impact",
    "error_change",
    "inflate",
    "information_content",
    "self_sensitivity",
]
