"""Making one store."""

import hashlib
import json
import resource
import sys
import time
from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import xarray as xr

from letkf_core import progress
from letkf_core.studies.jobs.assimilation import assimilate
from letkf_core.studies.jobs.nature import run_nature
from letkf_core.studies.jobs.observing import observe
from letkf_core.studies.settings.specification import PRODUCT, Experiment, Nature, Observing
from letkf_core.studies.stores.checkpoints import Checkpoint
from letkf_core.studies.stores.store import OpenStores, Stores, write_batches


def make_store(
    stores: Stores,
    key: str,
    settings: Any,
    inputs: list[str],
    code: str,
    threads: int = 1,
    checkpoint_seconds: float = 60.0,
) -> None:
    """`code` is the fingerprint of the job's modules."""
    stores = OpenStores(stores.folder)
    upstream = [stores.open(name).attrs for name in inputs]
    described = json.dumps([settings, code, [a["identity"] for a in upstream]], sort_keys=True)
    identity = hashlib.sha256(described.encode()).hexdigest()
    path = stores.folder.parent / "checkpoints" / f"{key.replace('/', '-')}.pickle"
    checkpoint = Checkpoint(path, identity, checkpoint_seconds)
    kind = key.partition("/")[0]
    attributes = {
        "kind": kind,
        "settings": json.dumps(settings),
        "seed": upstream[0]["seed"] if upstream else settings.get("seed"),
        "inputs": inputs,
        "version": _version(),
        "code": code,
        "identity": identity,
    }
    with progress.listening(progress.Lines(progress.log.info)):
        batches = _compute(kind, settings, stores, checkpoint, threads)
        write_batches(batches, stores.path(key), lambda: attributes | _cost_so_far())
    checkpoint.remove()


def _compute(
    kind: str, settings: Any, stores: Stores, checkpoint: Checkpoint, threads: int
) -> Iterable[xr.Dataset]:
    if kind == "nature":
        return run_nature(Nature.model_validate(settings))
    if kind == "observations":
        return observe(Observing.model_validate(settings), stores)
    if kind == "assimilation":
        cases = [Experiment.model_validate(case) for case in settings["cases"]]
        return [assimilate(cases, settings["sweep"], stores, checkpoint, threads)]
    return [PRODUCT.validate_python(settings).produce(stores)]


def _cost_so_far() -> dict[str, float]:
    return {"cpu_seconds": round(time.process_time(), 1), "peak_mb": _peak_megabytes()}


def _peak_megabytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6)


def _version() -> str:
    try:
        return version("letkf-core")
    except PackageNotFoundError:  # Run from a source tree that was never installed.
        return "unknown"
