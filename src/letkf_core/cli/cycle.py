"""`letkf cycle`."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from typer import Argument

from letkf_core.cli import terminal
from letkf_core.cli.diagnose import show_health
from letkf_core.io.ensembles.layout import counted


def cycle(
    settings: Annotated[
        Path, Argument(metavar="CYCLE.yaml", help="The model, the observations and the filter.")
    ],
) -> None:
    """Cycle your own model on files of observations. The same command goes on after a stop."""
    from letkf_core import runs  # Here, so that the other commands start sooner.

    with terminal.reporting():
        outcome = runs.run(settings, on_cycle=_tell)
    if not outcome.health.is_empty:
        show_health(outcome.health)
    last = outcome.analysis[0].parent
    terminal.say(f"Done {counted(outcome.cycles, 'cycle')}. The last analysis is in {last}")
    if (report := outcome.folder / "report.html").exists():
        terminal.say(f"Wrote {report}")


def _tell(number: int, time: Any, table: pd.DataFrame | None) -> None:
    what = "no observations"
    if table is not None:
        what = f"used {table['used'].sum():,} of {counted(len(table), 'observation')}"
    terminal.say(f"Cycle {number} at {time}: {what}")
