"""The figures of a study that names none: error against time, and error against spread."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from exhibits import Exhibit, Stores
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from letkf_core.plotting.style import BLUE, GREY, PALETTE, VERMILION
from letkf_core.studies.estimates import root_mean, squared_error
from letkf_core.studies.stores.store import settings_of

MAX_POINTS = 400  # On a curve. Longer runs are averaged in blocks.
MAX_NAMED = 40  # More cases than this are numbered, as their names would not fit.
NUMBERED = "Case, in the order of the table"
SCORES = {
    "background_rmse": ("Background error", GREY, "s"),
    "analysis_rmse": ("Analysis error", BLUE, "o"),
    "analysis_spread": ("Analysis spread", VERMILION, "^"),
}


def error(stores: Stores) -> Exhibit:
    """The analysis error against time, over all runs and levels. A curve ends at divergence."""
    parts, cases = [], list(_cases(stores))
    for label, variable, case in cases:
        squares = (case["analysis_rmse"] ** 2).mean(["run", "field", "case"], skipna=False)
        block = np.arange(squares.size) // -(-squares.size // MAX_POINTS)
        series = pd.DataFrame({"days": case["hours"].to_numpy().ravel() / 24, "rmse": squares})
        means = series.dropna().groupby(block[series.notna().all(axis=1)]).mean()
        parts.append(means.assign(rmse=means["rmse"] ** 0.5, experiment=label, variable=variable))
    table = pd.concat(parts)[["experiment", "variable", "days", "rmse"]]
    labels = list(dict.fromkeys(label for label, _, _ in cases))
    figure, panels = _panels([variable for _, variable, _ in cases], height=3.2)
    curves = dict(iter(table.groupby(["experiment", "variable"])))
    shades = ScalarMappable(Normalize(1, len(labels)), "viridis")
    lines = {}
    for variable, axes in panels.items():
        for n, label in enumerate(labels):
            curve = curves.get((label, variable), table[:0])
            dashes = ("-", "--", ":", "-.")[n // len(PALETTE) % 4]
            colour: Any = PALETTE[n % len(PALETTE)]
            if len(labels) > MAX_NAMED:
                dashes, colour = "-", shades.to_rgba(np.array(n + 1))
            (lines[label],) = axes.plot(curve["days"], curve["rmse"], dashes, color=colour)
        axes.set_xlabel("Time (days)")
        axes.set_ylabel(f"Analysis RMSE of {variable}", parse_math=False)
        if (table.loc[table["variable"] == variable, "rmse"] > 0).any():
            axes.set_yscale("log")
    if len(labels) > MAX_NAMED:
        figure.colorbar(shades, ax=list(panels.values()), label=NUMBERED)
        return figure, table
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
            estimate = root_mean(squares) if len(squares) else (np.nan,) * 3
            rows.append((label, variable, score, *estimate, lost.sum(), len(lost)))
    columns = ["experiment", "variable", "score", "value", "low", "high", "diverged", "runs"]
    table = pd.DataFrame(rows, columns=columns)
    count = table["experiment"].nunique()
    figure, panels = _panels(table["variable"], 1.3 + 0.45 * count if count <= MAX_NAMED else 5.0)
    for variable, axes in panels.items():
        own = table[table["variable"] == variable]
        for n, (score, (name, colour, marker)) in enumerate(SCORES.items()):
            part = own[own["score"] == score]
            bars = np.abs(part[["low", "high"]].to_numpy().T - part["value"].to_numpy())
            y = np.arange(1, len(part) + 1) + 0.2 * (n - 1)
            if count > MAX_NAMED:  # So many bars would hide each other.
                axes.fill_betweenx(y, part["low"], part["high"], color=colour, alpha=0.2, lw=0)
                axes.plot(part["value"], y, marker, color=colour, markersize=2, label=name)
            else:
                axes.errorbar(part["value"], y, xerr=bars, fmt=marker, color=colour, label=name)
        labels = [
            row.experiment + (f"\n({row.diverged} of {row.runs} diverged)" if row.diverged else "")
            for row in part.itertuples()
        ]
        if count > MAX_NAMED:
            lost = (part["diverged"] > 0).sum()
            axes.set_ylabel(NUMBERED + (f" ({lost} with runs that diverged)" if lost else ""))
        else:
            axes.set_yticks(range(1, len(labels) + 1), labels, parse_math=False)
        axes.set_ylim(len(labels) + 0.5, 0.5)
        axes.set_xlim(left=0)
        axes.set_xlabel(f"Time-mean RMS of {variable}", parse_math=False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    longest = table["experiment"].str.len().max() if count <= MAX_NAMED else 0
    figure.set_figwidth(figure.get_figwidth() + 0.065 * longest * min(len(panels), 2))
    return figure, table


def departures(stores: Stores) -> Exhibit:
    """For runs without a truth: the departures' RMS, beside the size that it should have."""
    parts = [
        store[["rms", "expected_rms", "bias", "used"]].to_dataframe().reset_index().assign(run=name)
        for name, store in stores.items()
    ]
    table = pd.concat(parts).dropna(subset="rms")
    figure, panels = _panels(table["variable"], height=3.2)
    for variable, axes in panels.items():
        for n, name in enumerate(stores):
            own = table[(table["run"] == name) & (table["variable"] == variable)]
            colour = PALETTE[n % len(PALETTE)]
            axes.plot(own["time"], own["rms"], ".-", color=colour, label=name)
            axes.plot(
                own["time"], own["expected_rms"], ":", color=colour, label=f"{name}, expected"
            )
        axes.tick_params(axis="x", labelrotation=30)
        axes.set_xlabel("Time")
        axes.set_ylabel(f"RMS of observation − forecast, {variable}", parse_math=False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure, table


def _cases(stores: Stores) -> Iterator[tuple[str, str, xr.Dataset]]:
    """For each case and variable: their labels, and that part of the store."""
    for name, store in stores.items():
        sweep = settings_of(store)["sweep"]
        store = store[[*SCORES, "diverged_at"]].compute()  # Once, and not again for each case.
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


def _panels(of_cases: Iterable[str], height: float) -> tuple[Figure, dict[str, Axes]]:
    variables = list(dict.fromkeys(of_cases))
    columns = min(len(variables), 2)
    rows = -(-len(variables) // columns)
    figure = Figure(figsize=(5.0 * columns, height * rows))
    return figure, {
        variable: figure.add_subplot(rows, columns, n + 1) for n, variable in enumerate(variables)
    }
