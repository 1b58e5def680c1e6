"""The LETKF on a coarse grid, with each member's increment interpolated from there."""

from dataclasses import replace

from letkf_core.filters.increments import IncrementInterpolation
from letkf_core.filters.result import AnalysisResult
from letkf_core.geometry.grid import Grid
from letkf_core.models.protocol import Model
from letkf_core.studies.components.methods import letkf
from letkf_core.studies.jobs.context import Cycle, Setup
from letkf_core.studies.settings.specification import Experiment


class Settings(letkf.Settings):
    """The coarse grid is that of `stride`, or, if `staggered`, one colour of a chessboard."""

    staggered: bool = False

    def check(self, experiment: Experiment, model: Model) -> None:
        super().check(experiment, model)
        _scheme(self, model.grid)


class Method(letkf.Method):
    def __init__(self, settings: Settings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._interpolate = _scheme(settings, setup.model.grid)

    def analyse(self, now: Cycle) -> AnalysisResult:
        result, background = super().analyse(now), now.background[:, self.setup.analysed]
        increments = self._interpolate(result.ensemble - background)
        return replace(result, ensemble=background + increments)


def _scheme(settings: Settings, grid: Grid) -> IncrementInterpolation:
    return IncrementInterpolation(
        grid, settings.stride, staggered=settings.staggered, interpolation=settings.interpolation
    )
