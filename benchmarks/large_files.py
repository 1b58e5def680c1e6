"""`letkf analyse` on a 0.5° global ensemble and on a tenth of it, with two Dask workers.

The full case has 40 members, 20 fields and 200,000 observations, and needs 4 GB of temporary disk.
The tenth has a tenth of the points and observations, and a radius √10 times as long, so that a
local analysis sees as many observations. `--tenth` runs only that.
"""

import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from distributed import Client, LocalCluster

MEMBERS, LEVELS, VARIABLES = 40, [850.0, 700.0, 500.0, 300.0, 200.0], ["u", "v", "t", "z"]
CASES = {"warm-up": (19, 36, 500), "tenth": (114, 228, 20_000), "full": (361, 720, 200_000)}
FULL_RADIUS_KM = 500.0
WORKER_LIMIT_GB, GROWTH_LIMIT, TARGET_SECONDS = 2.0, 12.0, 70.0


def write_case(folder: Path, rows: int, columns: int, count: int) -> None:
    """Compressed Zarr with one global field in each chunk, as models and archives write it."""
    shape, chunks = (MEMBERS, len(LEVELS), rows, columns), (1, 1, rows, columns)
    noise = da.random.default_rng(0)
    xr.Dataset(
        {
            name: (
                ("member", "level", "lat", "lon"),
                noise.standard_normal(shape, chunks=chunks, dtype=np.float32),
            )
            for name in VARIABLES
        },
        {
            "level": ("level", LEVELS, {"units": "hPa"}),
            "lat": np.linspace(-90, 90, rows),
            "lon": np.linspace(0, 360, columns, endpoint=False),
        },
    ).to_zarr(folder / "ensemble.zarr", consolidated=False)
    rng = np.random.default_rng(1)
    table = {
        "variable": rng.choice(VARIABLES, count),
        "value": rng.normal(0, 1.2, count),
        "error_std": 1.0,
        "lat": np.degrees(np.arcsin(rng.uniform(-1, 1, count))),
        "lon": rng.uniform(-180, 180, count),
        "level": rng.uniform(min(LEVELS), max(LEVELS), count),
    }
    pd.DataFrame(table).round(4).to_csv(folder / "observations.csv", index=False)


def usage() -> tuple[float, float]:
    """This process's CPU seconds so far, and its peak resident memory in GB."""
    return time.process_time(), gigabytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def gigabytes(max_rss: int) -> float:
    return max_rss * (1 if sys.platform == "darwin" else 1024) / 1e9


def cpu_seconds(client: Client) -> float:
    """Of the workers, and of the scheduler, which runs in this process."""
    return usage()[0] + sum(seconds for seconds, _ in client.run(usage).values())


def measure(client: Client, rows: int, columns: int, count: int) -> dict[str, float]:
    radius = FULL_RADIUS_KM * math.sqrt(CASES["full"][2] / count)
    command = [sys.executable, "-m", "letkf_core", "analyse", "ensemble.zarr", "observations.csv"]
    command += ["-o", "out.zarr", "--radius", str(radius), "--scheduler", client.scheduler.address]
    with tempfile.TemporaryDirectory() as folder:
        write_case(Path(folder), rows, columns, count)
        cpu, start = cpu_seconds(client), time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=sys.stderr)
        _, status, own = os.wait4(process.pid, 0)
        if status:
            sys.exit("letkf analyse failed")
        return {
            "wall s": time.perf_counter() - start,
            "CPU s": cpu_seconds(client) - cpu + own.ru_utime + own.ru_stime,
            "of which command": own.ru_utime + own.ru_stime,
            "worker peak GB": max(peak for _, peak in client.run(usage).values()),
            "command peak GB": gigabytes(own.ru_maxrss),
        }


def main() -> None:
    names = list(CASES)[: 2 if "--tenth" in sys.argv else 3]
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        memory_limit=None,  # No spilling or restart can then hide a peak.
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        results = pd.DataFrame({name: measure(client, *CASES[name]) for name in names}).T[1:]
    print(results.round(2).to_string())
    if "full" in names:
        growth = results.loc["full", "CPU s"] / results.loc["tenth", "CPU s"]
        print(f"Ten times the size costs {growth:.1f} times the CPU time (limit {GROWTH_LIMIT:g})")
        seconds = results.loc["full", "CPU s"]
        print(f"The full size takes {seconds:.0f} CPU-seconds (target {TARGET_SECONDS:g})")
        if growth > GROWTH_LIMIT or results["worker peak GB"].max() > WORKER_LIMIT_GB:
            sys.exit("a limit is exceeded")


if __name__ == "__main__":
    main()
