"""`letkf inspect`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from letkf_core.cli import options, terminal
from letkf_core.datasets import inspection
from letkf_core.datasets.state import prepare
from letkf_core.io.ensembles.axes import checked_roles
from letkf_core.io.ensembles.layout import Layout, member_axis
from letkf_core.io.ensembles.opening import open_grid
from letkf_core.io.ensembles.source import Source, expand, open_file
from letkf_core.io.tables import summary
from letkf_core.io.tables.opening import holds_observations


def inspect(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE", help="A model's state, an ensemble, or a file of observations."),
    ],
    axes: options.Axes = None,
    period: options.Period = None,
    grid: options.GridFile = None,
) -> None:
    """Show how a file is understood: its grids, levels, times and variables."""
    chosen, periods = checked_roles(options.axes_from(axes)), options.periods_from(period)
    with terminal.reporting():
        if len(files) == 1 and holds_observations(files[0]):
            lines = summary.describe(files[0])
        else:
            lines = _of_a_model(expand(files), chosen, periods, grid)
    for line in lines:
        terminal.say(line)


def _of_a_model(
    paths: list[Path], chosen: dict[str, str | None], period: dict[str, float], grid: Path | None
) -> list[str]:
    grid_file = open_grid(grid)
    with open_file(paths[0])[0] as first:
        member = member_axis(first, chosen, period, grid_file)
        if len(paths) == 1 and (member is None or first[member].size == 1):
            state = first.squeeze(member) if member in first.dims else first
            return inspection.describe(state, Layout.of_one_state(state, chosen, period, grid_file))
    with Source(paths, chosen, period, grid_file) as source:
        found = prepare(source.dataset, source.layout)
        return inspection.describe(found.background, found.layout) + found.describe()
