"""One assimilation job: every run of every case of an experiment, as one dataset."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from letkf_core.studies.jobs.context import Cycle, Setup
from letkf_core.studies.jobs.cycle import CycleLoop, first_cycle
from letkf_core.studies.jobs.progress import Progress, log
from letkf_core.studies.settings.specification import Experiment
from letkf_core.studies.stores.checkpoints import Checkpoint
from letkf_core.studies.stores.records import stack
from letkf_core.studies.stores.store import Stores, field_units, model_coordinates


@dataclass
class _Work:
    finished: list[xr.Dataset] = field(default_factory=list)
    current: Cycle | None = None


def assimilate(
    cases: list[Experiment],
    sweep: dict[str, list[Any]],
    stores: Stores,
    checkpoint: Checkpoint | None = None,
    threads: int = 1,
) -> xr.Dataset:
    """`sweep` holds the settings that differ between `cases`; they become coordinates."""
    runs = cases[0].nature.runs
    work = (checkpoint and checkpoint.load()) or _Work()
    plan = [(case, run) for case in range(len(cases)) for run in range(runs)]
    progress = Progress(sum(cases[c].last_cycle for c, _ in plan[len(work.finished) :]), "cycles")
    for case, run in plan[len(work.finished) :]:
        setup = Setup(cases[case], stores, run, threads)
        now = work.current = work.current or first_cycle(setup)
        progress.skip(now.number)
        for _ in CycleLoop(setup).run(now):
            progress.advance()
            if checkpoint:
                checkpoint.save_if_due(work)
        if now.diverged:
            log.warning("case %d, run %d diverged at cycle %d", case, run, now.number)
            progress.skip(cases[case].last_cycle - now.number)
        work.finished.append(_run_dataset(now, setup))
        work.current = None
    by_case = [stack(work.finished[n : n + runs], "run") for n in range(0, len(plan), runs)]
    return _with_coordinates(stack(by_case, "case"), cases, sweep)


def _run_dataset(now: Cycle, setup: Setup) -> xr.Dataset:
    data, model = now.records.dataset(), setup.model
    for stage in ("background", "analysis"):
        if stage not in data:  # The first forecast blew up.
            data = data if "cycle" in data.dims else data.assign_coords(cycle=[now.number])
            shape = (data.sizes["cycle"], 2, len(model.fields))
            data[stage] = (("cycle", "score", "field"), np.full(shape, np.nan))
        for n, score in enumerate(("rmse", "spread")):
            data[f"{stage}_{score}"] = data[stage][:, n].assign_attrs(units=field_units(model))
        data = data.drop_vars(stage)
    cycles = np.arange(int(data["cycle"][0]), setup.experiment.last_cycle + 1)
    data = data.reindex(cycle=cycles).assign_coords(model_coordinates(model))
    hours = cycles * setup.experiment.steps_per_cycle * model.step_hours
    data["hours"] = ("cycle", hours, {"units": "h"})
    data["diverged_at"] = ((), float(now.number) if now.diverged else np.nan, {"units": "cycle"})
    return data


def _with_coordinates(
    data: xr.Dataset, cases: list[Experiment], sweep: dict[str, list[Any]]
) -> xr.Dataset:
    def column(values: list[Any]) -> list[Any]:
        numbers = all(isinstance(value, int | float) for value in values)
        return values if numbers else [str(value) for value in values]

    hours = data["hours"].max("run", keep_attrs=True)
    return data.drop_vars("hours").assign_coords(
        {
            "hours": hours,
            "burn_in": ("case", [case.burn_in for case in cases], {"units": "cycle"}),
            **{key: ("case", column(values)) for key, values in sweep.items()},
        }
    )
