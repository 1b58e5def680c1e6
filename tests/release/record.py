"""Writes `records/` from a checkout of the release, with that checkout's own code:

PYTHONPATH=CHECKOUT/src:CHECKOUT/workflow/scripts:tests python -m release.record CHECKOUT
"""

import ast
import importlib
import json
import os
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import xarray as xr
import yaml
from letkf_core.experiment.plan import StudyPlan

import letkf_core
from letkf_core.cli.main import app
from release import calls, surface
from release.frozen import HERE, RECORDS, SCALES, describe_store, unpack_studies

MODULES = [
    "datasets",
    "experiment.estimates",
    "observations.humidity",
    *(f"models.{name}" for name in ("lorenz96", "lorenz96_linear", "qg", "qg.channel", "speedy")),
    *(f"plotting.{name}" for name in ("curves", "dataset_analysis", "maps", "scales", "style")),
]


def offered(module):
    """Its `__all__`, or else the public names that it defines itself."""
    if hasattr(module, "__all__"):
        return module.__all__
    names = []
    for node in ast.parse(Path(module.__file__).read_bytes()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            names += [part.id for part in ast.walk(target) if isinstance(part, ast.Name)]
    return [name for name in names if not name.startswith("_")]


def names():
    record, instances = {}, calls.instances()
    for path in ["letkf_core", *(f"letkf_core.{name}" for name in MODULES)]:
        module = importlib.import_module(path)
        for name in offered(module):
            value = getattr(module, name)
            entry = surface.describe(value, instances.get(value) if callable(value) else None)
            if "value" in entry and (".plotting." in path or name == "FIELDS"):
                entry = {}  # A colour may change, and a field may gain an attribute.
            if any(parameter[0].startswith("_") for parameter in entry.get("call", [])):
                del entry["call"]  # Only the library makes such an object.
            record[f"{path}:{name}"] = entry
    return record


def freeze_studies(checkout):
    files = [*checkout.glob("config/*/**/*.yaml"), *checkout.glob("examples/*/*.*")]
    with zipfile.ZipFile(RECORDS / "studies.zip", "w") as archive:
        for file in sorted(files):
            entry = zipfile.ZipInfo(file.relative_to(checkout).as_posix())
            archive.writestr(entry, file.read_bytes(), zipfile.ZIP_DEFLATED)


def plans(folder):
    """Each study's store keys at each scale, and the signatures of the functions it names."""
    keys, scripts = {}, {}
    sys.path.append(str(folder / "examples" / "own_model"))
    for path in sorted(path for path in folder.rglob("*.yaml") if path.parent.name != "shared"):
        for scale in SCALES:
            try:
                plan = StudyPlan(path, scale)
            except letkf_core.InputError:
                print(f"The release cannot plan {path.name} at {scale}")
                continue
            # An experiment's key covers the settings of its nature run and observations.
            first = {key: name for name, key in reversed(plan.stores.items())}
            stores = {n: key for n, key in plan.stores.items() if "." not in n or first[key] == n}
            keys[f"{path.relative_to(folder).as_posix()} {scale}"] = stores
            for section in (plan.study.figures, plan.study.tables, plan.study.claims):
                for entry in section.values():
                    module, _, name = entry.script.rpartition(".")
                    function = getattr(importlib.import_module(module), name)
                    scripts[entry.script] = surface.parameters(function)[1:]
    return keys, dict(sorted(scripts.items()))


def workflow(checkout):
    outputs = {}
    for path in sorted(checkout.glob("config/studies/*.yaml")):
        study = StudyPlan(path, "smoke").study
        outputs[path.stem] = {"figures": list(study.figures), "tables": list(study.tables)}
    return {
        "config": yaml.safe_load((checkout / "config" / "config.yaml").read_text()),
        "studies": outputs,
        "profiles": sorted(path.name for path in checkout.glob("workflow/profiles/*")),
        "make": re.search(r"^\.PHONY: (.*)", (checkout / "Makefile").read_text(), re.M)[1].split(),
    }


def results(checkout, folder):
    command = [sys.executable, "-m", "snakemake", "-s", checkout / "Snakefile", "-c1", "tiny"]
    subprocess.run([*command, "--config", f"studies={HERE / 'studies'}"], cwd=folder, check=True)
    top = folder / "results" / "standard"
    stores, texts = top / "stores", [*top.glob("tiny/*.*"), *top.glob("tiny/tables/*.csv")]

    def key(path):
        return f"{path.parent.name}/{path.stem}"

    return {
        "stores": {
            key(p): describe_store(xr.open_zarr(p)) for p in sorted(stores.glob("*/*.zarr"))
        },
        "links": {p.stem: key(Path(os.readlink(p))) for p in sorted(top.glob("tiny/*/*.zarr"))},
        "texts": {p.relative_to(top).as_posix(): p.read_text("utf-8") for p in sorted(texts)},
    }


def as_json(value, depth):
    """The outer `depth` levels have a line for each entry."""
    if depth == 0 or not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    lines = [f"{json.dumps(key)}: {as_json(entry, depth - 1)}" for key, entry in value.items()]
    return "{\n" + ",\n".join(lines) + "\n}"


def main(checkout, folder):
    if not Path(letkf_core.__file__).is_relative_to(checkout):
        sys.exit(f"letkf_core comes from {letkf_core.__file__}, not from {checkout}")
    freeze_studies(checkout)
    keys, scripts = plans(unpack_studies(folder / "frozen"))
    numbers = {
        group: {name: np.asarray(values, float).tolist() for name, values in call(folder).items()}
        for group, call in calls.CALLS.items()
    }
    for name, depth, record in (
        ("names", 1, names()),
        ("commands", 2, surface.describe_commands(app)),
        ("keys", 1, keys),
        ("scripts", 1, scripts),
        ("numbers", 2, numbers),
        ("workflow", 2, workflow(checkout)),
        ("results", 4, results(checkout, folder)),
    ):
        (RECORDS / f"{name}.json").write_text(as_json(record, depth) + "\n", "utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]).resolve(), Path(scratch))
