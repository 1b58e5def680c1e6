"""Where members run: side by side on this machine, or on Dask, and so in a batch system."""

import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from letkf_core.errors import InputError
from letkf_core.io.warning import warn
from letkf_core.runs.members.job import Job, end_servers

BATCH_SYSTEMS = {
    "slurm": "SLURMCluster",
    "pbs": "PBSCluster",
    "sge": "SGECluster",
    "lsf": "LSFCluster",
}

Submit = Callable[[Job], "Future[str]"]


def cores() -> int:
    """Those that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextmanager
def pool(
    workers: int, scheduler: str | None, batch: Mapping[str, Any] | None, running: Path, logs: Path
) -> Iterator[Submit]:
    """The file `running` exists meanwhile. Jobs that are left at the end see it go, and stop."""
    with ExitStack() as stack:
        if scheduler is None and batch is None:
            stack.callback(end_servers, running)
            executor = ThreadPoolExecutor(workers, "member")
            stack.callback(executor.shutdown, cancel_futures=True)
        else:
            client = stack.enter_context(_client(stack, scheduler, batch, logs))
            stack.callback(_end_servers_on, client, running)
            executor = client.get_executor(pure=False)
            stack.callback(executor.shutdown, wait=False)
        running.touch()
        stack.callback(running.unlink, missing_ok=True)
        yield lambda job: executor.submit(Job.run, job)


def _client(
    stack: ExitStack, scheduler: str | None, batch: Mapping[str, Any] | None, logs: Path
) -> Any:
    key, package, extra = ("batch", "dask_jobqueue", "jobqueue")
    if batch is None:
        key, package, extra = ("scheduler", "distributed", "dask")
    if find_spec(package) is None:
        raise InputError(f"{key}: needs {package.replace('_', '-')}; install letkf-core[{extra}]")
    from distributed import Client

    where = scheduler if batch is None else stack.enter_context(_batch_cluster(batch, logs))
    try:
        # Not the default, since only the members are to go there.
        client = Client(where, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    if batch is None and not client.nthreads():
        warn(f"the scheduler at {scheduler} has no worker yet; waiting for one")
    return client


@contextmanager
def _batch_cluster(batch: Mapping[str, Any], logs: Path) -> Iterator[Any]:
    import dask_jobqueue

    given = dict(batch)
    kind, jobs = getattr(dask_jobqueue, BATCH_SYSTEMS[given.pop("system")]), given.pop("jobs")
    # A job runs one member at a time, which may use all of its cores.
    defaults = {"cores": 1, "processes": 1, "log_directory": str(logs)}
    given["worker_extra_args"] = ["--nthreads", "1", *given.get("worker_extra_args", ())]
    given["scheduler_options"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"} | dict(
        given.get("scheduler_options", {})
    )
    with ExitStack() as stack:
        try:
            cluster = stack.enter_context(kind(**defaults | given))
            cluster.scale(jobs=jobs)
            cluster.sync(cluster._correct_state)  # Submit them now, so that a refusal shows.
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"batch: cannot start the jobs: {error}") from None
        # A job that reaches its time limit is replaced.
        cluster.adapt(minimum_jobs=jobs, maximum_jobs=jobs)
        yield cluster


def _end_servers_on(client: Any, running: Path) -> None:
    with suppress(OSError):  # The scheduler may be what has failed.
        client.run(end_servers, running, on_error="ignore")
