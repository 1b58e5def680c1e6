"""Runs in DAPPER's own environment: `dapper_worker.py TASK IN.npz OUT.npz`."""

import sys
import time
from typing import Any

import dapper.mods as modelling
import numpy as np
from dapper.da_methods.ensemble import LETKF, local_analyses
from dapper.da_methods.variational import iEnKS
from dapper.mods.Lorenz96 import step, x0
from dapper.tools import progressbar
from dapper.tools.localization import nd_Id_localization
from dapper.tools.matrices import CovMat
from dapper.tools.seeding import set_seed


def analysis(given: Any) -> dict[str, Any]:
    """One batch for each grid point. The neighbour search is done beforehand, and not timed."""
    ensemble, taper = given["ensemble"], given["taper"]
    points = len(taper)
    batches = [np.arange(point, ensemble.shape[1], points) for point in range(points)]
    local = [(np.flatnonzero(row), row[row > 0]) for row in taper]
    r, predicted, value = (
        CovMat(given["error_std"] ** 2, "diag"),
        given["predicted"],
        given["value"],
    )
    times = []
    for _ in range(given["rounds"]):
        members = ensemble.copy()  # DAPPER overwrites its input.
        start = time.process_time()
        local_analyses(members, predicted, r, value, batches, lambda batch: local[batch[0]])
        times.append(time.process_time() - start)
    return {"ensemble": members, "seconds": min(times)}


def _twin(cycles: int, steps: int) -> Any:
    progressbar.disable_progbar = True
    observations = modelling.partial_Id_Obs(40, np.arange(40))
    observations.update(noise=1, localizer=nd_Id_localization((40,), (1,)))
    start = x0(40)
    for _ in range(1000):
        start = step(start, 0, 0.05)
    return modelling.HiddenMarkovModel(
        {"M": 40, "model": step, "noise": 0},
        observations,
        modelling.Chronology(0.05, dko=steps, Ko=cycles - 1, BurnIn=2),
        modelling.GaussRV(mu=start, C=1),
    )


def iterative(given: Any) -> dict[str, Any]:
    """Its iEnKS with 25 members and a window of 12 steps, as in its table of results."""
    set_seed(3000)
    system = _twin(int(given["cycles"]), 12)
    truth, values = system.simulate()
    method = iEnKS("Sqrt", N=25, Lag=1, nIter=10, infl=1.2, rot=True)
    began = time.process_time()
    method.assimilate(system, truth, values)
    seconds = time.process_time() - began
    errors = np.asarray(method.stats.err.rms.a)
    return {"seconds": seconds, "truth": truth, "values": np.stack(values), "errors": errors}


def lorenz96(given: Any) -> dict[str, Any]:
    """Its LETKF with m = 40, k = 10, a box of half-width 6 and one analysis for each point."""
    system = _twin(int(given["cycles"]), 1)
    truth, values = system.simulate()
    times = []
    for _ in range(given["rounds"]):
        method = LETKF(N=10, loc_rad=6, taper="Step", infl=np.sqrt(1.04))
        began = time.process_time()
        method.assimilate(system, truth, values)
        times.append(time.process_time() - began)
    return {"seconds": min(times)}


if __name__ == "__main__":
    task = {"analysis": analysis, "lorenz96": lorenz96, "iterative": iterative}[sys.argv[1]]
    np.savez(sys.argv[3], **task(dict(np.load(sys.argv[2]))))
