"""The project's own checks: what a test run reports, and which versions count as the floors."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_a_test_run_says_what_it_skipped_and_why(tmp_path):
    (tmp_path / "test_it.py").write_text("import pytest\ndef test_it(): pytest.skip('no moon')")
    command = [sys.executable, "-m", "pytest", "-c", ROOT / "pyproject.toml", "test_it.py"]
    output = subprocess.check_output([*command, "-p", "no:cacheprovider"], cwd=tmp_path, text=True)
    assert "test_it.py:2: no moon" in output


def test_the_floors_come_from_pyproject(tmp_path):
    (tmp_path / ".ci").mkdir()
    (tmp_path / ".ci/floors.py").write_text((ROOT / ".ci/floors.py").read_text())
    (tmp_path / "requirements").mkdir()
    (tmp_path / "requirements/pinned.txt").write_text("a==9\na-b==9\nc==9\nllvmlite==9\n")
    extras = '[project.optional-dependencies]\nplot = []\ndask = ["c[x,y]>=3"]\nother = ["d"]'
    main = runpy.run_path(str(tmp_path / ".ci/floors.py"))["main"]

    (tmp_path / "pyproject.toml").write_text(f'[project]\ndependencies = ["A>=1.2"]\n{extras}')
    main(tmp_path)
    assert (tmp_path / "floors.txt").read_text().split() == ["A==1.2", "c[x,y]==3"]
    assert (tmp_path / "others.txt").read_text().split() == ["a-b==9"]

    (tmp_path / "pyproject.toml").write_text(f'[project]\ndependencies = ["new"]\n{extras}')
    with pytest.raises(SystemExit, match="no lowest version of new"):
        main(tmp_path)
