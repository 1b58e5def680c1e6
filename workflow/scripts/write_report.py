"""Write `index.html` and the joined `claims.csv` from every study that has been run at a scale."""

import csv
import io
import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import yaml
from jinja2 import Environment, StrictUndefined

from letkf_core.studies.claims import COLUMNS, EXPLAINING_COLUMNS, UNRECORDED, explanation

TEMPLATE = Path(__file__).parents[1] / "report" / "index.html"
TABLE_ROWS = 40


def write_report(results: Path) -> None:
    summaries = [
        path for path in results.glob("*/summary.json") if path.with_name("claims.csv").exists()
    ]
    studies = [_read_study(path) for path in summaries]
    if not studies:
        return
    studies.sort(key=lambda study: (-study["priority"], study["name"]))
    joined = joined_claims([results / study["name"] / "claims.csv" for study in studies])
    claims = [claim for study in studies for claim in study["claims"]]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters.update(number=_number, criterion=_criterion, yaml=_yaml)
    page = environment.from_string(TEMPLATE.read_text("utf-8")).render(
        scale=results.name,
        studies=studies,
        verdicts=Counter(claim["verdict"] for claim in claims if claim["claimed_by"] == "paper"),
        own=sum(claim["claimed_by"] == "us" for claim in claims),
        no_cause=("none", UNRECORDED),
        cost=_cost([store for study in studies for store in study["stores"].values()]),
    )
    (results / "claims.csv").write_bytes(joined)
    (results / "index.html").write_text(page, "utf-8")


def joined_claims(paths: list[Path]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for number, path in enumerate(paths):
        with path.open(newline="", encoding="utf-8") as file:
            writer.writerows(_explained(list(csv.reader(file)))[bool(number) :])
    return text.getvalue().encode()


def _explained(table: list[list[str]]) -> list[list[str]]:
    """Claims that an earlier version judged end at the verdict, and so name no cause."""
    header, *rows = table
    if header != COLUMNS:
        return table
    return [header + EXPLAINING_COLUMNS, *(row + explanation(row[-1]) for row in rows)]


def _read_study(summary: Path) -> dict[str, Any]:
    study: dict[str, Any] = json.loads(summary.read_text("utf-8"))
    header, *rows = _explained(_read_table(summary.with_name("claims.csv")))
    study["claims"] = [dict(zip(header, row, strict=True)) for row in rows]
    tables = {
        name: _read_table(summary.parent / "tables" / f"{name}.csv") for name in study["tables"]
    }
    study["cells"] = {name: rows for name, rows in tables.items() if 0 < len(rows) <= TABLE_ROWS}
    study["cost"] = _cost(list(study["stores"].values()))
    return study


def _read_table(path: Path) -> list[list[str]]:
    if not path.exists():  # A job that was remaking it has failed.
        return []
    with path.open(newline="", encoding="utf-8") as file:
        # The apostrophe is there for spreadsheets.
        return [[cell.removeprefix("'") for cell in row] for row in csv.reader(file)]


def _cost(stores: list[dict[str, Any]]) -> dict[str, float]:
    """A store that several experiments or studies share counts once."""
    distinct = {store["store"]: store for store in stores}.values()
    return {
        "stores": len(distinct),
        "minutes": sum(store["cpu_seconds"] for store in distinct) / 60,
        "disk_mb": sum(store["bytes"] for store in distinct) / 1e6,
        "peak_mb": max((store["peak_mb"] for store in distinct), default=0),
    }


def _number(text: Any) -> str:
    try:
        value = float(text)
    except ValueError:
        return str(text) or "–"
    shown = f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return shown.replace("inf", "∞").replace("-", "−")


def _criterion(bounds: dict[str, float | None] | None) -> str:
    if bounds is None:
        return ""
    low, high = bounds["at_least"], bounds["at_most"]
    if low is None or high is None:
        return f"≤ {high:g}" if low is None else f"≥ {low:g}"
    return f"{low:g} to {high:g}"


def _yaml(settings: dict[str, Any]) -> str:
    """Of a sweep, the first case stands for all."""
    if "cases" in settings:
        settings = settings["cases"][0] | (
            {"sweep": settings["sweep"]} if settings["sweep"] else {}
        )
    return yaml.safe_dump(settings, default_flow_style=None, allow_unicode=True, width=110)


if __name__ == "__main__":
    write_report(Path(sys.argv[1]).parent)
