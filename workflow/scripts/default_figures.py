"""The figures of a study that names none: error against time, and error against spread."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from exhibits import Exhibit, Stores
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from letkf_core.plotting.style import BLUE, GREY, PALETTE, VERMILION
from letkf_core.studies.estimates import bootstrap, squared_error
from letkf_core.studies.stores.store import settings_of

MAX_POINTS = 400  # On a curve. Longer runs are averaged in blocks.
SCORES = {
    "background_rmse": ("Background error", GREY, "s"),
    "analysis_rmse": ("Analysis error", BLUE, "o"),
    "analysis_spread": ("Analysis spread", VERMILION, "^"),
}


def error(stores: Stores) -> Exhibit:
    """The analysis error against time, over all runs and levels. A curve ends at divergence."""
    parts = []
    for label, variable, case in _cases(stores):
        squares = (case["analysis_rmse"] ** 2).mean(["run", "field", "case"], skipna=False)
        block = np.arange(squares.size) // -(-squares.size // MAX_POINTS)
        series = pd.DataFrame({"days": case["hours"].to_numpy().ravel() / 24, "rmse": squares})
        means = series.dropna().groupby(block[series.notna().all(axis=1)]).mean()
        parts.append(means.assign(rmse=means["rmse"] ** 0.5, experiment=label, variable=variable))
    table = pd.concat(parts)[["experiment", "variable", "days", "rmse"]]
    labels = list(dict.fromkeys(label for label, _, _ in _cases(stores)))
    figure, panels = _panels(stores, height=3.2)
    lines = {}
    for variable, axes in panels.items():
        for n, label in enumerate(labels):
            curve = table[(table["experiment"] == label) & (table["variable"] == variable)]
            dashes = ("-", "--", ":", "-.")[n // len(PALETTE) % 4]
            colour = PALETTE[n % len(PALETTE)]
            (lines[label],) = axes.plot(curve["days"], curve["rmse"], dashes, color=colour)
        axes.set_xlabel("Time (days)")
        axes.set_ylabel(f"Analysis RMSE of {variable}", parse_math=False)
        if (table.loc[table["variable"] == variable, "rmse"] > 0).any():
            axes.set_yscale("log")
    legend = figure.legend(lines.values(), list(lines), loc="outside right upper")
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.set_figwidth(figure.get_figwidth() + 0.6 + 0.065 * max(map(len, labels)))
    return figure, table


def spread(stores: Stores) -> Exhibit:
    """Time-mean errors and spread after the burn-in, of the runs that did not diverge."""
    rows = []
    for label, variable, case in _cases(stores):
        lost = case["diverged_at"].notnull().to_numpy().ravel()
        for score in SCORES:
            squares = squared_error(case, score).mean(["field", "case"], skipna=False)[~lost]
            estimate = bootstrap(np.sqrt, squares) if len(squares) else (np.nan,) * 3
            rows.append((label, variable, score, *estimate, lost.sum(), len(lost)))
    columns = ["experiment", "variable", "score", "value", "low", "high", "diverged", "runs"]
    table = pd.DataFrame(rows, columns=columns)
    figure, panels = _panels(stores, height=1.3 + 0.45 * table["experiment"].nunique())
    for variable, axes in panels.items():
        own = table[table["variable"] == variable]
        for n, (score, (name, colour, marker)) in enumerate(SCORES.items()):
            part = own[own["score"] == score]
            bars = np.abs(part[["low", "high"]].to_numpy().T - part["value"].to_numpy())
            y = np.arange(len(part)) + 0.2 * (n - 1)
            axes.errorbar(part["value"], y, xerr=bars, fmt=marker, color=colour, label=name)
        labels = [
            row.experiment + (f"\n({row.diverged} of {row.runs} diverged)" if row.diverged else "")
            for row in part.itertuples()
        ]
        axes.set_yticks(range(len(labels)), labels, parse_math=False)
        axes.set_ylim(len(labels) - 0.5, -0.5)
        axes.set_xlim(left=0)
        axes.set_xlabel(f"Time-mean RMS of {variable}", parse_math=False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    longest = table["experiment"].str.len().max()
    figure.set_figwidth(figure.get_figwidth() + 0.065 * longest * min(len(panels), 2))
    return figure, table


def _cases(stores: Stores) -> Iterator[tuple[str, str, xr.Dataset]]:
    """For each case and variable: their labels, and that part of the store."""
    for name, store in stores.items():
        sweep = settings_of(store)["sweep"]
        variables = np.array(
            [
                variable if units == "1" else f"{variable} ({units})"
                for variable, units in zip(
                    store["field_variable"].values, store["field_units"].values, strict=True
                )
            ]
        )
        for case in range(store.sizes["case"]):
            swept = [f"{key.rpartition('.')[2]}={values[case]}" for key, values in sweep.items()]
            for variable in dict.fromkeys(variables.tolist()):
                part = store.isel(case=[case], field=np.flatnonzero(variables == variable))
                yield ", ".join([name, *swept]), variable, part


def _panels(stores: Stores, height: float) -> tuple[Figure, dict[str, Axes]]:
    variables = list(dict.fromkeys(variable for _, variable, _ in _cases(stores)))
    columns = min(len(variables), 2)
    rows = -(-len(variables) // columns)
    figure = Figure(figsize=(5.0 * columns, height * rows))
    return figure, {
        variable: figure.add_subplot(rows, columns, n + 1) for n, variable in enumerate(variables)
    }
