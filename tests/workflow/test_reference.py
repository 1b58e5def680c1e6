"""What `make reference` keeps, and when it refuses."""

import json
import subprocess

import keep_reference
import numpy as np
import pytest
from keep_reference import CAUSES, REFERENCE, clean_commit, keep
from llvmlite.binding import get_host_cpu_name
from write_report import joined_claims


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


def test_a_cause_is_kept_apart_and_does_not_count(root):
    for name, under in (("a", REFERENCE), ("why", CAUSES)):
        finished_study(root, name)
        keep(root, name, "abc123", under)
    assert (root / "results/reference/causes/why/figures/fig1.png").exists()
    assert (root / "results/reference/claims.csv").read_text() == "study,claim\na,holds\n"


def test_claims_that_name_no_cause_are_joined_with_those_that_do(tmp_path):
    header = "study,claim,source,published,measured,low,high,verdict"
    old, new = tmp_path / "old.csv", tmp_path / "new.csv"
    old.write_text(f'{header}\na,"x, y",s,1,2,2,2,differs\na,\'=z,s,1,1,1,1,reproduced\n')
    new.write_text(f"{header},claimed_by,cause\nb,w,s,1,2,2,2,differs,us,Too few members\n")
    assert joined_claims([old, new]).decode().splitlines() == [
        f"{header},claimed_by,cause",
        'a,"x, y",s,1,2,2,2,differs,paper,not recorded',
        "a,'=z,s,1,1,1,1,reproduced,paper,none",
        "b,w,s,1,2,2,2,differs,us,Too few members",
    ]
