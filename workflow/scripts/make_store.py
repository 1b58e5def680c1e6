"""Make one store: a nature run, observations, an assimilation or a product."""

from pathlib import Path
from typing import Any

from letkf_workflow.job import run

from letkf_core.studies.jobs.making import make_store
from letkf_core.studies.stores.store import Stores


def main(task: dict[str, Any], output: str, threads: str, checkpoint_seconds: str) -> None:
    stores = Stores(Path(output).parents[1])
    make_store(stores, **task, threads=int(threads), checkpoint_seconds=float(checkpoint_seconds))


if __name__ == "__main__":
    run(main)
