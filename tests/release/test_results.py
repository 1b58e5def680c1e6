"""A results folder of the release: rebuilt from its record, and rerun if the history is there."""

import io
import json
import os
import pkgutil
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import yaml
from experiments import run_study
from write_report import write_report

from letkf_core.studies.plan import StudyPlan
from letkf_core.studies.settings.specification import Experiment, Nature
from letkf_core.studies.stores.store import open_store, settings_of
from release.frozen import HERE, RELEASE, ROOT, array_of, describe_store, recorded, write_results

RECORD, TINY = recorded("results"), HERE / "studies" / "tiny.yaml"
MAKE_STORES = """
import sys
from pathlib import Path
from letkf_core.experiment.jobs import make_store
from letkf_core.experiment.plan import StudyPlan
from letkf_core.experiment.store import Stores

for job in StudyPlan(Path(sys.argv[1]), "standard").jobs.values():
    make_store(Stores(Path("stores")), job.key, job.settings, list(job.inputs), "code")
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return write_results(tmp_path_factory.mktemp("results") / "standard")


@pytest.fixture(scope="module")
def stores(results):
    return {name: open_store(results / "tiny/stores" / f"{name}.zarr") for name in RECORD["links"]}


def assert_holds_the_record(store, key):
    for name, entry in (RECORD["stores"][key]["coords"] | RECORD["stores"][key]["data"]).items():
        assert list(store[name].dims) == entry["dims"], (key, name)
        assert entry["attrs"].items() <= store[name].attrs.items(), (key, name)
        if "U" in entry["dtype"]:
            assert store[name].to_numpy().tolist() == array_of(entry).tolist(), (key, name)
        else:
            rtol = 1e-6 if entry["dtype"] == "<f4" else 1e-9
            np.testing.assert_allclose(store[name], array_of(entry), rtol, 1e-12, err_msg=name)


def called(entry, stores):
    used = {name: stores[name] for name in entry.uses}
    return pkgutil.resolve_name(entry.script)(used, **entry.options)


def test_every_store_opens_whole(stores):
    assert set(RECORD["links"].values()) == set(RECORD["stores"])
    for name, key in RECORD["links"].items():
        assert_holds_the_record(stores[name], key)
        assert RECORD["stores"][key]["attrs"].items() <= stores[name].attrs.items()


def test_the_stored_settings_still_validate_and_mean_the_same(stores):
    nature = settings_of(stores["sizes.nature"])
    assert Nature.model_validate(nature).model_dump(mode="json") == nature
    for name in ("sizes", "watched", "lost"):
        for case in settings_of(stores[name])["cases"]:
            experiment = Experiment.model_validate(case)
            experiment.check()
            assert experiment.model_dump(mode="json") == case


def test_the_claims_measure_what_they_did(results, stores):
    released = pd.read_csv(results / "tiny" / "claims.csv", index_col="claim")["measured"]
    claims = StudyPlan(TINY, "standard").study.claims.values()
    now = {claim.statement: called(claim, stores).measured for claim in claims}
    assert now == pytest.approx(released.to_dict(), rel=1e-5)  # The file has six digits.


@pytest.mark.parametrize("name", ["error", "members"])
def test_a_figure_shows_what_it_did(results, stores, name):
    figure, table = called(StudyPlan(TINY, "standard").study.figures[name], stores)
    figure.savefig(io.BytesIO(), dpi=30)
    released = pd.read_csv(results / "tiny" / "tables" / f"{name}.csv")
    # How an interval is estimated is not part of what was stored.
    released = released.drop(columns=["low", "high"], errors="ignore")
    now = table[released.columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(now, released, check_dtype=False, rtol=1e-5)


def test_the_report_takes_in_a_study_that_the_release_ran(results):
    write_report(results)
    assert "Share of the error change that is explained" in (results / "index.html").read_text()
    released = pd.read_csv(results / "tiny" / "claims.csv")
    pd.testing.assert_frame_equal(pd.read_csv(results / "claims.csv")[released.columns], released)


def test_the_same_study_still_gives_the_same_stores(tmp_path):
    study = yaml.safe_load(TINY.read_text())
    now = run_study(tmp_path, study["experiments"], study["defaults"], products=study["products"])
    for name, key in RECORD["links"].items():
        assert_holds_the_record(now[name], key)


def test_the_release_itself_writes_the_recorded_folder(results, tmp_path):
    try:
        command = ["git", "archive", "--format=zip", RELEASE, "src", "workflow/scripts"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs git and the commit {RELEASE}")
    zipfile.ZipFile(io.BytesIO(archive)).extractall(tmp_path)
    search = os.pathsep.join(str(tmp_path / folder) for folder in ("src", "workflow/scripts"))
    # At this size, optimising the kernel would take far longer than the runs.
    environment = os.environ | {"PYTHONPATH": search, "NUMBA_OPT": "0"}
    command = [sys.executable, "-c", MAKE_STORES, TINY]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    for key, record in RECORD["stores"].items():
        real, rebuilt = (folder / "stores" / f"{key}.zarr" for folder in (tmp_path, results))
        store = open_store(real)
        assert_holds_the_record(store, key)
        assert {part: set(entries) for part, entries in describe_store(store).items()} == {
            part: set(entries) for part, entries in record.items()
        }
        assert layout(real) == layout(rebuilt)


def layout(store):
    """The files, and the shape, chunks, type and codec of each array."""
    files = json.loads((store / ".checksums").read_text())
    return {name: name.endswith(".zarray") and (store / name).read_text() for name in files}
