"""Stand-ins for PBS's `qsub` and `qstat`, which run jobs on this machine and keep no history.

Call it as `stand_in_pbs.py QUEUE COMMAND ...`, where QUEUE is a folder. The scheduler kills the
first assimilation while it runs, as it would one that outgrew its memory.
"""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path


def qsub(queue, *arguments):
    job = f"{len(list(queue.glob('*.sh'))) + 1}.server"
    (queue / f"{job}.sh").write_text(Path(arguments[-1]).read_text())
    (queue / f"{job}.request").write_text(" ".join(arguments[:-1]))
    (queue / f"{job}.running").touch()
    with (queue / f"{job}.out").open("w") as log:
        subprocess.Popen([sys.executable, __file__, queue, "node", job], stdout=log, stderr=log)
    print(job)


def node(queue, job):
    script, here = queue / f"{job}.sh", Path.cwd()
    variables = os.environ | {"PBS_JOBID": job, "PBS_O_WORKDIR": str(here)}
    process = subprocess.Popen(["sh", script], cwd=queue, env=variables, start_new_session=True)
    if '"rule": "assimilate"' in script.read_text() and not (queue / "killed").exists():
        while process.poll() is None and not any(here.glob("results/*/logs/assimilation/*")):
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGKILL)
        (queue / "killed").write_text(job)
    process.wait()
    (queue / f"{job}.running").unlink()


def qstat(queue, option, job):
    assert option == "-f"
    if not (queue / f"{job}.running").exists():
        print(f"qstat: Unknown Job Id {job}", file=sys.stderr)
        sys.exit(153)
    print(f"Job Id: {job}\n    job_state = R")


if __name__ == "__main__":
    {"qsub": qsub, "qstat": qstat, "node": node}[sys.argv[2]](Path(sys.argv[1]), *sys.argv[3:])
