"""CPU seconds of `letkf analyse` on the example, with nothing compiled and then with the cache."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ANALYSE = "analyse ensemble.nc observations.csv -o analysis.nc --radius 2000 --force"


def letkf(arguments: str, folder: str, cache: str) -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, cache))}
    command = [sys.executable, "-m", "letkf_core", *arguments.split()]
    before = os.times()
    subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        letkf("example .", folder, "unused")
        first, later = (letkf(ANALYSE, folder, "cache") for _ in range(2))
    print(f"First run {first:.1f} s, later runs {later:.1f} s, so {first - later:.1f} s to compile")
