"""`letkf analyse`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from letkf_core import datasets
from letkf_core.arguments import converted
from letkf_core.cli import options, terminal
from letkf_core.datasets.choice import chosen_method
from letkf_core.datasets.observing.screening import tally
from letkf_core.datasets.result import screened_of, state_of, used_departures, vertical_units
from letkf_core.datasets.state import OUTLIER_FACTOR, limits
from letkf_core.datasets.static import STATIC
from letkf_core.errors import one_of
from letkf_core.filters.method import signature_of
from letkf_core.filters.options import IN_CYCLE, OPTIONS
from letkf_core.io.ensembles.layout import counted
from letkf_core.io.ensembles.opening import open_grid
from letkf_core.io.ensembles.scratch import computed
from letkf_core.io.ensembles.source import Source, expand
from letkf_core.io.ensembles.writing import output_paths, write
from letkf_core.io.outputs import Outputs
from letkf_core.io.tables.spreadsheet import write_csv
from letkf_core.observations.screening import MONITORED, THINNED
from letkf_core.plugins import is_import_path


@options.with_flags([name for name in OPTIONS if name not in IN_CYCLE])
def analyse(
    ensemble: options.Ensemble,
    observations: options.Observations,
    output: Annotated[
        Path,
        Option("--output", "-o", help="FILE.nc or FILE.zarr; or a folder, for a file per member."),
    ],
    method: Annotated[
        str,
        Option(
            help="The filter: letkf, enoi, hybrid, getkf, iterative, esmda, lekf, increments, "
            "or your own as module:Class."
        ),
    ] = "letkf",
    option: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A setting of that method's own.")
    ] = None,
    seed: Annotated[int, Option(help="For a method that draws random numbers.")] = 0,
    report: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Write what became of each observation.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE.png", help="Draw increment, spread and departures.")
    ] = None,
    rename: options.Rename = None,
    error_std: options.ErrorStd = None,
    units: options.Units = None,
    max_flag: options.MaxFlag = None,
    axes: options.Axes = None,
    period: options.Period = None,
    grid: options.GridFile = None,
    mask: options.Mask = None,
    outlier_factor: options.OutlierFactor = OUTLIER_FACTOR,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
    **given: Any,
) -> None:
    """Update an ensemble with a table of observations."""
    if plot is not None:
        options.need_extra("--plot", "matplotlib", "plot")
        one_of("the suffix of --plot", plot.suffix.lower(), (".png", ".pdf", ".svg"))
    settings = _settings(method, options.options_from(given, option))
    chosen, _ = chosen_method(method, settings)
    static = expand([settings[STATIC]]) if STATIC in settings else []
    settings |= options.reading_from(rename, units, error_std) | {"max_flag": max_flag}
    settings |= {"mask": options.masks_from(mask), "outlier_factor": outlier_factor}
    paths = expand(ensemble)
    targets = output_paths(paths, output)
    roles, periods = options.axes_from(axes), options.periods_from(period)
    with (
        Outputs([*paths, observations, *static, *filter(None, [grid])], force) as outputs,
        terminal.reporting(),
    ):
        staged = [outputs.stage(target) for target in targets]
        scratch = staged[0].parent
        staged_report, staged_plot = (p and outputs.stage(p) for p in (report, plot))
        with (
            options.cluster(scheduler),
            Source(
                paths,
                roles,
                periods,
                open_grid(grid),
                on_dask=bool(scheduler),
                scratch=scratch / "background",
                alone=not chosen.traits.ensemble,
            ) as source,
        ):
            layout = source.layout
            result = datasets.analyse(source, observations, method=method, seed=seed, **settings)
            analysis, state = result.ensemble, state_of(result)
            if any(analysis[name].chunks for name in state.updated):
                changed = state.layout.only([n for n in state.updated if n not in state.scalars])
                in_tiles, analysis = computed(analysis, changed, scratch / "analysis")
                result = replace(result, ensemble=in_tiles)
            write(source, analysis, state.updated, staged)
            clipped = result.clipped
            state.warn_of_strays(result.ensemble)
            summary = result.summary
            if staged_report:
                write_csv(result.report, staged_report)
            if staged_plot:
                from letkf_core.plotting.dataset_analysis import draw

                before, after = state.background, state.view(result.ensemble)
                names = [name for name in state.updated if name not in state.scalars]
                shown = state.layout.only(names) if names else state.layout
                draw(staged_plot, before, after, shown, used_departures(result))
    terminal.say(f"Ensemble: {layout.describe()}")
    within = ""
    if localization := chosen["localization"]:
        within = f" within {localization.reach:g} {state.layout.distance_units}".rstrip()
    if vertical := chosen["vertical"]:
        within += f", and vertically within {vertical.reach:g} {vertical_units(result)}"
    by = "" if method == "letkf" else f" with {method}"
    terminal.say(f"Analysed {', '.join(state.updated) or 'nothing'}{within.rstrip()}{by}")
    for line in state.describe():
        terminal.say(line)
    for name, count in clipped.items():
        bounds = limits.described(state.updated[name])
        terminal.say(f"Clipped {counted(count, 'value')} of {name} ({bounds})")
    total = int(summary["used"].sum() + summary["not_used"].sum())
    terminal.say(f"Used {summary['used'].sum():,} of {counted(total, 'observation')}{_how(result)}")
    headers = ["used", "not used", "error", "spread", "rms O-B", "rms O-A"]
    terminal.show_table(summary.set_axis(headers, axis=1).reset_index())
    terminal.say(f"Wrote {', '.join(str(path) for path in (output, report, plot) if path)}")


def _how(result: datasets.DatasetAnalysis) -> str:
    selection = screened_of(result).selection
    asked = selection.reason[np.isin(selection.reason, (MONITORED, THINNED))]
    text = f", averaged into {len(selection.observations):,}" if selection.has_superobs else ""
    return text + (f"; {tally(asked)}" if len(asked) else "")


def _settings(method: str, given: dict[str, Any]) -> dict[str, Any]:
    """With the method's own settings read from their text, as YAML would give them."""
    if is_import_path(method) and "" not in sys.path:
        sys.path.append("")  # `letkf` does not search the working folder as `python -m` does.
    signature = signature_of(method)
    for name in given.keys() - OPTIONS.keys():
        signature.check_name(name)
        if name != STATIC:  # Which names files.
            given[name] = converted(name, given[name], signature.settings[name], from_text=True)
    return given
