"""Errors against a swept setting, with their intervals and the runs that diverged."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy


def error_curve(
    axes: Axes, table: pd.DataFrame, x: str, label: str, colour: str, row: int = 0, **line: Any
) -> None:
    """Draw `rmse` with `low` and `high`; where runs `diverged`, count them above the axes.

    `row` stacks the counts of several curves.
    """
    bars = np.abs(table[["low", "high"]].to_numpy().T - table["rmse"].to_numpy())
    axes.errorbar(table[x], table["rmse"], bars, color=colour, label=label, capsize=2, **line)
    axes.update_datalim(np.column_stack([table[x], table[x]]), updatey=False)
    above = offset_copy(axes.get_xaxis_transform(), axes.get_figure(True), 0, 3 + 9 * row, "points")
    for at, diverged, runs in table.loc[table["diverged"] > 0, [x, "diverged", "runs"]].to_numpy():
        text = f"{diverged:.0f}/{runs:.0f}"
        axes.text(at, 1, text, transform=above, color=colour, ha="center", fontsize=7.5)


def mark_diverged(axes: Axes, x: float, colour: str = "black") -> None:
    """In place of a point whose error is infinite."""
    top = axes.get_xaxis_transform()
    axes.text(x, 1, "diverged →", transform=top, rotation=90, ha="center", va="top", color=colour)
