"""`make test-cluster`: the Slurm profile and `letkf cycle` on a one-node Slurm, against local runs.

Needs root and Debian's slurmctld, slurmd, slurm-client and munge. It listens on loopback only.
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import xarray as xr
import yaml

from letkf_core import runs
from letkf_core.runs import example

ROOT = Path(__file__).parents[2]
STUDIES = ROOT / "tests" / "workflow" / "studies"
# The plugin strips SLURM_CONF from jobs, so the file has to be where Slurm looks by default.
CONFIGURATION = Path("/etc/slurm/slurm.conf")
SETTINGS = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser=root
AuthInfo=socket={work}/munge.socket
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MinJobAge=86400
StateSaveLocation={work}/state
SlurmdSpoolDir={work}/spool
SlurmctldPidFile={work}/slurmctld.pid
SlurmdPidFile={work}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES
"""


def refuse_unless_safe():
    lacking = [
        name for name in ("munged", "slurmctld", "slurmd", "sbatch") if not shutil.which(name)
    ]
    if lacking or os.geteuid() != 0:
        sys.exit("This needs root, and: apt-get install slurmctld slurmd slurm-client munge")
    for path in (CONFIGURATION, Path("/etc/slurm-llnl/slurm.conf"), Path("/run/slurm/conf")):
        if path.exists():
            sys.exit(f"{path} exists, so this machine may belong to a real cluster. Not running.")
    if "SLURM_CONF" in os.environ or "SLURM_CONF_SERVER" in os.environ:
        sys.exit("The environment names a Slurm configuration. Not running.")
    # Slurm listens on the address of the host's name.
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        sys.exit("This host's name does not resolve to a loopback address. Not running.")


def free_ports():
    with socket.socket() as first, socket.socket() as second:
        for listener in (first, second):
            listener.bind(("127.0.0.1", 0))
        return first.getsockname()[1], second.getsockname()[1]


def wait_until(condition, what):
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"Gave up waiting for {what}.")
        time.sleep(0.5)


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout


def start_cluster(work, cleanup):
    def daemon(*command):
        log = cleanup.enter_context((work / f"{command[0]}.log").open("w"))
        process = subprocess.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        cleanup.callback(process.wait)
        cleanup.callback(process.terminate)

    def cancel_jobs():
        slurm("scancel", "--me")
        wait_until(lambda: not slurm("squeue", "--noheader"), "the jobs to end")

    (work / "munge.key").touch(0o600)
    (work / "munge.key").write_bytes(os.urandom(128))
    files = [f"--{name}-file={work}/munge.{name}" for name in ("key", "pid", "seed")]
    daemon("munged", "--foreground", "--force", f"--socket={work}/munge.socket", *files)
    wait_until((work / "munge.socket").exists, "munged")
    CONFIGURATION.parent.mkdir(exist_ok=True)
    with CONFIGURATION.open("x") as file:
        cleanup.callback(CONFIGURATION.unlink)
        host = socket.gethostname().partition(".")[0]
        file.write(SETTINGS.format(host=host, work=work, ports=free_ports()))
    for folder in ("state", "spool"):
        (work / folder).mkdir()
    daemon("slurmctld", "-D")
    daemon("slurmd", "-D")
    wait_until(lambda: slurm("sinfo", "--noheader", "--format=%T").strip() == "idle", "the node")
    cleanup.callback(cancel_jobs)


def run_study(folder, *options):
    folder.mkdir()
    where = ["--snakefile", ROOT / "Snakefile", "--directory", folder]
    settings = ["--config", "scale=smoke", f"studies={STUDIES}"]
    command = [sys.executable, "-m", "snakemake", "ring", *where, *options, *settings]
    subprocess.run(command, check=True, timeout=1200)
    return folder / "results" / "smoke"


def cycle_in_batch_jobs(folder):
    folder.mkdir()
    example.write_example({name: folder / name for name in example.FILES})
    batch = {"system": "slurm", "jobs": 2, "memory": "1GB", "walltime": "00:10:00"}
    batch |= {"interface": "lo", "local_directory": str(folder)}
    analyses = []
    for name, where in (("local", {"workers": 2}), ("batch", {"batch": batch})):
        settings = yaml.safe_load(example.SETTINGS) | {"cycles": 2, "impact": False, "output": name}
        (folder / "cycle.yaml").write_text(yaml.safe_dump(settings | where))
        analyses.append([path.read_bytes() for path in runs.run(folder / "cycle.yaml").analysis])
    wait_until(lambda: not slurm("squeue", "--noheader"), "the workers to end")
    assert slurm("squeue", "--states=all", "--noheader", "--name=dask-worker").count("\n") >= 2
    assert analyses[0] == analyses[1]
    print("letkf cycle gave the same files in Slurm jobs as on this machine.")


def main():
    refuse_unless_safe()
    with ExitStack() as cleanup:
        work = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        local = run_study(work / "local", "--cores=1")
        start_cluster(work, cleanup)
        cluster = run_study(
            work / "cluster",
            f"--workflow-profile={ROOT / 'workflow' / 'profiles' / 'slurm'}",
            *("--slurm-status-command=squeue", "--slurm-no-account"),
            "--slurm-init-seconds-before-status-checks=5",
        )
        states = slurm("squeue", "--states=all", "--noheader", "--format=%T").split()
        stores = sorted(path.relative_to(local) for path in local.glob("stores/*/*.zarr"))
        # Each store is a job of its own; the two figures and the claims are grouped.
        assert set(states) == {"COMPLETED"} and 5 == len(stores) < len(states) < 8, states
        for store in stores:
            xr.testing.assert_equal(xr.open_zarr(local / store), xr.open_zarr(cluster / store))
        assert (local / "claims.csv").read_bytes() == (cluster / "claims.csv").read_bytes()
        print(f"{len(states)} Slurm jobs completed; {len(stores)} stores equal the local ones.")
        cycle_in_batch_jobs(work / "cycle")


if __name__ == "__main__":
    main()
