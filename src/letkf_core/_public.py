"""The names that `letkf_core` offers."""

from letkf_core.cycling.impact import Impact
from letkf_core.cycling.scores import Scores
from letkf_core.cycling.start import cycle
from letkf_core.cycling.state import Cycle, Diverged, Hook
from letkf_core.diagnostics.impact import adjoint_impact, efso_impact, ensemble_impact, error_change
from letkf_core.diagnostics.sensitivity import information_content, self_sensitivity
from letkf_core.diagnostics.targeting import Targeting
from letkf_core.errors import AnalysisWarning, InputError
from letkf_core.filters.adaptive import AdaptiveInflation
from letkf_core.filters.analysis import analyse
from letkf_core.filters.inflation import add_noise, inflate
from letkf_core.filters.lekf import LEKF
from letkf_core.filters.letkf import LETKF
from letkf_core.filters.protocol import Filter, Traits
from letkf_core.filters.result import AnalysisResult, Weights
from letkf_core.filters.var3d import Var3D
from letkf_core.geometry.distance import distance
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.localization import Box, GaspariCohn, Gaussian, Step
from letkf_core.geometry.winds import grid_angle, to_east_north, to_grid_axes
from letkf_core.models.protocol import Field, Model
from letkf_core.observations.observations import Observations
from letkf_core.observations.on_fields import observation_operator

__all__ = [
    "LEKF",
    "LETKF",
    "AdaptiveInflation",
    "AnalysisResult",
    "AnalysisWarning",
    "Box",
    "Cycle",
    "Diverged",
    "Field",
    "Filter",
    "GaspariCohn",
    "Gaussian",
    "Grid",
    "Hook",
    "Impact",
    "InputError",
    "Model",
    "Observations",
    "Scores",
    "Step",
    "Targeting",
    "Traits",
    "Var3D",
    "Weights",
    "add_noise",
    "adjoint_impact",
    "analyse",
    "cycle",
    "distance",
    "efso_impact",
    "ensemble_impact",
    "error_change",
    "grid_angle",
    "inflate",
    "information_content",
    "observation_operator",
    "self_sensitivity",
    "to_east_north",
    "to_grid_axes",
]
