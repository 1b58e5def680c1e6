"""`letkf analyse`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from letkf_core import datasets, progress
from letkf_core.arguments import converted
from letkf_core.cli import options, terminal
from letkf_core.datasets.choice import chosen_method
from letkf_core.datasets.result import used_departures
from letkf_core.errors import InputError, one_of
from letkf_core.filters.method import signature_of
from letkf_core.filters.options import OPTIONS
from letkf_core.io.ensembles.layout import counted
from letkf_core.io.ensembles.scratch import computed
from letkf_core.io.ensembles.source import NETCDF_SUFFIXES, Source, expand
from letkf_core.io.ensembles.writing import output_format, write
from letkf_core.io.outputs import Outputs
from letkf_core.io.tables.spreadsheet import write_csv
from letkf_core.plugins import is_import_path


@options.with_flags(OPTIONS)
def analyse(
    ensemble: options.Ensemble,
    observations: options.Observations,
    output: Annotated[
        Path,
        Option("--output", "-o", help="FILE.nc or FILE.zarr; or a folder, for a file per member."),
    ],
    method: Annotated[
        str, Option(help="The filter: letkf, lekf, increments, or your own as module:Class.")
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
    scheduler: options.Scheduler = None,
    force: options.Force = False,
    **given: Any,
) -> None:
    """Update an ensemble with a table of observations."""
    if plot is not None:
        options.need_extra("--plot", "matplotlib", "plot")
        one_of("the suffix of --plot", plot.suffix.lower(), (".png", ".pdf", ".svg"))
    settings = _settings(method, options.options_from(given, option))
    localization = chosen_method(method, settings)["localization"]
    settings |= options.reading_from(rename, units, error_std) | {"max_flag": max_flag}
    paths = expand(ensemble)
    targets = _targets(paths, output)
    roles, periods = options.axes_from(axes), options.periods_from(period)
    with Outputs([*paths, observations], force) as outputs, terminal.reporting():
        staged = [outputs.stage(target) for target in targets]
        scratch = staged[0].parent
        staged_report, staged_plot = (p and outputs.stage(p) for p in (report, plot))
        with (
            options.cluster(scheduler),
            Source(
                paths, roles, periods, on_dask=bool(scheduler), scratch=scratch / "background"
            ) as source,
        ):
            layout = source.layout
            result = datasets.analyse(source, observations, method=method, seed=seed, **settings)
            analysis = result.ensemble
            if analysis[layout.names[0]].chunks:
                in_tiles, analysis = computed(analysis, layout, scratch / "analysis")
                result = replace(result, ensemble=in_tiles)
            parts = source.split(analysis) if len(staged) > 1 else [analysis]
            for n, (part, path) in enumerate(zip(parts, staged, strict=True)):
                progress.advance("Writing", n, len(parts))
                kind = source.formats[n]
                write(part, layout.names, path, output_format(path, kind), kind)
            summary = result.summary
            if staged_report:
                write_csv(result.report, staged_report)
            if staged_plot:
                from letkf_core.plotting.dataset_analysis import draw

                before, after = layout.rolled(source.dataset), layout.rolled(analysis)
                draw(staged_plot, before, after, layout, used_departures(result))
    terminal.say(f"Ensemble: {layout.describe()}")
    within = f" within {localization.reach:g} {layout.distance_units}" if localization else ""
    by = "" if method == "letkf" else f" with {method}"
    terminal.say(f"Analysed {', '.join(layout.names)}{within.rstrip()}{by}")
    if layout.copied:
        terminal.say(
            f"Copied unchanged (whole numbers, or off the grid): {', '.join(layout.copied)}"
        )
    total = int(summary["used"].sum() + summary["not_used"].sum())
    terminal.say(f"Used {summary['used'].sum():,} of {counted(total, 'observation')}")
    headers = ["used", "not used", "error", "spread", "rms O-B", "rms O-A"]
    terminal.show_table(summary.set_axis(headers, axis=1).reset_index())
    terminal.say(f"Wrote {', '.join(str(path) for path in (output, report, plot) if path)}")


def _settings(method: str, given: dict[str, Any]) -> dict[str, Any]:
    """With the method's own settings read from their text, as YAML would give them."""
    if is_import_path(method) and "" not in sys.path:
        sys.path.append("")  # `letkf` does not search the working folder as `python -m` does.
    signature = signature_of(method)
    for name in given.keys() - OPTIONS.keys():
        signature.check_name(name)
        given[name] = converted(name, given[name], signature.settings[name], from_text=True)
    return given


def _targets(paths: list[Path], output: Path) -> list[Path]:
    """One file for the whole ensemble, or in a folder one for each input file."""
    if len(paths) == 1 or output.suffix.lower() in (*NETCDF_SUFFIXES, ".zarr"):
        return [output]
    if output.is_file():
        raise InputError(f"{output} is a file; give a folder, or a name that ends in .nc or .zarr")
    # Members may differ by their folder alone, as in 001/restart.nc and 002/restart.nc.
    parts = [path.absolute().parts for path in paths]
    depth = next(n for n in range(1, 99) if len({part[-n:] for part in parts}) == len(parts))
    return [output.joinpath(*(p for p in part[-depth:] if p not in ("..", "/"))) for part in parts]
