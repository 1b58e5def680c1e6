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
import xarray as xr

ROOT = Path(__file__).parents[2]
EXAMPLE, TUTORIAL = ROOT / "examples/own_model", (ROOT / "docs/own-model.md").read_text("utf-8")


@pytest.mark.parametrize("name", ["kuramoto.py", "flame.yaml"])
def test_the_tutorial_shows_the_files(name):
    assert (EXAMPLE / name).read_text("utf-8") in TUTORIAL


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


def test_default_figures_with_levels_sweeps_and_divergence(monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.syspath_prepend(ROOT / "workflow/scripts")
    import default_figures

    monkeypatch.setattr(default_figures, "settings_of", lambda _: {"sweep": {"a.k": [5, 9]}})
    scores = np.ones((2, 1, 1000, 3)) * [1, 7, 2]
    scores[0, :, 600:] = np.nan
    store = xr.Dataset(
        dict.fromkeys(default_figures.SCORES, (("case", "run", "cycle", "field"), scores))
        | {"diverged_at": (("case", "run"), [[601], [np.nan]])},
        {
            "cycle": np.arange(1, 1001),
            "hours": (("case", "cycle"), np.tile(np.arange(1, 1001) * 24.0, (2, 1))),
            "burn_in": ("case", [10, 10]),
            "field_variable": ("field", ["u", "u", "$^"]),
            "field_units": ("field", ["m/s", "m/s", "1"]),
        },
    )
    figure, series = default_figures.error({"run": store})
    figure.draw_without_rendering()
    assert series.groupby("experiment")["days"].max().to_dict() == {
        "run, k=5": 599,
        "run, k=9": 1000,
    }
    assert series.groupby("variable")["rmse"].unique().map(list).to_dict() == {
        "u (m/s)": [5],
        "$^": [2],
    }
    figure, means = default_figures.spread({"run": store})
    figure.draw_without_rendering()
    assert means["value"].isna().equals(means["diverged"] == 1)
    assert set(means["value"].dropna()) == {5, 2}
