"""What `letkf cycle` itself costs on the example, and whether its memory grows over a long run."""

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd
import psutil
import xarray as xr
import yaml
from timing import report

from letkf_core import runs
from letkf_core.runs import example

LONG_RUN = int(sys.argv[1]) if len(sys.argv) > 1 else 200


def overhead() -> None:
    """The CPU time of this process. The model's programs are its children, and do not count."""
    marks = []
    runs.run("cycle.yaml", on_cycle=lambda *_: marks.append(time.process_time()))
    seconds = (marks[-1] - marks[1]) / (len(marks) - 2)  # The first loads code and draws a report.
    report("letkf cycle, own seconds a cycle", seconds, f"{seconds:.2f} s", at_most=1)


def memory() -> None:
    """With a model that only copies its file, and the same observations in every window."""
    start = xr.load_dataset("start.nc").isel(time=0, drop=True).isel(member=slice(4))
    start.to_netcdf("still.nc")
    rows = pd.read_csv("reports.csv")[:100]
    Path("reports").mkdir()
    for number in range(1, LONG_RUN + 1):
        rows.assign(time=number, error_std=5).to_csv(f"reports/{number}.csv", index=False)
    settings: dict[str, Any] = yaml.safe_load(example.SETTINGS) | {
        "ensemble": "still.nc",
        "observations": "reports",
        "model": {"command": "cp {input} {output}"},
        "output": "long",
    }
    settings |= {"start": 0, "window": 1, "step": 1, "cycles": LONG_RUN, "impact": False}
    settings |= {"inflation": 1, "rtps": 1.0, "keep": {"last": 1}}
    sizes, process = [], psutil.Process()
    runs.run(settings, on_cycle=lambda *_: sizes.append(process.memory_info().rss / 1e6))
    early, late = max(sizes[: LONG_RUN // 4]), max(sizes)
    detail = f"{late:.0f} MB by cycle {LONG_RUN}, {early:.0f} MB by cycle {LONG_RUN // 4}"
    report("letkf cycle, peak memory over its early one", late / early, detail, at_most=1.1)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        example.write_example({name: Path(name) for name in example.FILES})
        overhead()
        memory()


if __name__ == "__main__":
    main()
