"""The user's program as a `Model` of the public cycle, for one window."""

import hashlib
from itertools import pairwise

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.geometry.grid import Grid
from letkf_core.models.protocol import Field
from letkf_core.runs.members.forecasts import Forecast, Site
from letkf_core.runs.members.snapshots import Snapshot
from letkf_core.runs.output.folder import Folder, member_name
from letkf_core.runs.window.stages import Stage, Stages


class FileModel:
    """A state is a `Stage`'s array. All else that the model needs stays in that stage's files.

    Attributes:
        passed: For each step, the states that the latest forecast went on from.
        first: For each step, the stage that the first forecast reached.
    """

    gaps_move = True  # A forecast is checked for NaN when its files are read.
    levels: Array | None = None

    def __init__(self, site: Site, stages: Stages, folder: Folder) -> None:
        self._site, self._stages, self._folder = site, stages, folder
        self._clock = site.plan.clock
        self._at: dict[int, Stage] = {}
        self._next: dict[Stage, Stage] = {}
        self._donors: list[tuple[int, dict[int, Array]]] = []
        self.first: dict[int, Stage] = {}
        self.passed: dict[int, Array] = {}
        start = self.stage((site.number - 1) * self._clock.steps_per_cycle)
        # The user's first ensemble may hold fewer variables than the model writes.
        stages.settle(start if site.number > 1 else self._run(start, None))

    @property
    def grid(self) -> Grid:
        return self._stages.whole.grid

    @property
    def fields(self) -> list[Field]:
        return self._stages.fields

    @property
    def step_hours(self) -> float:
        return self._clock.length(1) / (3600 if self._clock.is_dated else 1)

    def initial_state(self, rng: np.random.Generator) -> Array:
        raise InputError("a model on files starts from its `ensemble`")

    def read(self, states: Array) -> Array:
        return states

    def update(self, states: Array, increment: Array) -> Array:
        updated = states.copy()
        updated[:, [field.analysed for field in self.fields]] += increment
        return updated

    def advance(self, states: Array, step: int) -> Array:
        stage = self.stage(step)
        self.passed[step] = states = stage.bounded(states)
        is_as_stored = np.array_equal(states, stage.array, equal_nan=True)
        if is_as_stored and stage in self._next:
            self._at[step + 1] = later = self._next[stage]
        else:
            later = self._run(stage, None if is_as_stored else states)
        self._stages.check_variables(later)
        return later.array

    def stage(self, step: int) -> Stage:
        """The latest at that step."""
        if step not in self._at:
            self._at[step] = self._stages.read(self._folder.at_step(step), step)
        return self._at[step]

    def _run(self, stage: Stage, states: Array | None) -> Stage:
        """From `stage`, with `states` if those differ from its own. It returns the next step."""
        step, starts = stage.snapshot.step, stage.snapshot.paths
        if not stage.snapshot.is_last:
            raise InputError(
                "the model must restart within a window, but its output holds later times too; "
                "use `covers: step`, or put {time} in the output's name"
            )
        # By its content, so that a killed run's forecast counts only if it had the same start.
        name = f"forecast_{step}_{self._label(stage, states)}"
        if states is not None:
            (folder := self._site.work / f"{name}.start").mkdir(exist_ok=True)
            starts = [folder / member_name(n, path.suffix) for n, path in enumerate(starts)]
            stage.write(states, starts)
        window = self._clock.steps_per_cycle
        count = window - step % window if self._site.plan.settings.model.covers == "window" else 1
        forecast = Forecast(self._site, name, stage.snapshot, starts, count)
        # Only the window's own forecast can do without a member. A repeat must match it.
        is_first = step + 1 not in self.first
        snapshots = forecast.run(is_first, self._judge)
        found = [*(self._stages.of(s, False) for s in snapshots[:-1]), self._judged]
        for each in found:
            for member, why in each.state.left_out.items():
                raise InputError(f"{member} {why}")
            self.first.setdefault(each.snapshot.step, each)
            self._at[each.snapshot.step] = each
        self._next = dict(pairwise(found))
        if states is None:
            self._next[stage] = found[0]
        self._donors.append((step, forecast.donors))
        return found[0]

    def _judge(self, snapshot: Snapshot) -> dict[int, str]:
        self._judged = self._stages.of(snapshot, True)
        state, faults = self._judged.state, {}
        for n in sorted(set(range(snapshot.layout.members)) - set(state.kept.tolist())):
            own = (why for who, why in state.left_out.items() if str(snapshot.paths[n]) in who)
            faults[n] = f"gave a state that {next(own, next(iter(state.left_out.values())))}"
        return faults

    def as_passed(self, step: int) -> Array:
        """The window's states at an earlier step. A member replaced later is so here too."""
        states = self.passed[step]
        for start, donors in self._donors:
            for n, pair in donors.items() if start >= step else ():
                states = states.copy()
                states[n] = states[pair].mean(axis=0)
        return states

    def _label(self, stage: Stage, states: Array | None) -> int:
        digest = hashlib.sha256(bytes(stage.snapshot.paths[0].relative_to(self._folder.path)))
        if states is not None:
            digest.update(np.ascontiguousarray(states).data)
        return int.from_bytes(digest.digest()[:6])
