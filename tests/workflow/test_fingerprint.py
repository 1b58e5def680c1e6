"""What the digest of a job's code covers, and that every Python agrees on it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from letkf_core.studies.fingerprint import fingerprint

SOURCE = Path(__file__).parents[2] / "src"
# The syntax whose trees differ between versions of Python.
SAMPLE = """
class Thing:
    async def method(self, /, a=None, *b, c=..., **d):
        return f"{a!r:>{c}} and " "more" f"{b=}{{}}{a:{c}{c}}" f"", u"\\U0001fae8", {**d}

def function():
    match ():
        case [None, *_]: return b"", 0, 0.0, False, ""
"""
DIGEST = "73a78358e843fe4d"


@pytest.fixture
def digest(tmp_path_factory, monkeypatch):
    def of(files, module="job", **options):
        folder = tmp_path_factory.mktemp("code")
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        with monkeypatch.context() as patch:
            patch.syspath_prepend(folder)
            return fingerprint([module], **options)

    return of


def test_this_python_gives_the_digest_that_the_others_do(digest):
    assert digest({"job.py": SAMPLE}) == DIGEST


def test_the_other_pythons_on_this_machine_agree(tmp_path):
    (tmp_path / "job.py").write_text(SAMPLE)
    code = "from letkf_core.studies.fingerprint import *; print(fingerprint(['job']))"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [SOURCE, tmp_path]))}
    digests = []
    for minor in set(range(11, 17)) - {sys.version_info.minor}:
        managed = Path.home().glob(f".pyenv/versions/3.{minor}.*/bin/python")
        python = next(managed, None) or shutil.which(f"python3.{minor}")
        if python and subprocess.run([python, "-V"], capture_output=True).returncode == 0:
            digests.append(
                subprocess.check_output([python, "-c", code], env=environment, text=True)
            )
    if not digests:
        pytest.skip("there is no second version of Python")
    assert set(digests) == {DIGEST + "\n"}


def test_code_that_differs_has_another_digest(digest):
    values = ["None", "0", "0.0", "False", "''", "b''", "[]", "()", "...", "'a'", "a", "a[:1]"]
    values += ["a[1:]", "f'{a}'", "f'{a!r}'", "f'{a:1}'", "f'{a} '", "f' {a}'", "{**a}", "{a}"]
    assert len({digest({"job.py": f"x = {value}"}) for value in values}) == len(values)


@pytest.mark.parametrize("edited", ["a/__init__.py", "a/b/__init__.py", "a/patches.py"])
@pytest.mark.parametrize("module", ["job", "a.b.c"])
def test_the_packages_above_a_module_count(digest, module, edited):
    files = {"job.py": "from a.b.c import x", "a/__init__.py": "from . import patches"}
    files |= dict.fromkeys(["a/patches.py", "a/unused.py", "a/b/__init__.py", "a/b/c.py"], "x = 1")
    before = digest(files, module)
    assert digest(files | {edited: files[edited] + "\nx = 2"}, module) != before
    assert digest(files | {"a/unused.py": "x = 2"}, module) == before


def test_an_import_that_is_left_out_still_counts_by_another_way(digest):
    files = {"job.py": "import one, two", "one.py": "", "two.py": ""}
    for through_one, counts in (("", False), ("import two", True)):
        before, after = (
            digest(files | {"one.py": through_one, "two.py": text}, without=[("job", "two")])
            for text in ("x = 1", "x = 2")
        )
        assert (before != after) == counts
