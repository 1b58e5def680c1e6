"""The README and the studies' pages against the claims in `results/reference`."""

import csv
import json
import math
import re
from collections import Counter

import pytest
from keep_reference import CAUSES, REFERENCE, ROOT
from write_report import joined_claims

from letkf_core.studies.claims import UNRECORDED
from letkf_core.studies.plan import StudyPlan
from letkf_core.studies.settings.study import read_study

VERDICTS = ("reproduced", "differs", "inconclusive")
NUMBER = r"([−-]?\d+(?:\.\d+)?)"
WITH_INTERVAL = re.compile(rf"{NUMBER} \({NUMBER}(?:–| to ){NUMBER}\)")


def claims(folder):
    with (ROOT / folder / "claims.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def page(study):
    return (ROOT / "docs/studies" / f"{study}.md").read_text("utf-8")


def shows(printed, claim):
    """Whether the value and its interval are the claim's, to the digits that are printed."""
    return all(
        abs(float(text.replace("−", "-")) - float(claim[column] or "nan"))
        <= 0.5001 * 10.0 ** -len(text.partition(".")[2])
        for text, column in zip(printed, ("measured", "low", "high"), strict=True)
    )


def findings(study):
    """The cells of each row of the first table under that heading."""
    table = re.search(r"## Findings.*?\|---[^\n]*\n(.*?)(\n\n|\Z)", page(study), re.DOTALL)[1]
    return [[cell.strip(" *") for cell in row.split("|")[1:-1]] for row in table.splitlines()]


STUDIES = sorted(path.parent.name for path in (ROOT / REFERENCE).glob("*/claims.csv"))


def test_the_joined_claims_are_the_studies():
    joined = joined_claims([ROOT / REFERENCE / study / "claims.csv" for study in STUDIES])
    assert joined == (ROOT / REFERENCE / "claims.csv").read_bytes()


def test_every_figure_that_a_kept_run_lists_is_there():
    listed = [
        origin.parent / "figures" / f"{name}.png"
        for origin in (ROOT / REFERENCE).rglob("origin.json")
        for name in json.loads(origin.read_text("utf-8"))["figures"]
    ]
    assert sorted(listed) == sorted((ROOT / REFERENCE).rglob("*.png"))


def test_the_readme_counts_the_verdicts_of_the_papers_claims():
    published = [claim for claim in claims(REFERENCE) if claim["claimed_by"] == "paper"]
    readme = (ROOT / "README.md").read_text("utf-8")
    rows = re.findall(r"^\| \[`(\w+)`\]\S+ .* \| (\d+) \| (\d+) \| (\d+) \|$", readme, re.M)
    stated = Counter()
    for study, *numbers in rows:
        for verdict, number in zip(VERDICTS, numbers, strict=True):
            stated[study, verdict] = int(number)
    assert stated == Counter((claim["study"], claim["verdict"]) for claim in published)
    counts = Counter(claim["verdict"] for claim in published)
    totals = (
        "Of the papers' {} claims that we check, {} reproduce, {} differ and {} are inconclusive"
    )
    assert totals.format(len(published), *map(counts.get, VERDICTS)) in " ".join(readme.split())


@pytest.mark.parametrize("study", STUDIES)
def test_a_page_lists_every_claim_of_the_paper_and_invents_no_interval(study):
    known = claims(REFERENCE / study)
    published = [claim for claim in known if claim["claimed_by"] == "paper"] or known
    for row, claim in zip(findings(study), published, strict=True):
        assert shows(WITH_INTERVAL.fullmatch(row[-2]).groups(), claim), row
        assert row[-1].lower() == claim["verdict"], row
    for cause in set(re.findall(r"reference/causes/(\w+)", page(study))):
        known += claims(CAUSES / cause)
    for printed in WITH_INTERVAL.findall(" ".join(page(study).split())):
        assert any(shows(printed, claim) for claim in known), printed


@pytest.mark.parametrize("study", STUDIES)
def test_rows_are_whole_and_a_claim_that_differs_names_a_kept_experiment(study):
    kept = {path.name for path in (ROOT / CAUSES).iterdir()}
    for claim in claims(REFERENCE / study):
        assert all(claim.values()), claim
        assert all(math.isfinite(float(claim[key])) for key in ("measured", "low", "high")), claim
        if claim["verdict"] == "differs":
            assert claim["cause"] != UNRECORDED
            assert kept & set(re.findall(r"\w+", claim["cause"])), claim


@pytest.mark.parametrize("study", STUDIES)
def test_the_reference_was_judged_by_todays_criteria(study):
    settings, _ = read_study(ROOT / "config/studies" / f"{study}.yaml", "paper")
    for claim, row in zip(settings.claims.values(), claims(REFERENCE / study), strict=True):
        estimate = [float(row[key]) for key in ("measured", "low", "high")]
        assert claim.statement == row["claim"]
        assert claim.criterion.verdict(estimate, "paper") == row["verdict"]


@pytest.mark.parametrize("study", STUDIES)
def test_the_reference_ran_todays_experiments(study):
    origin = json.loads((ROOT / REFERENCE / study / "origin.json").read_text("utf-8"))
    plan = StudyPlan(ROOT / "config/studies" / f"{study}.yaml", "paper")
    # A store's name holds a digest of all its settings.
    assert {name: entry["store"] for name, entry in origin["stores"].items()} == plan.stores
