"""`letkf impact` and `letkf target`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from letkf_core import datasets
from letkf_core.cli import options, terminal
from letkf_core.datasets.choice import OF_IMPACT, OF_TARGET
from letkf_core.io.ensembles.source import expand
from letkf_core.io.outputs import Outputs
from letkf_core.io.tables.spreadsheet import write_csv

Norm = Annotated[
    list[str] | None,
    Option(
        metavar="VARIABLE=WEIGHT",
        help="Count only these variables, with these weights on their squares. By default all "
        "count, each divided by its mean ensemble variance.",
    ),
]


@options.with_flags(OF_IMPACT)
def impact(
    ensemble: options.Ensemble,
    observations: options.Observations,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.csv", help="The impacts.")],
    earlier_forecast: Annotated[Path, Option(help="The forecast from ENSEMBLE, the background.")],
    verification: Annotated[Path, Option(help="The truth or an analysis at the forecast's time.")],
    forecast: Annotated[
        Path | None, Option(help="The forecast from --analysis. It selects the EFSO form.")
    ] = None,
    analysis: Annotated[Path | None, Option(help="The analysis ensemble, for --forecast.")] = None,
    rename: options.Rename = None,
    error_std: options.ErrorStd = None,
    units: options.Units = None,
    max_flag: options.MaxFlag = None,
    norm: Norm = None,
    axes: options.Axes = None,
    period: options.Period = None,
    force: options.Force = False,
    **given: Any,
) -> None:
    """Estimate how much each observation changed a forecast's error."""
    others = [path for path in (earlier_forecast, verification, forecast, analysis) if path]
    inputs = [observations, *expand(ensemble), *(p for other in others for p in expand([other]))]
    with Outputs(inputs, force) as outputs, terminal.reporting():
        staged = outputs.stage(output)
        table = datasets.impact(
            ensemble,
            observations,
            earlier_forecast=earlier_forecast,
            verification=verification,
            forecast=forecast,
            analysis=analysis,
            max_flag=max_flag,
            **options.reading_from(rename, units, error_std),
            norm=options.numbers_from("--norm", norm, "t=1") or None,
            axes=options.axes_from(axes),
            period=options.periods_from(period),
            **options.options_from(given),
        )
        write_csv(table, staged)
    _show_norm(table.attrs["norm"])
    by_variable = table[table["used"]].groupby("variable")["impact"]
    summary = by_variable.agg(used="size", impact="sum", helpful=lambda x: f"{(x < 0).mean():.0%}")
    terminal.show_table(summary.reset_index())
    terminal.say(f"Total impact: {table['impact'].sum():.5g} (negative is a smaller error)")
    if "error_change" in table.attrs:
        terminal.say(f"Actual change in error: {table.attrs['error_change']:.5g}")
    terminal.say(f"Wrote {output}")


@options.with_flags(OF_TARGET)
def target(
    ensemble: options.Ensemble,
    observe: Annotated[
        list[str],
        Option(metavar="VARIABLE=ERROR_STD", help="What a site measures, on all of its levels."),
    ],
    count: Annotated[int, Option(help="How many sites to propose.")] = 1,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE.csv", help="Also write the sites.")
    ] = None,
    candidates: Annotated[
        Path | None, Option(help="A table of possible sites. By default every grid point.")
    ] = None,
    rename: options.Rename = None,
    units: options.Units = None,
    min_distance: Annotated[float, Option(help="Between sites, in the radius's units.")] = 0.0,
    shortlist: Annotated[
        int, Option(help="For each site, try this many candidates with the largest spread.")
    ] = 1000,
    norm: Norm = None,
    axes: options.Axes = None,
    period: options.Period = None,
    force: options.Force = False,
    **given: Any,
) -> None:
    """Propose the sites whose observations would shrink the ensemble's variance most."""
    inputs = [*expand(ensemble), *([candidates] if candidates else [])]
    with Outputs(inputs, force) as outputs, terminal.reporting():
        staged = output and outputs.stage(output)
        table = datasets.target(
            ensemble,
            observe=options.numbers_from("--observe", observe, "t=0.5"),
            count=count,
            candidates=candidates,
            **options.reading_from(rename, units),
            min_distance=min_distance,
            shortlist=shortlist,
            norm=options.numbers_from("--norm", norm, "t=1") or None,
            axes=options.axes_from(axes),
            period=options.periods_from(period),
            **options.options_from(given),
        )
        if staged:
            write_csv(table, staged)
    _show_norm(table.attrs["norm"])
    terminal.show_table(table, rows=30 if output else count, digits=8)
    if output:
        terminal.say(f"Wrote {output}")


def _show_norm(norm: Mapping[str, float]) -> None:
    terminal.say("Norm: " + ", ".join(f"{name}={weight:.4g}" for name, weight in norm.items()))
