"""Forks a watcher for each client, which forks the job. It ends when its input is closed."""

import gc
import importlib
import json
import os
import runpy
import select
import shutil
import signal
import socket
import sys
import tempfile
import threading
from contextlib import suppress
from typing import Any

# Xarray imports the last two, if they are installed, when it first looks at an array.
SHARED = (
    "letkf_workflow.job",
    "letkf_core.studies.jobs.making",
    "letkf_core.plotting.style",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "zarr",
    "dask.array",
    "pint",
)


def main(descriptor: str) -> None:
    listener = socket.socket(fileno=int(descriptor))
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for Snakemake and the jobs.
    _import_shared()
    connection = _next_client(listener)
    # From here on this is the client's watcher, and after `_fork_job` its job.
    _, streams, *_ = socket.recv_fds(connection, 1, 3)
    request = json.loads(connection.makefile().readline())
    if not _can_run(request):
        os._exit(0)
    connection.sendall(b"accepted\n")
    _fork_job(connection)
    _become(request, streams)
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)


def _import_shared() -> None:
    for name in SHARED:
        with suppress(ImportError):
            importlib.import_module(name)
    importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
    gc.freeze()  # A collection in a job would write to, and so copy, every page that it shares.


def _next_client(listener: socket.socket) -> socket.socket:
    """Returns only in a forked process, once for each client."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # Nobody has to wait for the watchers.
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        connection, _ = listener.accept()
        if os.fork() == 0:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            listener.close()
            return connection
        connection.close()
    shutil.rmtree(os.path.dirname(listener.getsockname()))
    os._exit(0)


def _can_run(request: dict[str, Any]) -> bool:
    """Numba has read its number of threads, once and for all."""
    threads = {found.get("NUMBA_NUM_THREADS") for found in (request["environment"], os.environ)}
    return request["arguments"][:1] == ["-m"] and len(threads) == 1


def _fork_job(connection: socket.socket) -> None:
    """Returns only in the job. The watcher tells the client how that ended."""
    if (job := os.fork()) == 0:
        connection.close()
        return

    def end_with_client() -> None:
        with suppress(OSError):
            connection.recv(1)
        os.kill(job, signal.SIGKILL)

    threading.Thread(target=end_with_client, daemon=True).start()
    with suppress(OSError):
        connection.sendall(b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(job, 0)[1]))
    os._exit(0)


def _become(request: dict[str, Any], streams: list[int]) -> None:
    """Take on what a Python of the client's own would have."""
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(request["folder"])
    os.environ.clear()
    os.environ.update(request["environment"])
    sys.argv, sys.path[0], tempfile.tempdir = request["arguments"][1:], request["folder"], None
    importlib.import_module("numpy").random.seed()  # Or every job would draw the same numbers.


if __name__ == "__main__":
    main(sys.argv[1])
