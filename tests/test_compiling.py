"""The cache of machine code may cost a compilation, but never runs other code than the source's."""

import os
import runpy
import shutil
import subprocess
import sys
import types

import numba
import pytest

from letkf_core import compiling, progress

SOURCE = """
from letkf_core.compiling import compiled

@compiled({arguments})
def scaled(x):
    return {factor} * x
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Define `scaled` anew, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def load(factor=2, arguments="", **names):
        path = tmp_path / "scaling.py"
        path.write_text(SOURCE.format(factor=factor, arguments=arguments))
        module = types.ModuleType("scaling")
        monkeypatch.setitem(sys.modules, "scaling", module)
        vars(module).update(names, __file__=str(path))
        exec(compile(path.read_text(), path, "exec"), vars(module))
        return module.scaled

    return load


@pytest.fixture
def steps():
    heard = []
    with progress.listening(lambda step, *_: heard.append(step)):
        yield heard


def entries(folder):
    return sorted(path for path in (folder / "cache").rglob("*") if path.is_file())


def in_a_process(folder, first="", **environment):
    script = f"{first}\nimport scaling as s; print(s.scaled(1), len(s.scaled.stats.cache_hits))"
    environment |= {
        "NUMBA_CACHE_DIR": str(folder / "cache"),
        "PYTHONPATH": os.pathsep.join([str(folder), *sys.path]),
    }
    command = [sys.executable, "-B", "-c", script]
    return subprocess.check_output(command, env=os.environ | environment, text=True).split()


def test_it_says_that_it_compiles_only_when_it_does(load, steps):
    assert load()(1) == 2 and steps == [compiling.STEP]
    assert load()(1) == 2 and steps == [compiling.STEP]


def test_a_log_says_it_once(load):
    lines = []
    with progress.listening(progress.Lines(lines.append)):
        load()(1)
        progress.advance("Analysing", 0, 1)
        load()(0.5)
    assert lines == [compiling.STEP, "Analysing"]


def test_a_full_quota_neither_stops_a_run_nor_revives_old_code(load, tmp_path):
    pytest.importorskip("resource")
    assert load(2)(1) == 2
    before = entries(tmp_path)
    load(3)
    # Room for a small file, such as an index, but not for machine code.
    quota = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert in_a_process(tmp_path, quota) == ["3", "0"]
    assert entries(tmp_path) == before
    assert load(3)(1) == 3


def test_each_processor_has_its_own_code(load, tmp_path, steps):
    assert load()(1) == 2
    (ours,) = entries(tmp_path)
    assert in_a_process(tmp_path, NUMBA_CPU_NAME="generic") == ["2", "0"]
    (theirs,) = set(entries(tmp_path)) - {ours}
    assert load()(1) == 2 and len(steps) == 1
    shutil.copy(theirs, ours)
    assert load()(1) == 2 and len(steps) == 2


def test_another_process_finds_the_code(load, tmp_path):
    assert load()(1) == 2
    assert in_a_process(tmp_path) == ["2", "1"]


def test_code_for_other_arguments_is_not_run(load, tmp_path):
    assert (load()(1), load()(0.25)) == (2, 0.5)
    one, other = entries(tmp_path)
    swapped = other.read_bytes(), one.read_bytes()
    one.write_bytes(swapped[0])
    other.write_bytes(swapped[1])
    assert (load()(1), load()(0.25)) == (2, 0.5)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:900] + bytes(99) + b[999:]]
)
def test_a_damaged_entry_is_replaced(load, tmp_path, steps, damage):
    load()(1)
    (entry,) = entries(tmp_path)
    entry.write_bytes(damage(entry.read_bytes()))
    assert (load()(1), load()(1)) == (2, 2) and len(steps) == 2


def test_an_edit_to_a_module_that_is_called_into_counts(load, tmp_path):
    for factor in (2, 3):
        path = tmp_path / "constants.py"
        path.write_text(f"FACTOR = {factor}")
        constants = types.ModuleType("constants")
        vars(constants).update(FACTOR=runpy.run_path(str(path))["FACTOR"], __file__=str(path))
        assert load("constants.FACTOR", "constants", constants=constants)(1) == factor
    assert len(entries(tmp_path)) == 1


def test_options_that_come_from_elsewhere_count(load):
    assert load("1 / (x - 1)", "error_model=model", model="numpy")(1) == float("inf")
    with pytest.raises(ZeroDivisionError):
        load("1 / (x - 1)", "error_model=model", model="python")(1)


def test_without_a_place_for_the_cache_it_still_runs(load, steps, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(os, "makedirs", refuse)
    assert (load()(1), load()(1)) == (2, 2) and len(steps) == 2


def test_a_c_function_has_the_same_cache(load, steps):
    for factor, compilations in [(2, 1), (2, 1), (3, 2)]:
        function = compiling.c_function(load(factor), "intp(intp)")
        assert function.ctypes(1) == factor and len(steps) == compilations
    assert load(3)(1) == 3
