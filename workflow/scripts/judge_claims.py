"""Measure a study's claims and give each its verdict."""

from functools import lru_cache
from typing import Any

import pandas as pd
from letkf_workflow.job import run
from tasks import call_script, write_table

from letkf_core.studies.claims import COLUMNS, EXPLAINING_COLUMNS, Criterion, explanation
from letkf_core.studies.stores.store import open_store


def main(task: dict[str, Any], csv: str) -> None:
    rows = []
    opener = lru_cache(maxsize=4)(open_store)  # Neighbouring claims use the same stores.
    for claim in task["entries"]:
        estimate = call_script(claim, opener)
        verdict = Criterion(**claim["criterion"]).verdict(estimate, task["scale"])
        published = claim["published"]
        if isinstance(published, float) and published.is_integer():
            published = int(published)
        described = (claim["statement"], claim["source"], published)
        given = {key: claim[key] for key in EXPLAINING_COLUMNS if key in claim}
        rows.append((task["study"], *described, *estimate, verdict, *explanation(verdict, **given)))
    write_table(pd.DataFrame(rows, columns=COLUMNS + EXPLAINING_COLUMNS), csv)


if __name__ == "__main__":
    run(main)
