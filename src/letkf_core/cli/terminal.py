"""What the command shows: progress, warnings and errors on stderr, results on stdout."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from letkf_core import progress
from letkf_core.errors import AnalysisWarning


def printable(text: object) -> str:
    """Text from a user's file must not steer the terminal."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def say(line: str) -> None:
    print(printable(line))


def complain(kind: str, message: object) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def show_table(frame: pd.DataFrame, rows: int = 30, digits: int = 4) -> None:
    if len(frame):
        text = frame.head(rows).to_string(index=False, float_format=f"%.{digits}g", na_rep="-")
        for line in text.split("\n"):
            say(line)
    if len(frame) > rows:
        say(f"and {len(frame) - rows:,} more")


@contextmanager
def reporting() -> Iterator[None]:
    """Show each warning as one line, and each step as a bar, or in a log as plain lines."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    bar = bars.add_task("Reading", total=None)

    def move_bar(step: str, done: int, total: int) -> None:
        # Never quite complete, which would stop the clock.
        bars.update(bar, description=step, completed=done, total=total + 0.01)

    def show_warning(message: Warning | str, *_: Any) -> None:
        complain("warning", message)

    lines = progress.Lines(lambda line: print(line, file=sys.stderr, flush=True))
    listening = progress.listening(move_bar if console.is_terminal else lines)
    with listening, warnings.catch_warnings(), bars:
        warnings.simplefilter("always", AnalysisWarning)
        warnings.showwarning = show_warning  # type: ignore[assignment]
        yield
