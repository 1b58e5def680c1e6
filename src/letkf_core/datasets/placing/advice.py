"""Warnings about observations whose levels do not meet the ensemble's."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.datasets.placing.locating import OTHER_KIND, OUTSIDE_LEVELS
from letkf_core.datasets.placing.row_levels import RowLevels
from letkf_core.datasets.placing.vertical import Vertical
from letkf_core.datasets.rows import Rows
from letkf_core.geometry.localization import Localization
from letkf_core.io.ensembles.layout import Layout, counted
from letkf_core.io.ensembles.levels.levels import UNITS
from letkf_core.io.warning import warn


def check_reach(vertical: Vertical, levels: RowLevels, taper: Localization, reason: Array) -> None:
    """Give a `reason` to the rows that can change nothing, and warn of those that change little."""
    if not len(idle := levels.reach_none(np.flatnonzero(reason == ""), taper)):
        return
    places = [vertical.of_variable(name) for name in vertical.columns.layout.names]
    count = counted(len(idle), "observation")
    if any(np.isnan(at).all() for at in places):
        warn(f"{count} can change only variables without levels: the vertical radius is too short")
    elif any(at.shape[2] > 1 for at in places):  # Another column may be within reach.
        warn(f"the vertical radius reaches no level in the column of {count}")
    else:
        reason[idle] = "no level within the vertical radius"


def check_levels(layout: Layout, rows: Rows, reason: Array) -> None:
    used = {layout.levels[name] for name in layout.names if name in layout.levels}
    for levels in sorted((one for one in used if one.fault), key=lambda one: one.axis.name):
        if levels.axis.kind:
            warn(f"{levels.fault}; they count as fixed at their labels, which is wrong over hills")
        elif (reason == OTHER_KIND).any():
            warn(levels.fault)
    if (main := layout.vertical) is None:
        return
    axis, kinds = main.axis, [kind for kind in main.scales if kind in UNITS]
    outside = rows.level[(reason == OUTSIDE_LEVELS) & ~np.isnan(rows.level)]
    if not len(outside):
        return
    low, high = axis.values.min(), axis.values.max()
    if main.level_means is None and kinds:
        warn(
            f"a column 'level' counts the model's levels from {low:g} to {high:g}, but has "
            f"{outside[0]:g}; if that is no such number, name the column "
            + " or ".join(map(repr, kinds))
        )
    elif axis.hectopascals:
        in_pascals = axis.hectopascals < 1
        converted = outside * 100 if in_pascals else outside / 100
        if np.mean((converted >= low) & (converted <= high)) > 0.5:
            given, wanted = ("hPa", "Pa") if in_pascals else ("Pa", "hPa")
            warn(
                f"levels such as {outside[0]:g} look like {given} against the ensemble's {wanted}; "
                f"convert them, or name the column 'level ({given})'"
            )
