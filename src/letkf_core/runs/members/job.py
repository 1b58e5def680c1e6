"""One attempt at one member's forecast. It runs in a thread here, or on a worker of Dask."""

import os
import pickle
import shlex
import shutil
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import IO, Any

from letkf_core.runs.members import placeholders, processes

_SERVE = Path(__file__).with_name("serve.py")
# For each thread, the process with its Python model, and the run that it belongs to.
_servers: dict[int, tuple[Path, "subprocess.Popen[bytes]"]] = {}


@dataclass(frozen=True)
class Program:
    """What is the same for all members. A `command` that is one text goes to a shell."""

    command: tuple[str, ...] | str | None
    python: str | None
    arguments: Mapping[str, Any]
    copies: Mapping[str, Path]  # By their names in the member's folder, as are the next two.
    links: Mapping[str, Path]
    templates: Mapping[str, str]
    environment: Mapping[str, str]
    timeout: float | None


@dataclass(frozen=True)
class Job:
    """Each attempt has a new folder, which becomes `done` if all went well.

    So nothing that an earlier attempt or a killed run has left behind can be taken for a result.
    """

    program: Program
    start: Path
    done: Path
    input: str
    outputs: tuple[str, ...]
    values: Mapping[str, Any]  # Of the placeholders.
    log: Path
    running: Path  # It exists as long as the run wants this job.

    def run(self) -> str:
        """How it failed, to follow "the model"; or ''."""
        if not self.running.exists():
            return "was stopped with the run, or its machine cannot see the folder of the output"
        folder = new_folder(self.done)
        values = {**self.values, "folder": str(folder), "python": sys.executable}
        values |= {"input": str(folder / self.input), "output": str(folder / self.outputs[-1])}
        self._furnish(folder, values)
        before = _stamp(folder / self.input)
        with self.log.open("ab", buffering=0) as log:
            times = placeholders.filled("from {start} to {end}, attempt {attempt}", values)
            _note(log, f"{times}, in {folder}")
            call = self._call if self.program.python else self._execute
            failure = call(folder, values, log) or self._lacking(folder, before)
            if failure:
                _note(log, f"The model {failure}")
                return failure
        if self.input not in self.outputs:
            remove(folder / self.input)
        try:
            folder.rename(self.done)
        except OSError:
            if not self.done.is_dir():  # Or else Dask has run this job twice.
                raise
        return ""

    def _furnish(self, folder: Path, values: Mapping[str, Any]) -> None:
        program = self.program
        for name in (
            self.input,
            *self.outputs,
            *program.copies,
            *program.links,
            *program.templates,
        ):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, source in program.copies.items():
            if source.is_dir():
                shutil.copytree(source, folder / name, dirs_exist_ok=True)
            else:
                shutil.copy(source, folder / name)
        for name, text in program.templates.items():
            (folder / name).write_bytes(os.fsencode(placeholders.filled(text, values)))
        for name in (self.input, *self.outputs):  # A copied folder may hold those of an old run.
            remove(folder / name)
        copy(self.start, folder / self.input)
        if self.input in self.outputs:  # So that even a quick model's writing shows.
            os.utime(folder / self.input, (self.start.stat().st_mtime - 10,) * 2)
        for name, source in program.links.items():
            (folder / name).symlink_to(source)

    def _environment(self, values: Mapping[str, Any]) -> dict[str, str]:
        given = self.program.environment.items()
        return {**os.environ, **{name: placeholders.filled(text, values) for name, text in given}}

    def _execute(self, folder: Path, values: Mapping[str, Any], log: IO[bytes]) -> str:
        command, environment = self.program.command, self._environment(values)
        if isinstance(command, str):
            script, variables = placeholders.for_shell(command, values)
            arguments, environment = ["/bin/sh", "-e", "-c", script], environment | variables
        else:
            arguments = [placeholders.filled(word, values) for word in command or ()]
        _note(log, shlex.join(arguments))
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        try:
            process = processes.start(
                arguments, cwd=folder, env=environment | {"PWD": str(folder)}, **streams
            )
        except OSError as error:
            return f"could not be started: {arguments[0]}: {error.strerror}"
        with processes.watching(process, self.program.timeout, self.running) as ended:
            status = process.wait()
        processes.forget(process)
        return ended[0] if ended else processes.described(status) if status else ""

    def _call(self, folder: Path, values: Mapping[str, Any], log: IO[bytes]) -> str:
        thread = threading.get_ident()
        run, server = _servers.get(thread, (None, None))
        if server is None or run != self.running or server.poll() is not None:
            _end_server(thread)
            server = processes.start(
                [sys.executable, "-P", "-u", str(_SERVE)],
                env=self._environment(values),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
            )
            _servers[thread] = self.running, server
        assert server.stdin is not None and server.stdout is not None
        request = self.program.python, dict(self.program.arguments), str(self.log), values
        with processes.watching(server, self.program.timeout, self.running) as ended:
            with suppress(BrokenPipeError):
                pickle.dump(request, server.stdin)
                server.stdin.flush()
            if not (reply := server.stdout.readline()):
                server.wait()
        if reply and not ended:
            return reply.decode().strip()
        _end_server(thread)
        return ended[0] if ended else processes.described(server.returncode)

    def _lacking(self, folder: Path, before: float | None) -> str:
        for name in self.outputs:
            if not (folder / name).exists():
                found = ", ".join(sorted(path.name for path in folder.iterdir())[:8])
                return f"did not write {name}; its folder holds {found}"
            if name == self.input and _stamp(folder / name) == before:
                return f"left {name} as it was"
        return ""


def end_servers(running: Path) -> None:
    """Those of this process that served the run."""
    for thread, (run, _) in list(_servers.items()):
        if run == running:
            _end_server(thread)


def _end_server(thread: int) -> None:
    if (entry := _servers.pop(thread, None)) is not None:
        with suppress(BrokenPipeError), entry[1] as server:
            server.kill()
        processes.forget(server)


def new_folder(done: Path) -> Path:
    for number in count(1):
        with suppress(FileExistsError):
            (folder := done.with_name(f"{done.name}.try{number}")).mkdir(parents=True)
            break
    return folder


def copy(source: Path, target: Path) -> None:
    """A file or a Zarr store, without its permissions: a model may want to write to it."""
    if not source.is_dir():
        shutil.copyfile(source, target)
        return
    target.mkdir()
    for entry in source.iterdir():
        copy(entry, target / entry.name)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _stamp(path: Path) -> float | None:
    files = [entry for entry in path.rglob("*") if entry.is_file()] if path.is_dir() else [path]
    return max((file.stat().st_mtime for file in files), default=None)


def _note(log: IO[bytes], line: str) -> None:
    log.write(os.fsencode(f"[letkf] {line}\n"))
