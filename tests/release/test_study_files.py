"""The release's study files, the functions that they name, and the targets of its workflow."""

import importlib.util
import os
import pkgutil
import re
import subprocess
import sys

import pytest
import yaml

from letkf_core.studies.plan import StudyPlan
from release import surface
from release.frozen import ROOT, recorded

KEYS, SCRIPTS, WORKFLOW = (recorded(name) for name in ("keys", "scripts", "workflow"))


@pytest.mark.parametrize("study", KEYS)
def test_a_released_study_plans_the_same_stores(study, released_files, monkeypatch):
    """A key is a digest of the resolved settings, so a new setting must leave them as they were."""
    monkeypatch.syspath_prepend(released_files / "examples" / "own_model")
    file, scale = study.split()
    plan = StudyPlan(released_files / file, scale)
    assert {name: plan.stores.get(name) for name in KEYS[study]} == KEYS[study]
    assert set(plan.jobs) == set(KEYS[study].values())


def test_the_functions_that_released_studies_name_take_the_same_options():
    faults = {
        script: surface.signature_faults(
            options, surface.parameters(pkgutil.resolve_name(script))[1:]
        )
        for script, options in SCRIPTS.items()
    }
    assert {script: found for script, found in faults.items() if found} == {}


def test_the_studies_profiles_make_targets_and_config_defaults_are_still_there():
    assert set(WORKFLOW["studies"]) <= {path.stem for path in ROOT.glob("config/studies/*.yaml")}
    assert set(WORKFLOW["profiles"]) <= {path.name for path in ROOT.glob("profiles/*")}
    make = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert set(WORKFLOW["make"]) <= set(make)
    config = yaml.safe_load((ROOT / "config" / "config.yaml").read_text())
    assert WORKFLOW["config"].items() <= config.items()


@pytest.mark.end_to_end
def test_snakemake_takes_the_released_targets_and_config_keys(released_files, tmp_path):
    pytest.importorskip("snakemake")
    folder = released_files / "config" / "studies"
    config = {"scale": "smoke", "seed": 5, "studies": folder, "results": "out"}
    config["checkpoint_seconds"] = 7
    assert config.keys() == WORKFLOW["config"].keys()
    studies = dict(WORKFLOW["studies"])
    if importlib.util.find_spec("jcm") is None:
        del studies["dwl"], studies["humidity"], studies["information_content"]
    files = ["index.html", "claims.csv"]
    for study, own in studies.items():
        files += [f"{study}/claims.csv", f"{study}/stores"]
        files += [f"{study}/figures/{n}.{kind}" for n in own["figures"] for kind in ("png", "pdf")]
        files += [f"{study}/tables/{name}.csv" for name in own["figures"] + own["tables"]]
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--dry-run"]
    command += ["all", *studies, *(f"out/smoke/{file}" for file in files), "--cores=1", "--config"]
    finished = subprocess.run(
        command + [f"{key}={value}" for key, value in config.items()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT / "src")},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert finished.returncode == 0, finished.stdout[-3000:]
    seeded = StudyPlan(folder / "targeting.yaml", "smoke", 5).stores["spread.nature"]
    assert seeded not in KEYS["config/studies/targeting.yaml smoke"].values()
    assert seeded in finished.stdout
