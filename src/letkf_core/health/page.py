"""The report: one HTML file that needs no network and runs no script."""

import base64
import os
from collections.abc import Mapping
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from letkf_core.errors import InputError
from letkf_core.health.findings import FEWEST

MOST_VARIABLES_DRAWN = 12
MARK = '<meta name="generator" content="letkf_core health">'

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; margin: 2em auto; max-width: 72em; padding: 0 1em;
  color: #1a1a1a; background: white; }
h2 { margin-top: 2em; border-bottom: 1px solid #ccc; }
img { max-width: 100%; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: .25em .6em; text-align: right; border-bottom: 1px solid #e4e4e4; }
th { vertical-align: bottom; }
th:first-child, td:first-child { text-align: left; }
.alarm, .calm { padding: .6em 1em; margin: .5em 0; border-left: 5px solid;
  overflow-wrap: anywhere; }
.alarm { border-color: #D55E00; background: #fdf1e8; }
.calm { border-color: #009E73; background: #eaf7f2; }
.note { color: #555; }
"""
_HEADINGS = {
    "variable": "Variable",
    "given": "Given",
    "used": "Used",
    "monitored": "Of those, only monitored",
    "bias": "Bias",
    "rms": "RMS",
    "expected_rms": "Expected RMS",
    "ratio": "Ratio",
    "analysis_rms": "RMS after analysis",
    "spread": "Spread",
    "estimated_spread": "Estimated spread",
    "error_std": "Stated error",
    "estimated_error_std": "Estimated error",
    "crps": "CRPS",
    "information": "Information",
    "impact": "Impact",
}
_TERMS = (
    "A departure is an observation minus the mean forecast of it, and the bias is the departures' "
    "mean. The spread and the stated error together give the expected RMS. The ratio is the RMS "
    "of each departure over its own expected one, and should be near 1. The estimates are those "
    "of Desroziers et al. (2005). The CRPS is the forecast's error as a distribution. Information "
    "is the sum of the self-sensitivities, and a negative impact means better forecasts."
)


def write_page(
    path: Path, title: str, tables: Mapping[str, pd.DataFrame], increments: Mapping[str, Any]
) -> None:
    summary = tables["variable"]
    times = tables["time"]["time"].dropna()
    span = f"{summary['used'].sum():,} of {summary['given'].sum():,} observations were used"
    if times.nunique() > 1:
        span += f", at {times.nunique():,} times from {times.min()} to {times.max()}"
    body = [
        f"<h1>{escape(title)}</h1><p>{escape(span)}.</p>",
        *_findings(tables["findings"], summary),
        f"<h2>Statistics</h2>{_table(summary)}<p class=note>{escape(_TERMS)}</p>",
        *_figures(tables, increments),
    ]
    _replace(
        path,
        f'<!doctype html><html lang="en"><head><meta charset="utf-8">{MARK}'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title><style>{_STYLE}</style>'
        "</head><body>\n" + "\n".join(body) + "\n</body></html>\n",
    )


def _findings(found: pd.DataFrame, summary: pd.DataFrame) -> list[str]:
    parts = [
        f"<div class=alarm><b>{escape(row.variable)}: {escape(row.kind)}.</b> "
        f"{escape(row.message)}</div>"
        for row in found.itertuples()
    ]
    skipped = unjudged(summary)
    if not parts and len(skipped) < len(summary):
        parts.append("<div class=calm><b>No fault was found.</b></div>")
    if skipped:
        parts.append(f"<p class=note>{escape(why_unjudged(skipped))}</p>")
    return parts


def unjudged(summary: pd.DataFrame) -> list[str]:
    return list(summary["variable"][(summary["used"] < FEWEST) | summary["ratio"].isna()])


def why_unjudged(names: list[str]) -> str:
    return f"Not judged, for want of {FEWEST} used observations with a spread: {', '.join(names)}."


def _table(frame: pd.DataFrame) -> str:
    frame = frame[list(_HEADINGS)].dropna(axis=1, how="all")
    if not frame["monitored"].any():
        frame = frame.drop(columns="monitored")
    head = "".join(f"<th>{_HEADINGS[name]}</th>" for name in frame)
    rows = (
        "<tr>" + "".join(f"<td>{_cell(cell)}</td>" for cell in row) + "</tr>"
        for row in frame.itertuples(index=False)
    )
    return f"<div class=wide><table><tr>{head}</tr>{''.join(rows)}</table></div>"


def _cell(cell: Any) -> str:
    if isinstance(cell, str):
        return escape(cell)
    if pd.isna(cell):
        return "&ndash;"
    return f"{cell:,.0f}" if isinstance(cell, int) or abs(cell) >= 1000 else f"{cell:.3g}"


def _figures(tables: Mapping[str, pd.DataFrame], increments: Mapping[str, Any]) -> list[str]:
    if find_spec("matplotlib") is None:
        return ["<p class=note>Install letkf-core[plot] for the figures.</p>"]
    from letkf_core.health import figures  # Only the extra `plot` brings matplotlib.

    summary = tables["variable"].query("used > 0")
    is_named = summary["variable"].isin(tables["findings"]["variable"])
    order = summary.assign(is_named=is_named).sort_values(["is_named", "used"], ascending=False)
    parts = []
    for variable in order["variable"].head(MOST_VARIABLES_DRAWN):
        own = {n: t[t["variable"] == variable] for n, t in tables.items()}
        png = figures.of_variable(own["time"], own["level"], own["ranks"], own["latest"])
        parts.append(f"<h2>{escape(variable)}</h2>{_image(png, f'Statistics of {variable}')}")
    if len(order) > MOST_VARIABLES_DRAWN:
        parts.append(f"<p class=note>{len(order) - MOST_VARIABLES_DRAWN} more are not drawn.</p>")
    if parts:
        parts.append(
            "<p class=note>A rank histogram should be flat. A U means too little spread or "
            "error, a dome too much, and a slope a bias.</p>"
        )
    if drawn := {name: maps for name, maps in increments.items() if len(maps[0].names) <= 2}:
        parts.append(
            "<h2>Increments</h2><p class=note>An increment is the change that an analysis makes. "
            "Where its mean nears its RMS, the model or an instrument is biased.</p>"
            + _image(figures.of_increments(drawn), "The mean and RMS of the increments")
        )
    return parts


def _image(png: bytes, text: str) -> str:
    return (
        f'<img alt="{escape(text)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    )


def _replace(path: Path, page: str) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        if path.exists():
            with path.open("rb") as old:
                if MARK.encode() not in old.read(500):
                    raise InputError(f"{path} exists and is no earlier report; choose another name")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_text(page, encoding="utf-8")
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
