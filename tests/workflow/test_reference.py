"""What `make reference` keeps, and when it refuses."""

import csv
import json
import re
import subprocess
from collections import Counter

import keep_reference
import numpy as np
import pytest
from keep_reference import ROOT, clean_commit, keep
from llvmlite.binding import get_host_cpu_name


def finished_study(root, name, figures=("fig1",)):
    folder = root / "results" / "paper" / name
    files = {"claims.csv": f"study,claim\n{name},holds\n", "tables/map.csv": "0\n" * 30_000}
    for figure in figures:
        files |= {f"figures/{figure}.{kind}": kind for kind in ("png", "pdf")}
        files[f"tables/{figure}.csv"] = "x\n1\n"
    summary = {"figures": dict.fromkeys(figures, ""), "tables": {"map": ""}, "stores": {"a": 1}}
    for file, text in (files | {"summary.json": json.dumps(summary)}).items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text(text)


@pytest.fixture
def root(tmp_path):
    (tmp_path / "requirements").mkdir()
    (tmp_path / "requirements/pinned.txt").write_text("numpy==0.1\nnot-installed==1 ; os == 'x'\n")
    return tmp_path


def test_it_keeps_images_and_small_tables_and_drops_what_the_study_no_longer_has(root):
    for name, figures in (("b", ["old"]), ("a", ["fig1"]), ("b", ["new"])):
        finished_study(root, name, figures)
        keep(root, name, "abc123")
    reference = root / "results/reference"
    kept = {path.name for path in (reference / "b").rglob("*.*")}
    assert kept == {"new.png", "new.csv", "claims.csv", "origin.json"}
    assert (reference / "claims.csv").read_text() == "study,claim\na,holds\nb,holds\n"
    origin = json.loads((reference / "a/origin.json").read_text())
    assert (origin["commit"], origin["stores"]) == ("abc123", {"a": 1})
    assert origin["packages"]["numpy"] == np.__version__
    assert origin["processor"] == get_host_cpu_name()


def test_beyond_the_size_limit_the_old_reference_stays(root, monkeypatch):
    finished_study(root, "a", ["old"])
    keep(root, "a", "abc123")
    finished_study(root, "a", ["new"])
    monkeypatch.setattr(keep_reference, "LIMIT_BYTES", 10)
    with pytest.raises(SystemExit, match="would exceed"):
        keep(root, "a", "def456")
    assert (root / "results/reference/a/figures/old.png").exists()


def test_uncommitted_code_is_refused(root):
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org", "-C", root]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message=First"]):
        subprocess.run([*git, *step], check=True, capture_output=True)
    finished_study(root, "a")
    head = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
    assert clean_commit(root) == head
    (root / "requirements/pinned.txt").write_text("")
    with pytest.raises(SystemExit, match=r"pinned\.txt"):
        clean_commit(root)


def test_the_readme_counts_the_verdicts_of_the_reference():
    with (ROOT / "results/reference/claims.csv").open(encoding="utf-8", newline="") as file:
        counts = Counter((row["study"], row["verdict"]) for row in csv.DictReader(file))
    readme = (ROOT / "README.md").read_text("utf-8")
    rows = re.findall(r"^\| \[`(\w+)`\].* \| (\d+) \| (\d+) \| (\d+) \|$", readme, re.MULTILINE)
    stated = Counter()
    for study, *numbers in rows:
        for verdict, number in zip(("reproduced", "differs", "inconclusive"), numbers, strict=True):
            stated[study, verdict] = int(number)
    assert stated == counts
