"""The script that turns a study's claims into `claims.csv`."""

import json

import judge_claims
import pandas as pd
import pytest
import xarray as xr
from claims.made_up import by_case, errors, store
from write_report import write_report

CRITERIA = {
    "reproduced": {"at_least": 0.5, "at_most": 2},
    "differs": {"at_most": 0.5},
    "inconclusive": {"at_most": 1.011},  # The measured value meets it, but not its whole interval.
}


@pytest.fixture(scope="module")
def uses(tmp_path_factory):
    """Errors whose ratio is 1 in one run and 1.02 in the other."""
    folder, paths = tmp_path_factory.mktemp("stores"), {}
    for name, by_run in {"ours": [1.0, 1.02], "baseline": [1.0, 1.0]}.items():
        rmse = errors(by_case([[1]], field=["u@510"])) * xr.DataArray(by_run, dims="run")
        paths[name] = str(folder / f"{name}.zarr")
        store(analysis_rmse=rmse).to_zarr(paths[name], zarr_format=2, consolidated=True)
    return paths


@pytest.mark.parametrize("scale", ["smoke", "standard", "paper"])
def test_all_three_verdicts_are_given_but_not_at_the_smoke_scale(uses, scale, tmp_path):
    claim = {"script": "humidity.claims.error_ratio", "uses": uses, "options": {"field": "u@510"}}
    entries = [
        claim | {"statement": name, "source": "Figure 1", "published": 2.0, "criterion": criterion}
        for name, criterion in CRITERIA.items()
    ]
    judge_claims.main({"study": "s", "scale": scale, "entries": entries}, str(tmp_path / "c.csv"))
    table = pd.read_csv(tmp_path / "c.csv")
    assert ",".join(table.columns[:8]) == "study,claim,source,published,measured,low,high,verdict"
    assert list(table["claim"]) == list(CRITERIA)
    assert list(table["verdict"]) == (["inconclusive"] * 3 if scale == "smoke" else list(CRITERIA))
    for row in table.itertuples():
        assert (row.study, row.source, row.published) == ("s", "Figure 1", 2)
        assert row.measured == pytest.approx(((1 + 1.02**2) / 2) ** 0.5, rel=1e-5)
        assert 0.5 < row.low < row.measured < 1.011 < row.high < 2


def test_only_a_claim_that_differs_shows_its_cause_and_the_report_counts_ours_apart(uses, tmp_path):
    claim = {"script": "humidity.claims.error_ratio", "uses": uses, "options": {"field": "u@510"}}
    claim |= {"source": "Figure 1", "published": 2.0, "cause": "=Too <few>\nmembers"}
    entries = [claim | {"statement": name, "criterion": CRITERIA[name]} for name in CRITERIA]
    entries[1]["claimed_by"] = "us"
    (folder := tmp_path / "s").mkdir()
    judge_claims.main({"study": "s", "scale": "paper", "entries": entries}, folder / "claims.csv")
    summary = {"name": "s", "title": "", "priority": 0}
    summary |= {key: {} for key in ("figures", "tables", "criteria", "stores")}
    (folder / "summary.json").write_text(json.dumps(summary))
    write_report(tmp_path)
    table = pd.read_csv(tmp_path / "claims.csv")
    assert list(table["claimed_by"]) == ["paper", "us", "paper"]
    assert list(table.iloc[:, -1]) == ["none", "'=Too <few> members", "none"]
    page = (tmp_path / "index.html").read_text()
    assert ">0 differ<" in page
    assert page.count("Cause: ") == page.count("Cause: =Too &lt;few&gt; members") == 1
