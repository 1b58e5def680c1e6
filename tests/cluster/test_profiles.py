"""The cluster profiles, without a cluster."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
import yaml
from experiments import DEFAULTS

ROOT = Path(__file__).parents[2]
PROFILES = ROOT / "workflow" / "profiles"
pytest.importorskip("snakemake_executor_plugin_cluster_generic")


def commands(folder, **scripts):
    """An environment in which each name runs its shell script."""
    (folder / "bin").mkdir(exist_ok=True)
    for name, script in scripts.items():
        (folder / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / "bin" / name).chmod(0o755)
    path = f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"
    return os.environ | {"PATH": path, "PYTHONPATH": str(ROOT / "src")}


def snakemake(folder, profile, studies, *options, environment=None):
    (folder / "studies").mkdir(exist_ok=True)
    for name, study in studies.items():
        content = {"title": name, "defaults": DEFAULTS, **study}
        (folder / "studies" / f"{name}.yaml").write_text(yaml.safe_dump(content))
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", *options]
    command += ["--workflow-profile", profile, "--config", "studies=studies"]
    environment = environment or commands(folder)
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.end_to_end
def test_a_large_sweep_on_pbs_survives_a_killed_job(tmp_path):
    queue = tmp_path / "queue"
    queue.mkdir()
    stand_in = shlex.join([sys.executable, str(Path(__file__).with_name("stand_in_pbs.py"))])
    scripts = {n: f'exec {stand_in} {shlex.quote(str(queue))} {n} "$@"' for n in ("qsub", "qstat")}
    environment = commands(tmp_path, **scripts, qdel="") | {"LETKF_MARK_SECONDS": "0"}
    factors = [1 + n / 1000 for n in range(300)]
    sweep = {"nature": {"steps": 1}, "sweep": {"inflation.multiplicative.factor": factors}}
    # The task of an exhibit, too, may be longer than the 131,072 bytes of one argument.
    claim = {"source": "", "published": 1, "uses": ["many"]}
    claim |= {"criterion": {"at_most": 1}, "script": "mine.cases"}
    (tmp_path / "studies").mkdir()
    (tmp_path / "studies" / "mine.py").write_text(
        "def cases(stores):\n"
        "    from letkf_core.studies.estimates import Estimate\n"
        "    return Estimate(*[stores['many'].sizes['case']] * 3)\n"
    )
    claims = {name: claim | {"statement": f"{name} " * 20_000} for name in ("one", "two")}
    study = {"experiments": {"many": sweep}, "figures": {}, "claims": claims}
    fast = "--seconds-between-status-checks=1"
    snakemake(tmp_path, "cluster-generic", {"sweep": study}, fast, environment=environment)

    results = tmp_path / "results" / "standard"
    store = xr.open_zarr(results / "sweep" / "stores" / "many.zarr")
    assert store["inflation.multiplicative.factor"].values.tolist() == factors
    assert len(store.attrs["settings"]) > 131_072
    assert pd.read_csv(results / "claims.csv")["measured"].tolist() == [300, 300]
    jobs = {job.stem: job.read_text() for job in sorted(queue.glob("*.sh"))}
    killed, retried = (name for name, text in jobs.items() if '"rule": "assimilate"' in text)
    assert killed == (queue / "killed").read_text()
    assert "mem=1000mb -l walltime=1800" in (queue / f"{killed}.request").read_text()
    assert "mem=2000mb -l walltime=3600" in (queue / f"{retried}.request").read_text()
    assert len(jobs) == 5 and max(map(len, jobs.values())) < 10_000


@pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
@pytest.mark.end_to_end
def test_a_group_holds_the_exhibits_of_one_study(tmp_path, profile):
    studies = {name: {"experiments": {"only": {}}} for name in ("one", "two")}
    output = snakemake(tmp_path, profile, studies, "--dry-run")
    # Snakemake indents the jobs of a group.
    groups = [re.findall(r"^ +Job \d+: (\w+):", part, re.M) for part in output.split("Group job")]
    assert sorted(groups[1:]) == [["one"] * 3, ["two"] * 3], output


def status(folder, job, answer, code):
    reply = f"printf %s {shlex.quote(answer)} >&{2 if code else 1}; exit {code}"
    environment = commands(folder, qstat=f'echo "$@" >asked; {reply}', qdel="echo | tee deleted")
    command = [PROFILES / "cluster-generic" / "job-status.sh", job]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("job", "answer", "code", "is_gone"),
    [
        *(("7.pbs", f"Job Id: 7.pbs\n    job_state = {s}\n", 0, s in "CF") for s in "QHRECF"),
        ("7.pbs", "qstat: Unknown Job Id 7.pbs", 153, True),
        ("7.pbs", "qstat: 7.pbs Job has finished, use -x or -H to obtain historical job", 35, True),
        ("7.pbs", "qstat: cannot connect to server pbs (errno=111)", 255, False),
        ("7", "job_number: 7\nowner: me\n", 0, False),
        ("7", "job_number: 7\nerror reason    1: can't chdir\n", 0, True),
        ("7", "Following jobs do not exist: \n7\n", 1, True),
        ("7", "error: commlib error: got select error (Connection refused)", 1, False),
    ],
)
def test_the_status_of_pbs_and_sge_jobs(tmp_path, job, answer, code, is_gone):
    marks = tmp_path / ".snakemake" / "job-status"
    assert status(tmp_path, job, answer, code).stdout == "running\n"  # Its mark may yet appear.
    assert (tmp_path / "asked").read_text() == ("-j 7\n" if job == "7" else "-f 7.pbs\n")
    assert (tmp_path / "deleted").exists() == ("error reason" in answer)
    (marks / f"{job}.gone").write_text("0")  # Long ago.
    assert status(tmp_path, job, answer, code).stdout == ("failed\n" if is_gone else "running\n")
    (marks / f"{job}.succeeded").touch()
    assert status(tmp_path, job, answer, code).stdout == "success\n"
    assert not any(marks.iterdir())


def test_without_qstat_the_run_stops(tmp_path):
    done = status(tmp_path, "7", "qstat: not found", 127)
    assert done.returncode == 1 and "cannot run qstat" in done.stderr


@pytest.mark.parametrize("variables", [("PBS_JOBID", "PBS_O_WORKDIR"), ("JOB_ID", "SGE_O_WORKDIR")])
@pytest.mark.parametrize("command", ["true", "false"])
def test_only_a_job_that_succeeds_leaves_its_mark(tmp_path, variables, command):
    (tmp_path / ".snakemake").mkdir()
    template = (PROFILES / "cluster-generic" / "jobscript.sh").read_text()
    script = template.format(properties="{}", exec_job=f"{command} && exit 0 || exit 1")
    environment = dict(zip(variables, ("7", str(tmp_path)), strict=True), PATH=os.environ["PATH"])
    code = subprocess.run(["sh", "-c", script], env=environment).returncode
    is_marked = (tmp_path / ".snakemake" / "job-status" / "7.succeeded").exists()
    assert (code, is_marked) == ((0, True) if command == "true" else (1, False))
