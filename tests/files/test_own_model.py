import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
EXAMPLE, TUTORIAL = (
    ROOT / "examples/own_model",
    (ROOT / "docs/tutorials/own-model.md").read_text("utf-8"),
)


@pytest.mark.parametrize("name", ["kuramoto.py", "flame.yaml"])
def test_the_tutorial_shows_the_files(name):
    assert (EXAMPLE / name).read_text("utf-8") in TUTORIAL


@pytest.mark.end_to_end
def test_the_tutorial_runs_outside_the_checkout(tmp_path):
    pytest.importorskip("snakemake")
    shutil.copytree(EXAMPLE, tmp_path / "examples/own_model")
    arguments = shlex.split(re.search(r"^\.venv/bin/snakemake (.*)", TUTORIAL, re.M)[1])
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", *arguments]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "src")}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    study = tmp_path / "results/own/standard/flame"
    assert {"error.png", "spread.png"} <= set(os.listdir(study / "figures"))
    means = pd.read_csv(study / "tables/spread.csv").set_index(["experiment", "score"])["value"]
    assert means["local", "analysis_rmse"] < 0.3 < means["global", "analysis_rmse"]
    assert 0.5 < means["local", "analysis_spread"] / means["local", "analysis_rmse"] < 1.5
    series = pd.read_csv(study / "tables/error.csv").query("experiment == 'local'")["rmse"]
    assert np.sqrt(np.mean(series[100:] ** 2)) == pytest.approx(
        means["local", "analysis_rmse"], 1e-4
    )
