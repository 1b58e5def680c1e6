"""One assimilation job: every run of every case of an experiment, as one dataset."""

import gc
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from letkf_core import progress
from letkf_core.studies.jobs.context import Setup, TwinCycle
from letkf_core.studies.jobs.twin import cycles, first_cycle
from letkf_core.studies.settings.specification import Experiment
from letkf_core.studies.stores.checkpoints import Checkpoint
from letkf_core.studies.stores.records import stack
from letkf_core.studies.stores.store import Stores, field_units, model_coordinates

# A run's hooks and its set-up refer to each other, so only a collection frees its copy of the
# truth. Python seldom starts a full one by itself, and one takes longer than a small run.
COLLECT_AFTER_BYTES = 100_000_000


@dataclass
class _Work:
    finished: list[xr.Dataset] = field(default_factory=list)
    current: TwinCycle | None = None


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
    done = first = uncollected = 0
    for case, run in plan[len(work.finished) :]:
        setup = Setup(cases[case], stores, run, threads)
        now = work.current or first_cycle(setup)
        # The time left takes the later runs to start at the same cycle as this one.
        first = first if work.current else now.number
        later = (cases[other].last_cycle - first for other, _ in plan[len(work.finished) + 1 :])
        total = done + cases[case].last_cycle - now.number + sum(max(0, n) for n in later)
        for now in cycles(setup, now):  # noqa: B020
            work.current, done = now, done + 1
            progress.advance("Cycling", done, total)
            if checkpoint:
                checkpoint.save_if_due(work)
        if now.stop:
            progress.log.warning("case %d, run %d diverged at cycle %d", case, run, now.number)
        work.finished.append(_run_dataset(now, setup))
        work.current, uncollected = None, uncollected + setup.truth.nbytes
        del setup, now
        if uncollected > COLLECT_AFTER_BYTES:
            gc.collect()
            uncollected = 0
    by_case = [stack(work.finished[n : n + runs], "run") for n in range(0, len(plan), runs)]
    return _with_coordinates(stack(by_case, "case"), cases, sweep)


def _run_dataset(now: TwinCycle, setup: Setup) -> xr.Dataset:
    data, model = now.records.dataset(), setup.model
    for stage in ("background", "analysis"):
        if (name := f"{stage} scores") not in data:  # The first forecast blew up.
            data = data if "cycle" in data.dims else data.assign_coords(cycle=[now.number])
            shape = (data.sizes["cycle"], 2, len(model.fields))
            data[name] = (("cycle", "score", "field"), np.full(shape, np.nan))
        for n, score in enumerate(("rmse", "spread")):
            data[f"{stage}_{score}"] = data[name][:, n].assign_attrs(units=field_units(model))
        data = data.drop_vars(name)
    numbers = np.arange(int(data["cycle"][0]), setup.experiment.last_cycle + 1)
    data = data.reindex(cycle=numbers).assign_coords(model_coordinates(model))
    hours = numbers * setup.experiment.steps_per_cycle * model.step_hours
    data["hours"] = ("cycle", hours, {"units": "h"})
    data["diverged_at"] = ((), float(now.number) if now.stop else np.nan, {"units": "cycle"})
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
