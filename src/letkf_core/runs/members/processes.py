"""Processes that end with all their children: when they take too long, or when we are killed."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

GRACE_SECONDS = 5.0  # For mpirun or srun to end what it has started elsewhere.
_POLL_SECONDS = 0.25

# It outlives us just long enough to end the groups that we started and have not seen end.
_GUARD = f"""
import os, signal, sys, time
groups = set()
for line in sys.stdin:
    groups ^= {{int(line)}}
for number in [signal.SIGTERM, *[0] * {int(GRACE_SECONDS * 10)}, signal.SIGKILL]:
    for group in list(groups):
        try:
            os.killpg(group, number)
        except OSError:
            groups.remove(group)
    time.sleep(0.1 if groups else 0)
"""
_guards: list[subprocess.Popen[bytes]] = []
_telling = threading.Lock()


def start(arguments: Sequence[str], **how: Any) -> "subprocess.Popen[bytes]":
    """In a group of its own. Call `forget` once it has ended."""
    with _telling:
        if not _guards:  # First, so that the new process is unguarded only for an instant.
            command = [sys.executable, "-I", "-S", "-c", _GUARD]
            quiet: dict[str, Any] = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
            _guards.append(
                subprocess.Popen(
                    command, bufsize=0, stdin=subprocess.PIPE, start_new_session=True, **quiet
                )
            )
    process = subprocess.Popen(arguments, start_new_session=True, **how)
    _toggle(process)
    return process


def forget(process: "subprocess.Popen[bytes]") -> None:
    _toggle(process)


def _toggle(process: "subprocess.Popen[bytes]") -> None:
    with _telling, suppress(BrokenPipeError):
        assert _guards[0].stdin is not None
        _guards[0].stdin.write(b"%d\n" % process.pid)


@contextmanager
def watching(
    process: "subprocess.Popen[bytes]", timeout: float | None, running: Path
) -> Iterator[list[str]]:
    """End `process` after `timeout` seconds, or when the file `running` goes. The list says why."""
    done, reasons, began = threading.Event(), list[str](), time.monotonic()

    def watch() -> None:
        while not done.wait(min(_POLL_SECONDS, timeout or _POLL_SECONDS)):
            if timeout is not None and time.monotonic() - began >= timeout:
                reasons.append(f"did not end within its timeout of {timeout:g} s")
            elif not running.exists():
                reasons.append("was stopped with the run")
            if reasons:
                _signal(process, signal.SIGTERM)
                done.wait(GRACE_SECONDS)
                _signal(process, signal.SIGKILL)
                return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield reasons
    finally:
        done.set()
        watcher.join()


def _signal(process: "subprocess.Popen[bytes]", number: int) -> None:
    with suppress(OSError):
        os.killpg(process.pid, number)


def described(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"
