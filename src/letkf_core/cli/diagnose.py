"""`letkf diagnose`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from letkf_core import health
from letkf_core.cli import options, terminal
from letkf_core.health.page import unjudged, why_unjudged
from letkf_core.health.record import TABLES
from letkf_core.io.outputs import Outputs
from letkf_core.io.tables.spreadsheet import write_csv

_SHOWN = ["variable", "given", "used", "bias", "rms", "spread", "error_std", "ratio"]


def diagnose(
    files: Annotated[
        list[Path],
        Argument(help="Reports of `letkf analyse`, or DART's obs_seq.final, in the order of time."),
    ],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE.html", help="The report.")
    ] = None,
    tables: Annotated[
        Path | None, Option(metavar="DIR", help="A folder for the same numbers as CSV files.")
    ] = None,
    window: Annotated[float, Option(help="The hours of one cycle.")] = 6.0,
    force: options.Force = False,
) -> None:
    """Say from a run's departures whether its spread, errors and instruments are sound."""
    with Outputs(files, force) as outputs, terminal.reporting():
        page = output and outputs.stage(output)
        sheets = [outputs.stage(tables / f"{name}.csv") for name in TABLES] if tables else []
        record = health.diagnose(files, window=window)
        if page:
            record.write(page)
        for frame, sheet in zip(record.tables().values(), sheets, strict=False):
            write_csv(frame, sheet)
    show_health(record)
    for path in filter(None, (output, tables)):
        terminal.say(f"Wrote {path}")


def show_health(record: health.Health) -> None:
    summary, findings = record.table(), record.findings()
    terminal.show_table(summary[_SHOWN])
    for row in findings.itertuples():
        terminal.say(f"{row.variable}: {row.message}")
    skipped = unjudged(summary)
    if findings.empty and len(skipped) < len(summary):
        terminal.say("No fault was found.")
    if skipped:
        terminal.say(why_unjudged(skipped))
