"""A run: the cycles that its folder still lacks, one after another."""

import hashlib
import json
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from letkf_core import progress
from letkf_core.errors import AnalysisWarning, InputError
from letkf_core.health.record import Health
from letkf_core.io.warning import warn
from letkf_core.runs.members.forecasts import MemberFailed, Site
from letkf_core.runs.members.job import remove
from letkf_core.runs.members.pools import pool
from letkf_core.runs.members.snapshots import Reader
from letkf_core.runs.output.first_ensemble import write_members
from letkf_core.runs.output.folder import Folder
from letkf_core.runs.output.report import Report
from letkf_core.runs.settings.plan import FREE_OF_MODEL, Plan
from letkf_core.runs.window.observation_files import ObservationFiles
from letkf_core.runs.window.one_cycle import Windows
from letkf_core.runs.window.stages import Stages

_MOST_REPEATS = 3  # Of one kind of warning. The cycles' logs have them all.

Told = Callable[[int, Any, pd.DataFrame | None], None]


@dataclass(frozen=True)
class Outcome:
    """What `run` returns.

    Attributes:
        folder: The run's output.
        cycles: How many are complete.
        analysis: The files of the last one's members.
        health: The statistics of all of them, which the folder's report.html shows.
    """

    folder: Path
    cycles: int
    analysis: list[Path]
    health: Health


def run(
    settings: str | os.PathLike[str] | Mapping[str, Any], *, on_cycle: Told | None = None
) -> Outcome:
    """Cycle a model on files of observations, or go on with a run that was stopped.

    Args:
        settings: The path of a cycle.yaml, or what that would hold. Paths in it start from the
            file's folder, or else from the working one.
        on_cycle: It is called after each new cycle with its number, its time and its table of
            observations, which is None for an empty window.

    Raises:
        InputError: For a bad setting or file, with its cause.
        MemberFailed: When a member's model has failed in every attempt. It is an `InputError`.
    """
    if isinstance(settings, Mapping):
        return run_plan(Plan.of(settings, Path.cwd()), on_cycle)
    return run_plan(Plan.read(Path(settings)), on_cycle)


def run_plan(plan: Plan, on_cycle: Told | None = None) -> Outcome:
    paths, of_model, reader = plan.observation_files(), plan.model_files(), Reader(plan)
    with Folder(plan, [*paths, *of_model, *plan.fixed_files()]) as folder:
        folder.check_unchanged(plan.fixed_files())
        model = _model_digest(plan, folder, of_model)
        if not folder.latest:  # Until a cycle is done, any setting may still change.
            _start(plan, reader, folder)
        observations = ObservationFiles(plan, paths, folder)
        folder.save_record()
        stages, state = Stages(plan, reader, observations.first_table()), folder.state()
        report = Report(folder, state["increments"])
        latest = folder.latest or 0
        if latest:
            stages.settle(stages.read(folder.members(latest), latest * plan.clock.steps_per_cycle))
        try:
            if latest < plan.clock.cycles:
                windows = Windows(folder, stages, observations, report)
                _cycles(plan, windows, model, state["memory"], on_cycle)
        except InputError:  # The report may well show how it came to that.
            if folder.latest:
                report.write(stages.whole)
            raise
        report.write(stages.whole)
        folder.prune(plan.keep, plan.cycles_needed, everything=True)
        remove(folder.work)
        latest = folder.latest or 0
        return Outcome(folder.path, latest, folder.members(latest), report.health)


def _start(plan: Plan, reader: Reader, folder: Folder) -> None:
    remove(folder.cycle(0))
    remove(result := folder.work / "start")
    result.mkdir()
    write_members(plan, reader, result / "analysis")
    folder.commit(0, result, {"memory": {}, "increments": {}})


def _cycles(
    plan: Plan, windows: Windows, model: str, memory: dict[str, Any], on_cycle: Told | None
) -> None:
    folder, clock, settings, seen = windows.folder, plan.clock, plan.settings, Counter[str]()
    places = plan.workers, settings.scheduler, plan.batch
    with pool(*places, folder.running, folder.path / "batch-logs") as submit:
        for number in range((folder.latest or 0) + 1, clock.cycles + 1):
            progress.advance("Cycling", number - 1, clock.cycles)
            work = folder.work_of(number, model)
            site = Site(plan, windows.stages.reader, submit, folder.running, work, number)
            with _in_cycle(number, work / "logs" / "warnings.log", seen):
                memory, table = windows.run(site, memory)
            folder.gather(work, plan.keep.work)
            state = {"memory": memory, "increments": windows.report.increments}
            folder.commit(number, work / "result", state)
            folder.prune(plan.keep, plan.cycles_needed)
            if on_cycle is not None:
                on_cycle(number, clock.at(number * clock.steps_per_cycle), table)
            if number < clock.cycles:
                windows.report.write(windows.stages.whole, only_if_due=True)


def _model_digest(plan: Plan, folder: Folder, files: list[Path]) -> str:
    """Forecasts that a killed run has finished count only if all this is still the same."""
    given = {k: v for k, v in plan.given["model"].items() if k not in FREE_OF_MODEL}
    program = [given, [folder.digest(path) for path in files]]
    if folder.latest and folder.record.get("model", program) != program:
        warn(
            f"the model has changed since cycle {folder.latest}; the cycles so far stay as they are"
        )
    folder.record["model"] = program
    described = [program, folder.record["settings"], folder.record["fixed"]]
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


@contextmanager
def _in_cycle(number: int, log: Path, seen: Counter[str]) -> Iterator[None]:
    """Errors and warnings name the cycle, and the steps within it are not announced."""

    def show(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        if issubclass(category, AnalysisWarning):
            with log.open("a", errors="replace") as file:
                file.write(f"{message}\n")
            seen[kind := re.sub(r"[\d.,e+-]*\d", "", str(message))[:80]] += 1
            if seen[kind] > _MOST_REPEATS:
                return
            end = " (further ones are only in the logs)" * (seen[kind] == _MOST_REPEATS)
            message = category(f"cycle {number}: {message}{end}")
        usual(message, category, *where, **more)

    usual, warnings.showwarning = warnings.showwarning, show
    try:
        with progress.listening(lambda *_: None):
            yield
    except MemberFailed as error:
        raise MemberFailed(f"cycle {number}: {error}", error.member, error.log) from None
    except InputError as error:
        raise InputError(f"cycle {number}: {error}") from None
    finally:
        warnings.showwarning = usual
