"""Measure a study's claims and give each its verdict."""

from typing import Any

import pandas as pd
from letkf_workflow.job import run
from tasks import call_script, write_table

from letkf_core.studies.claims import COLUMNS, Criterion


def main(task: dict[str, Any], csv: str) -> None:
    rows = []
    for claim in task["entries"]:
        estimate = call_script(claim)
        verdict = Criterion(**claim["criterion"]).verdict(estimate, task["scale"])
        published = claim["published"]
        if isinstance(published, float) and published.is_integer():
            published = int(published)
        described = (claim["statement"], claim["source"], published)
        rows.append((task["study"], *described, *estimate, verdict))
    write_table(pd.DataFrame(rows, columns=COLUMNS), csv)


if __name__ == "__main__":
    run(main)
