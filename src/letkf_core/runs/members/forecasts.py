"""One forecast of all members. One that fails is tried again, then replaced or named."""

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from letkf_core.arrays import Array
from letkf_core.datasets.state import prepare
from letkf_core.errors import InputError
from letkf_core.io.ensembles.layout import counted
from letkf_core.io.warning import warn
from letkf_core.runs.members.job import Job, new_folder, remove
from letkf_core.runs.members.placeholders import filled, names_in
from letkf_core.runs.members.pools import Submit
from letkf_core.runs.members.snapshots import Reader, Snapshot
from letkf_core.runs.output.folder import member_name
from letkf_core.runs.settings.model import times_of
from letkf_core.runs.settings.plan import Plan
from letkf_core.seeds import stream

Judge = Callable[[Snapshot], dict[int, str]]


class MemberFailed(InputError):
    """A member's model has failed in every attempt. `member` counts from 1."""

    def __init__(self, message: str, member: int, log: Path) -> None:
        super().__init__(message, member, log)
        self.member, self.log = member, log

    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True)
class Site:
    """Where and how the forecasts of the cycle `number` run."""

    plan: Plan
    reader: Reader
    submit: Submit
    running: Path
    work: Path
    number: int


class Forecast:
    """From the files `starts`, which hold `before`, over so many `steps`.

    After `run`, `donors` has for each member that was replaced the two that it was made from.
    """

    def __init__(
        self, site: Site, name: str, before: Snapshot, starts: Sequence[Path], steps: int
    ) -> None:
        self._site, self._before, self._starts = site, before, starts
        self._folder = site.work / name
        self._steps = range(before.step + 1, before.step + steps + 1)
        self._attempts: Counter[int] = Counter()
        self._failures: dict[int, str] = {}
        self.donors: dict[int, Array] = {}

    def run(self, may_replace: bool, judge: Judge | None = None) -> list[Snapshot]:
        """One for each step. `judge` may find fault with members of the last."""
        self._may_replace = may_replace and self._site.plan.settings.model.on_failure == "replace"
        pending = [n for n in range(len(self._starts)) if not self._done(n).is_dir()]
        while True:
            self._attempt(pending)
            self._replace()
            snapshots, faults = self._read()
            if not faults and judge is not None:
                faults = judge(snapshots[-1])
            if not faults:
                break
            # A replacement only has the faults of its donors.
            faults = {n: why for n, why in faults.items() if n not in self.donors} or faults
            for n, why in faults.items():
                self._set_aside(n, why)
            pending = [n for n, why in faults.items() if self._tries_again(n, why)]
        for n, pair in self.donors.items():
            warn(
                f"{self._account(n)}; it is replaced by the mean of the members {pair[0] + 1} and "
                f"{pair[1] + 1}"
            )
        return snapshots

    def _attempt(self, members: Sequence[int]) -> None:
        running: dict[Future[str], int] = {}

        def submit(n: int) -> None:
            self._attempts[n] += 1
            running[self._site.submit(self._job(n))] = n

        for n in members:
            submit(n)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                n = running.pop(future)
                try:
                    failure = future.result()
                except (Exception, CancelledError) as error:  # A full disk, or a lost worker.
                    failure = f"could not be run ({type(error).__name__}: {error})"
                if failure and self._tries_again(n, failure):
                    submit(n)

    def _tries_again(self, n: int, failure: str) -> bool:
        if n not in self.donors and self._attempts[n] <= self._site.plan.settings.model.retries:
            warn(f"the model of member {n + 1} {failure}; trying again")
            return True
        self._failures.setdefault(n, failure)
        others = len(self._starts) - len(self._failures)
        if not self._may_replace or n in self.donors:
            raise self._failed(n, "")
        if others < 2 or others < len(self._failures):
            raise self._failed(n, f" {len(self._failures)} members are too many to replace.")
        return False

    def _job(self, n: int) -> Job:
        site, (plan, first) = self._site, (self._site.plan, self._before.step)
        seed = stream(plan.settings.seed, "model", n, first).integers(1, 2**31)
        values = self._values(n) | {"here": str(plan.here), "attempt": self._attempts[n]}
        start = self._starts[n]
        return Job(
            plan.program,
            start,
            self._done(n),
            filled(plan.names(start)[0], values),
            tuple(self._outputs(n)),
            values | {"seed": int(seed)},
            self._log(n),
            site.running,
        )

    def _values(self, n: int) -> dict[str, object]:
        clock, first = self._site.plan.clock, self._before.step
        values = times_of(clock, first, len(self._steps))
        return values | {"member": n + 1, "cycle": first // clock.steps_per_cycle + 1}

    def _outputs(self, n: int) -> list[str]:
        """One for all steps, or one for each."""
        plan, values = self._site.plan, self._values(n)
        name = plan.names(self._starts[n])[1]
        steps = self._steps if "time" in names_in(name) else self._steps[-1:]
        names = [filled(name, values | {"time": plan.clock.at(step)}) for step in steps]
        if len(set(names)) < len(names):
            raise InputError(f"model.output: gives several steps the name {names[0]}")
        return names

    def _done(self, n: int) -> Path:
        return self._folder / member_name(n, ".replaced" * (n in self._failures))

    def _log(self, n: int) -> Path:
        return self._site.work / "logs" / member_name(n, ".log")

    def _files(self) -> list[list[Path]]:
        """`[output][member]`."""
        each = [
            [self._done(n) / name for name in self._outputs(n)] for n in range(len(self._starts))
        ]
        return [list(paths) for paths in zip(*each, strict=True)]

    def _read(self) -> tuple[list[Snapshot], dict[int, str]]:
        reader, before, files = self._site.reader, self._before, self._files()
        snapshots = []
        for number, paths in enumerate(files):
            try:
                source = reader.source(paths)
            except InputError as error:
                if faults := reader.culprits(paths, before):
                    return [], faults
                raise self._refused(str(error)) from None
            try:
                steps = self._steps if len(files) == 1 else self._steps[number : number + 1]
                found = reader.snapshots(source, steps)
            except InputError as error:
                raise self._refused(f"{paths[0].name}: {error}") from None
            for snapshot in found:
                if faults := reader.gaps(snapshot.dataset, before.dataset, source.layout.member):
                    return [], faults
            snapshots += found
        return snapshots, {}

    def _refused(self, why: str) -> InputError:
        """All members are at fault alike, so neither trying again nor replacing would help."""
        for n in range(len(self._starts)):
            self._set_aside(n, "wrote an output that cannot be used")
        return InputError(f"the model's output cannot be used: {why}")

    def _set_aside(self, n: int, why: str) -> None:
        done = self._done(n)
        done.rename(new_folder(done))
        with self._log(n).open("a", errors="replace") as log:
            log.write(f"[letkf] The model {why}\n")

    def _replace(self) -> None:
        """A mean keeps within bounds. A copy would stay equal to its original for ever."""
        site = self._site
        sound = [n for n in range(len(self._starts)) if n not in self._failures]
        taken: list[list[int]] = []
        for n in sorted(self._failures):
            rng = stream(site.plan.settings.seed, "replacement", n, self._before.step)
            pairs = [sorted(rng.choice(sound, 2, replace=False).tolist()) for _ in range(100)]
            taken.append(next((pair for pair in pairs if pair not in taken), pairs[0]))
            self.donors[n] = np.array(taken[-1])
            remove(self._done(n))
            for paths in self._files():
                paths[n].parent.mkdir(parents=True, exist_ok=True)
                try:
                    self._write_mean([paths[donor] for donor in self.donors[n]], paths[n])
                except InputError:  # A donor is broken too, which reading them all will show.
                    remove(paths[n])

    def _write_mean(self, donors: list[Path], path: Path) -> None:
        source = self._site.reader.source(donors)
        member, mask = source.layout.member, self._site.plan.assimilation.files["mask"]
        with warnings.catch_warnings(action="ignore"):
            state = prepare(source.dataset, source.layout, mask=mask)
        means = {}
        for name in state.updated:
            both = state.background.variables[name]
            means[name] = both.mean(member, skipna=False).set_dims(both.sizes)
        whole = Snapshot(0, source, {}, source.dataset, source.layout)
        spare = path.with_name(f"spare-{path.name}")
        whole.write(source.dataset.assign(means), state.updated, [path, spare])
        remove(spare)

    def _account(self, n: int) -> str:
        attempts = counted(self._attempts[n], "attempt")
        return f"member {n + 1} has failed after {attempts}: its model {self._failures[n]}"

    def _failed(self, n: int, more: str) -> MemberFailed:
        log, plan = self._log(n), self._site.plan
        if "NaN" in self._failures[n]:
            more += " If its gaps move, as those of ice do, list it in `may_be_missing`."
        words = plan.program.command if isinstance(plan.program.command, tuple) else ()
        present = {*plan.program.copies, *plan.program.links, *plan.program.templates}
        near = {path.name for path in plan.here.iterdir() if path.is_file()} - present
        for word in [word for word in words[1:] if word in near][:1]:
            more += f" It runs in a folder of its own, so write {{here}}/{word} for {word}."
        ending = f", which ends: {line}" if (line := _last_words(log)) else ""
        return MemberFailed(f"{self._account(n)}.{more} Its log is {log}{ending}", n + 1, log)


def _last_words(log: Path) -> str:
    """The model's own last line, in its last attempt."""
    if not log.exists():
        return ""
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - 4000, 0))
        text = file.read().decode(errors="replace").rpartition("[letkf] from ")[2]
    lines = [line.strip() for line in text.splitlines()[1:] if not line.startswith("[letkf]")]
    return next((line[-200:] for line in reversed(lines) if line), "")
