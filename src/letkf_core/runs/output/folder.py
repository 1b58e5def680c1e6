"""The folder of a run. A cycle appears in it whole or not at all, and nothing else counts."""

import errno
import hashlib
import json
import os
import pickle
import re
import secrets
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from letkf_core.errors import InputError
from letkf_core.runs.members.job import remove
from letkf_core.runs.settings.plan import FREE, Keep, Plan

RECORD, STATE = "letkf-run.json", "state.pickle"
DEPARTURES, IMPACTS = "observations.csv", "impacts.csv"
FORMAT = 1

_OF_MEMBERS = ("analysis", "background", "smoothed", "steps", "logs", "work")
_OURS = re.compile(r"member_\d+(\.\w+)?|(step|forecast)_[\d_]+(\.start)?|warnings.log")


class Folder(ExitStack):
    """Locked while it is open. `latest` is the last complete cycle, or None before the start."""

    def __init__(self, plan: Plan, inputs: Iterable[Path]) -> None:
        super().__init__()
        self.path, self._plan = plan.output, plan
        self.work, self.report = self.path / "work", self.path / "report.html"
        self.running = self.work / f"running-{secrets.token_hex(4)}"
        self._claim(inputs)
        with ExitStack() as opened:
            self._lock(opened)
            self.record = self._read_record()
            found = [p.name for p in (self.path / "cycles").glob("*") if p.name.isdecimal()]
            self.latest = max(map(int, found), default=None)
            self._compare()
            self.work.mkdir(exist_ok=True)
            for stale in self.work.glob("running-*"):  # It stops what a killed run left on Dask.
                stale.unlink()
            self.push(opened.pop_all())

    def cycle(self, number: int) -> Path:
        return self.path / "cycles" / f"{number:06}"

    def members(self, number: int, part: str = "analysis") -> list[Path]:
        """None are left of a cycle that was not kept."""
        found = (self.cycle(number) / part).glob("member_*")
        return sorted(p for p in found if re.fullmatch(r"member_\d+\.(nc|zarr)", p.name))

    def at_step(self, step: int) -> list[Path]:
        """An analysis, or a step before one that was kept for the next forecast to start from."""
        before, within = divmod(step, self._plan.clock.steps_per_cycle)
        return self.members(before + 1, f"steps/step_{step}") if within else self.members(before)

    def check_unchanged(self, paths: Iterable[Path]) -> None:
        """Files that all cycles rest on. Once a cycle is done, the first ensemble may go."""
        known = self.record["fixed"] = self.record.get("fixed", {}) if self.latest else {}
        for path in paths:
            name, found = os.path.relpath(path, self._plan.here), self.digest(path)
            if known.setdefault(name, found) != found:
                raise InputError(
                    f"{path} has changed since the cycles in {self.path} were made; choose "
                    "another output"
                )

    def gather(self, work: Path, with_forecasts: bool) -> None:
        """Move the logs into the cycle's result, and the members' work folders if they are kept."""
        (work / "logs").rename(work / "result" / "logs")
        for forecast in list(work.glob("forecast_*")) if with_forecasts else ():
            (work / "result" / "work").mkdir(exist_ok=True)
            forecast.rename(work / "result" / "work" / forecast.name)

    def work_of(self, number: int, model: str) -> Path:
        """What a killed run has finished there still counts, if it had the same `model`."""
        own = self.work / f"cycle_{number:06}_{model[:8]}"
        for other in self.work.glob("cycle_*"):
            if other != own:
                remove(other)
        remove(own / "result")
        for name in ("result", "logs"):
            (own / name).mkdir(parents=True, exist_ok=True)
        return own

    def commit(self, number: int, result: Path, state: Any) -> None:
        (result / STATE).write_bytes(pickle.dumps(state))
        for path in [result / STATE, *(result / "analysis").rglob("*"), result]:
            _flush(path)
        self.cycle(number).parent.mkdir(exist_ok=True)
        result.rename(self.cycle(number))
        _flush(self.cycle(number).parent)
        self.latest = number

    def state(self) -> Any:
        assert self.latest is not None
        path = self.cycle(self.latest) / STATE
        try:
            return pickle.loads(path.read_bytes())
        except Exception as error:  # Unpickling can raise anything.
            raise InputError(
                f"cannot go on from {path}: {getattr(error, 'strerror', None) or error}; choose "
                "another output, with that cycle's analysis as the ensemble"
            ) from None

    def prune(self, keep: Keep, needed: int, everything: bool = False) -> None:
        """The last `needed` cycles stay in any case. Only what we have written is removed."""
        assert self.latest is not None
        reach = max(keep.last, needed)
        for number in range(0 if everything else max(self.latest - reach - 1, 0), self.latest):
            folder = self.cycle(number)
            (folder / STATE).unlink(missing_ok=True)
            if self.latest - number < needed:
                continue
            for part in ["steps"] if keep.keeps(number, self.latest) else _OF_MEMBERS:
                for path in (folder / part).glob("*"):
                    if _OURS.fullmatch(path.name):
                        remove(path)
                with suppress(OSError):
                    (folder / part).rmdir()

    def digest(self, path: Path) -> str:
        """Of a file's content, which is read again only if its size or time has changed."""
        known, stamp = self.record.setdefault("digests", {}), _stamp(path)
        name = os.path.relpath(path, self._plan.here)
        if known.get(name, [None])[0] != stamp:
            known[name] = [stamp, digest(path)]
        return str(known[name][1])

    def save_record(self) -> None:
        partial = self.path / f".{RECORD}"
        partial.write_text(json.dumps(self.record, indent=1))
        _flush(partial)
        partial.replace(self.path / RECORD)

    def _claim(self, inputs: Iterable[Path]) -> None:
        own = self.path.resolve()
        for path in inputs:
            if path.resolve().is_relative_to(own):
                raise InputError(f"output: {self.path} holds the input {path}; choose another")
        for path in self._plan.program.copies.values():
            if own.is_relative_to(path.resolve()):
                raise InputError(f"output: lies in {path}, which each member copies")
        is_free = not self.path.exists() or (self.path.is_dir() and not any(self.path.iterdir()))
        if not (is_free or (self.path / ".letkf-lock").exists() or (self.path / RECORD).exists()):
            raise InputError(
                f"output: {self.path} exists and is not the folder of a run; choose another"
            )
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"output: cannot make {self.path}: {error.strerror}") from None

    def _lock(self, opened: ExitStack) -> None:
        import fcntl  # Only a Unix has it, and `letkf example` needs none.

        file = opened.enter_context((self.path / ".letkf-lock").open("a"))
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # Some file systems have no locks.
                raise InputError(f"another run is at work in {self.path}") from None

    def _read_record(self) -> dict[str, Any]:
        if not (path := self.path / RECORD).exists():
            return {"format": FORMAT}
        with suppress(ValueError):
            record = json.loads(path.read_bytes())
            if isinstance(record, dict) and record.get("format") == FORMAT:
                return record
        raise InputError(f"{path} is damaged or from another version; choose another output")

    def _compare(self) -> None:
        """Refuse settings that the cycles so far were not made with. A model may be mended."""
        now = {key: value for key, value in self._plan.given.items() if key not in FREE}
        before, self.record["settings"] = self.record.get("settings"), now
        if not self.latest:
            return
        if before is None:
            raise InputError(f"{self.path} has lost its {RECORD}; choose another output")
        for key in sorted(before.keys() | now.keys()):
            if before.get(key) != now.get(key):
                raise InputError(
                    f"{key}: {_shown(now, key)}, but {_shown(before, key).replace('is', 'was', 1)} "
                    f"for the cycles in {self.path}; set it back, or choose another output"
                )


def member_name(member: int, suffix: str = "") -> str:
    """Counted from 1, as users see it."""
    return f"member_{member + 1:03}{suffix}"


def digest(path: Path) -> str:
    """Of a file, or of a folder's files and their names."""
    total = hashlib.sha256()
    for file in _files(path):
        with file.open("rb") as stream:
            total.update(os.fsencode(file.relative_to(path)))
            total.update(hashlib.file_digest(stream, "sha256").digest())
    return total.hexdigest()


def _files(path: Path) -> list[Path]:
    inside = (p for p in path.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
    return sorted(inside) if path.is_dir() else [path]


def _stamp(path: Path) -> list[int]:
    states = [file.stat() for file in _files(path)]
    return [len(states), sum(s.st_size for s in states), sum(s.st_ctime_ns for s in states)]


def _shown(settings: Mapping[str, Any], key: str) -> str:
    return f"is {json.dumps(settings[key])}" if key in settings else "is not set"


def _flush(path: Path) -> None:
    """So that it outlasts a power cut too."""
    descriptor = os.open(path, os.O_RDONLY)
    with suppress(OSError):  # Not every file system can, for a folder.
        os.fsync(descriptor)
    os.close(descriptor)
