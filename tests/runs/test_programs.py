"""The model as a program of its own: where it runs, and what happens when it or the run fails."""

import subprocess
import sys
import time

import numpy as np
import pytest
import yaml
from kalman import assert_close
from ring_runs import COMMAND, START, in_the_process, members, reports, write_run

from letkf_core import AnalysisWarning, InputError, runs
from letkf_core.cli.main import run

pytestmark = pytest.mark.filterwarnings("ignore:.*(lie far from the background|but is used)")
TABLE = reports(2, 1)


def saved(folder, model=(), **changes):
    model = {"command": COMMAND} | dict(model)
    settings = write_run(folder, TABLE, **{"window": 1, "cycles": 2, "workers": 2} | changes)
    (folder / "cycle.yaml").write_text(yaml.safe_dump(settings | {"model": model}))
    return folder / "cycle.yaml"


def expected():
    return in_the_process(TABLE, cycles=2, steps=1)[-1].analysis[:, 0]


def test_a_command_gets_the_users_text_as_arguments_and_the_run_writes_its_report(tmp_path, capsys):
    (folder := tmp_path / "a b; $(touch x) {c}").mkdir()
    path = saved(folder, {"command": [*COMMAND.split(), "$HOME; `touch y`", "{start}"]})
    assert run(["cycle", str(path)]) == 0
    assert_close(members(folder / "run", 2), expected())
    log = (folder / "run/cycles/000002/logs/member_003.log").read_text()
    assert "arguments ['$HOME; `touch y`', '1']" in log
    assert "Cycle 2 at 2: used 5 of 5 observations" in capsys.readouterr().out
    assert "<html" in (folder / "run/report.html").read_text()
    assert not [*tmp_path.rglob("x"), *tmp_path.rglob("y"), *folder.glob("run/work")]


def test_a_shell_is_used_on_request_and_templates_are_filled(tmp_path):
    (folder := tmp_path / "it's $(touch x)").mkdir()
    (folder / "namelist").write_text("member = {member:03}, ${KEPT} {{end}}")
    model = {"command": f"cat namelist && {COMMAND}", "shell": True, "templates": "namelist"}
    runs.run(saved(folder, model, cycles=1))
    log = (folder / "run/cycles/000001/logs/member_002.log").read_text()
    assert "member = 002, ${KEPT} {end}" in log and not [*tmp_path.rglob("x")]


def test_a_python_model_runs_in_a_process_of_its_own(tmp_path):
    (tmp_path / "learned.py").write_text(
        "class Model:\n    def __init__(self, rate):\n        self.rate = rate\n"
        "    def __call__(self, state, member):\n        return state * self.rate + member\n"
    )
    model = {"command": None, "python": "learned:Model", "arguments": {"rate": 0.5}}
    outcome = runs.run(saved(tmp_path, model, cycles=1, workers=1, keep={"background": True}))
    assert_close(members(outcome.folder, 1, "background"), START / 2 + np.arange(1, 5)[:, None])


@pytest.mark.parametrize("kind", ["exit", "nan", "broken", "wild", "hang"])
def test_a_member_that_fails_once_is_tried_again(tmp_path, kind):
    model = {"environment": {"FAULT": f"3 {kind} 1"}, "timeout": 4 if kind == "hang" else None}
    with pytest.warns(AnalysisWarning, match="cycle 2: the model of member 3 .* trying again"):
        outcome = runs.run(saved(tmp_path, model | {"retries": 3}))
    assert_close(members(outcome.folder, 2), expected())


def test_a_member_that_keeps_failing_is_named_and_the_mended_run_goes_on(tmp_path):
    path = saved(tmp_path, {"environment": {"FAULT": "3 exit 9"}, "retries": 0})
    with pytest.raises(runs.MemberFailed, match=r"cycle 2: member 3 .* did not converge") as caught:
        runs.run(path)
    assert "did not converge" in caught.value.log.read_text()
    with pytest.warns(AnalysisWarning, match="the model has changed since cycle 1"):
        assert_close(members(runs.run(saved(tmp_path)).folder, 2), expected())


