"""One window, from the files of one analysis to those of the next."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from letkf_core.arrays import Array
from letkf_core.cycling.reports import Report as Observed
from letkf_core.cycling.start import cycle
from letkf_core.cycling.state import Cycle
from letkf_core.runs.members.forecasts import Site
from letkf_core.runs.members.job import copy, remove
from letkf_core.runs.output.folder import Folder, member_name
from letkf_core.runs.output.report import Report
from letkf_core.runs.output.tables import cycle_table
from letkf_core.runs.window.impact import NextWindowImpact
from letkf_core.runs.window.model import FileModel
from letkf_core.runs.window.network import Awaited
from letkf_core.runs.window.observation_files import ObservationFiles
from letkf_core.runs.window.stages import Stage, Stages


@dataclass(frozen=True)
class Windows:
    """What all windows of a run share."""

    folder: Folder
    stages: Stages
    observations: ObservationFiles
    report: Report

    def run(self, site: Site, memory: dict[str, Any]) -> tuple[dict[str, Any], pd.DataFrame | None]:
        """Fill the `result` in the site's work. Returns the cycle's memory and its table."""
        plan, number, stages, result = site.plan, site.number, self.stages, site.work / "result"
        steps, model = plan.clock.steps_per_cycle, FileModel(site, stages, self.folder)
        end, whole = number * steps, stages.whole
        network = Awaited(model, whole, plan.assimilation, self.observations, number, end)
        impact = NextWindowImpact()
        hooks = plan.assimilation.hooks(stages.fields, stages.varying)
        (now,) = cycle(
            model,
            Cycle(number - 1, model.stage(end - steps).array, memory),
            [Observed(network, np.empty(0))],
            method=stages.method,
            steps_per_cycle=steps,
            hooks=[impact, *hooks] if plan.settings.impact else hooks,
            seed=plan.settings.seed,
            self_sensitivity=stages.method.traits.local_transform,
        )
        last, background = model.stage(end), model.first[end]
        analysis = last.bounded(now.states)
        last.write(analysis, _members(result / "analysis", last))
        if plan.keep.background:
            _copy(background, result / "background")
        if early := ((stages.method["iau"] or 1) - 1) // 2:  # The next forecast starts there.
            _copy(model.stage(end - early), result / "steps" / f"step_{end - early}")
        for earlier, fields in now.smoothed.items():
            is_final = earlier == number - stages.method["lag"] or number == plan.clock.cycles
            if is_final and plan.keep.keeps(earlier, plan.clock.cycles):
                self._write_smoothed(earlier, earlier * steps, fields, now, site.work)
        table = None
        if network.screened is not None:
            table = cycle_table(now, network.screened, whole, analysis, plan.clock)
            self.report.add_increment(stages, (analysis - background.array).mean(axis=0))
        self.report.add(result, table, impact.verified)
        return now.memory, table

    def _write_smoothed(
        self, number: int, step: int, fields: Array, now: Cycle, work: Path
    ) -> None:
        stage = self.stages.read(self.folder.members(number), step)
        states = stage.array.copy()
        states[:, now.run.analysed] = fields
        remove(partial := work / "smoothed")
        stage.write(stage.bounded(states), _members(partial, stage))
        remove(target := self.folder.cycle(number) / "smoothed")
        partial.rename(target)


def _members(folder: Path, like: Stage) -> list[Path]:
    folder.mkdir(parents=True)
    suffix = ".zarr" if like.snapshot.paths[0].is_dir() else ".nc"
    return [folder / member_name(n, suffix) for n in range(len(like.snapshot.paths))]


def _copy(stage: Stage, folder: Path) -> None:
    for source, target in zip(stage.snapshot.paths, _members(folder, stage), strict=True):
        copy(source, target)