def test_or_else_it_is_replaced(tmp_path):
    model = {"environment": {"FAULT": "3 nan 9"}, "retries": 0, "on_failure": "replace"}
    with pytest.warns(AnalysisWarning, match=r"replaced by the mean of the members \d and \d"):
        outcome = runs.run(saved(tmp_path, model, keep={"background": True}))
    a, b, replaced, c = members(outcome.folder, 2, "background")
    assert min(np.abs(replaced - (x + y) / 2).max() for x, y in ((a, b), (a, c), (b, c))) < 1e-12


def test_a_killed_run_goes_on_to_the_same_bits(tmp_path):
    (tmp_path / "whole").mkdir()
    inflation = {"adaptive": {}, "additive": {"std": 0.1}}
    whole = runs.run(saved(tmp_path / "whole", inflation=inflation))
    path = saved(tmp_path, inflation=inflation)
    program = f"from letkf_core import runs; runs.run({str(path)!r})"
    for sign in ("work/cycle_000001*/*/member_001", "cycles/000001"):
        with subprocess.Popen([sys.executable, "-c", program]) as process:
            while not any((tmp_path / "run").glob(sign)) and process.poll() is None:
                time.sleep(0.005)
            process.kill()
    assert not (tmp_path / "run/cycles/000002").exists()
    for ours, theirs in zip(runs.run(path).analysis, whole.analysis, strict=True):
        assert ours.read_bytes() == theirs.read_bytes()


def test_members_run_on_dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    how = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, processes=False, **how) as cluster:
        outcome = runs.run(saved(tmp_path, workers=None, scheduler=cluster.scheduler_address))
        assert sum(w.state.executed_count for w in cluster.workers.values()) == 8
    assert_close(members(outcome.folder, 2), expected())


@pytest.mark.usefixtures("in_this_process")
def test_only_the_chosen_cycles_are_kept_and_nothing_of_the_users_is_touched(tmp_path):
    settings = write_run(tmp_path, reports(5, 1), window=1, cycles=3, keep={"every": 4})
    before = (tmp_path / "start.nc").read_bytes()
    folder = runs.run(settings).folder
    (note := folder / "cycles/000003/analysis/notes.txt").write_text("mine")
    runs.run(settings | {"cycles": 5})
    assert [len(members(folder, number)) for number in range(6)] == [4, 0, 0, 0, 4, 4]
    assert len([*folder.glob("cycles/*/observations.csv")]) == 5
    assert note.exists() and (tmp_path / "start.nc").read_bytes() == before
    with pytest.raises(InputError, match=r"radius: is 5, but was 4"):
        runs.run(settings | {"radius": 5})
    write_run(tmp_path, first=START + 1)
    with pytest.raises(InputError, match=r"start\.nc has changed"):
        runs.run(settings)


@pytest.mark.usefixtures("in_this_process")
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"radus": 3}, "did you mean 'radius'"),
        ({"window": 2.5}, "window: must be 1 to 1,000 whole steps"),
        ({"window": "6h"}, "window: must be a number, as start is"),
        ({"start": "2024-02-30"}, "start: must be a date"),
        ({"end": 9}, "either `end`"),
        ({"output": "."}, "holds the input"),
        ({"observations": "none.csv"}, "there is no file"),
        ({"model": {"command": "no_such_model {input}"}}, "there is no program no_such_model"),
        ({"model": {"command": "cp {input} {outptu}"}}, "did you mean 'output'"),
        ({"model": {"command": "cp {input} {output} > log"}}, "set `shell: true`"),
        ({"model": {"command": "true", "retries": 0}}, "did not write output.nc"),
        ({"model": {"command": "cp a b", "output": "../x.nc"}}, "within a member's folder"),
        ({"model": {"python": "ring_runs:step", "covers": "window"}}, "needs 3, one for each step"),
        ({"monitor": ["Y"]}, "monitor names 'Y'"),
        ({"method": "iterative"}, "cannot predict observations from before"),
        ({"method": "iterative", "impact": True}, "impact: needs a method"),
        ({"iau": 4}, "iau: must be at most the 3 steps"),
    ],
)
def test_bad_settings_name_their_cause(tmp_path, monkeypatch, changes, message):
    monkeypatch.chdir(tmp_path)
    settings = write_run(tmp_path)
    with pytest.raises(InputError, match=message):
        runs.run(settings | changes)
