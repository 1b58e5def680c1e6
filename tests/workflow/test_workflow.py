"""Snakemake on two small studies, in a copy of the tree whose path has a space in it."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
import yte
from letkf_workflow.job_shell import check_checkout

from letkf_core import memory

pytestmark = pytest.mark.end_to_end

ROOT = Path(__file__).parents[2]
RING = "config/studies/ring.yaml"
EXPERIMENTS = {f"ring: assimilation of {name}" for name in ("trunk", "branch", "other")}
FIGURES = {f"ring: drawing results/smoke/ring/figures/of_{n}.png" for n in ("branch", "other")}
CHANNEL = {f"channel: {kind} of only" for kind in ("nature", "observations", "assimilation")}
CLAIMS, OBSERVATIONS = {"ring: judging the claims"}, {"ring: observations of trunk"}
STORES = {"ring: nature of trunk"} | OBSERVATIONS | EXPERIMENTS | CHANNEL


def snakemake(tree, *arguments, scale="smoke", check=True, python=sys.executable, path=()):
    finished = subprocess.run(
        [python, "-m", "snakemake", *arguments, "--cores=2", "--config", f"scale={scale}"],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [tree / "src", *path]))},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert (finished.returncode == 0) == check, finished.stdout
    return finished.stdout


def planned(tree, *targets):
    """The jobs of a dry run, without those that only gather results for the report."""
    output = snakemake(tree, *targets, "--dry-run")
    jobs = set(re.findall(r"^Job \d+: (\w+: .*?)(?: \(log: .*)?$", output, re.MULTILINE))
    assert jobs or "Nothing to be done" in output, output
    return {job for job in jobs if "summing up" not in job}


@contextmanager
def edited(tree, *changes):
    """Each change is a file, a piece of it and what replaces that."""
    before = {
        tree / file: ((tree / file).read_text(), (tree / file).stat()) for file, *_ in changes
    }
    try:
        for file, old, new in changes:
            text = (tree / file).read_text()
            assert old in text
            (tree / file).write_text(text.replace(old, new, 1))
        yield
    finally:
        for path, (text, status) in before.items():
            path.write_text(text)
            os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))  # Keeps Numba's cache.


def new_code(file):
    return file, "\nimport ", "\nCHANGED = 1\nimport "


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    tree = tmp_path_factory.mktemp("workflow") / "my copy"
    for folder in ("src", "workflow"):
        shutil.copytree(ROOT / folder, tree / folder)
    shutil.copytree(Path(__file__).with_name("studies"), tree / "config" / "studies")
    for file in ("Snakefile", "config/config.yaml", "environment.yml", "profiles"):
        shutil.copy(ROOT / file, tree / file, follow_symlinks=False)
    # The default profile's limits, which Snakemake lists in any order.
    limits = re.search(r"^Provided resources: (.*)$", snakemake(tree), re.MULTILINE)[1]
    assert set(re.findall(r"(\w+)=", limits)) == {"mem_mb", "processors"}
    return tree


def test_the_outputs_are_where_the_manual_says(tree):
    results = tree / "results" / "smoke"
    claims = pd.read_csv(results / "claims.csv")
    assert (
        ",".join(claims)
        == "study,claim,source,published,measured,low,high,verdict,claimed_by,cause"
    )
    rmse = xr.open_zarr(results / "ring/stores/trunk.zarr")["analysis_rmse"].to_numpy()
    assert claims["measured"].item() == pytest.approx((rmse**2).mean() ** 0.5, rel=1e-5)
    assert claims["verdict"].item() == "inconclusive"
    assert pd.read_csv(results / "ring/tables/of_other.csv")["members"].item() == 8


def test_the_page_works_offline_and_keeps_text_as_text(tree):
    page = (tree / "results/smoke/index.html").read_text()
    links = set(re.findall(r'(?:href|src)="([^#"][^"]*)"', page)) - {"data:,"}
    assert len(links) == 7
    assert all((tree / "results/smoke" / link).is_file() for link in links)
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; *not bold* $(false) {braces}" in page
    assert page.index("=The error is small") < page.index("<img")


def test_snakemakes_own_report_has_captions_and_categories(tree):
    snakemake(tree, "--report", "report.html")
    page = (tree / "report.html").read_text()
    assert "*not bold* $(false) {braces}" in page
    assert '"ring": {"Other": ["results/smoke/ring/' in page
    assert "<script>alert(1)" not in page


def test_touching_commenting_and_another_scale_change_nothing(tree):
    with edited(
        tree,
        ("src/letkf_core/filters/kernel/solver.py", '"""The', '# A comment.\n"""Reworded: the'),
        ("workflow/scripts/letkf_basics/figures.py", "\nimport", "\n# A comment.\nimport"),
        ("workflow/scripts/make_store.py", "import", "import"),
        (RING, "defaults:", "# A comment.\ndefaults:"),
    ):
        assert "Nothing to be done" in snakemake(tree, "--dry-run")
    nature = next(tree.glob("results/smoke/stores/nature/lorenz96*"))
    snakemake(tree, f"results/paper/stores/nature/{nature.name}", scale="paper")
    assert "Nothing to be done" in snakemake(tree, "--dry-run")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        pytest.param(
            [(RING, "  trunk:\n", "  trunk:\n    burn_in: 2\n")],
            {job for job in EXPERIMENTS | FIGURES | CLAIMS if "other" not in job},
            id="one experiment",
        ),
        pytest.param(
            [
                (RING, "experiments:\n", "experiments:\n  new: {members: 4}\n"),
                new_code("workflow/scripts/letkf_basics/figures.py"),
            ],
            {"ring: assimilation of new"} | FIGURES,
            id="an added experiment and a figure script",
        ),
        pytest.param([new_code("src/letkf_core/plotting/style.py")], FIGURES, id="the plot style"),
        pytest.param(
            [
                ("src/letkf_core/studies/claims.py", "\nCOLUMNS", "\nCHANGED = 1\nCOLUMNS"),
                new_code("src/letkf_core/io/yaml_files.py"),
            ],
            CLAIMS | {"channel: judging the claims"},
            id="the judging of claims and the reading of settings",
        ),
        pytest.param(
            [(RING, "{X: 1.0}", "{X: 0.9}")],
            OBSERVATIONS | EXPERIMENTS | FIGURES | CLAIMS,
            id="an observation error",
        ),
        pytest.param(
            [new_code("src/letkf_core/filters/kernel/lanes/inverse_root.py")],
            EXPERIMENTS | FIGURES | CLAIMS | {"channel: assimilation of only"},
            id="the kernel",
        ),
        pytest.param(
            [new_code("src/letkf_core/models/qg/inversion.py")],
            CHANNEL,
            id="one model",
        ),
        pytest.param(
            [("src/letkf_core/models/qg/__init__.py", "__all__", "CHANGED = 1\n__all__")],
            CHANNEL,
            id="the package of one model",
        ),
        pytest.param(
            [new_code("src/letkf_core/studies/jobs/making.py")],
            STORES | FIGURES | CLAIMS,
            id="the making of stores",
        ),
        pytest.param(
            [("workflow/scripts/make_store.py", "\ndef main", "\nCHANGED = 1\ndef main")],
            STORES | FIGURES | CLAIMS,
            id="the script of stores",
        ),
    ],
)
def test_a_change_reruns_exactly_what_it_affects(tree, changes, expected):
    with edited(tree, *changes):
        assert planned(tree) == expected


def test_a_dry_run_writes_no_task_and_misses_none(tree):
    tasks = tree / ".snakemake" / "tasks"
    assert any(tasks.iterdir())
    shutil.rmtree(tasks)
    assert planned(tree) == set()
    assert not tasks.exists()


def test_the_scripts_of_another_checkout_are_never_run(tree, tmp_path):
    other = tmp_path / "other" / "workflow" / "scripts"
    shutil.copytree(tree / "workflow" / "scripts", other)
    (other / "theirs.py").write_text("def rmse(stores, where): ...")
    with edited(tree, (RING, "letkf_basics.claims.rmse", "theirs.rmse")):
        assert "no module for 'theirs.rmse'" in snakemake(tree, check=False, path=[other])
    output = snakemake(tree, check=False, path=[other, tree / "workflow" / "scripts"])
    assert f"would run the scripts in {other}" in output


def test_a_library_from_elsewhere_is_pointed_out(tmp_path, capsys):
    (tmp_path / "workflow").symlink_to(ROOT / "workflow")
    check_checkout(tmp_path)
    check_checkout(ROOT)
    assert not capsys.readouterr().err
    (tmp_path / "src" / "letkf_core").mkdir(parents=True)
    check_checkout(tmp_path)
    assert f"comes from {ROOT.resolve() / 'src'}, not from this" in capsys.readouterr().err


def test_the_default_profile_heeds_a_memory_limit(monkeypatch):
    monkeypatch.setattr(memory, "memory_bytes", lambda: 4e9)
    with (ROOT / "profiles/default/config.yaml").open() as file:
        assert yte.process_yaml(file)["resources"]["mem_mb"] == 3000


def test_a_mistake_stops_everything_with_one_line(tree):
    with edited(tree, (RING, "members: 8", "member: 8")):
        output = snakemake(tree, check=False)
    assert "ring.yaml: experiments.other: unknown key 'member'; did you mean 'members'?" in output
    assert "Traceback" not in output
    assert "did you mean 'paper'?" in snakemake(tree, scale="papers", check=False)


def test_a_python_that_cluster_jobs_cannot_start_is_refused(tree, tmp_path):
    (tmp_path / "my env").symlink_to(sys.prefix)
    python = tmp_path / "my env" / Path(sys.executable).relative_to(sys.prefix)
    cluster = ("--executor=cluster-generic", "--cluster-generic-submit-cmd=false", "--jobs=1")
    output = snakemake(tree, "ring", *cluster, scale="standard", check=False, python=python)
    assert f"cannot start cluster jobs with {python}, because that path contains ' '" in output
    assert "Traceback" not in output


@pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux only")
def test_forked_jobs_make_the_same_store_as_those_with_their_own_python(tree):
    claims = tree / "results/smoke/ring/claims.csv"
    store, made = tree / "results/smoke/ring/stores/trunk.zarr", []
    probe = "\nimport sys\nprint('forked', 'letkf_core.plotting.style' in sys.modules)\nfrom "
    with edited(tree, ("workflow/scripts/make_store.py", "\nfrom ", probe)):
        for forked, flags in (True, []), (False, ["--no-hooks"]):
            snakemake(tree, str(claims.relative_to(tree)), "--forceall", *flags)
            log = tree / "results/smoke/logs/assimilation" / f"{store.resolve().stem}.log"
            assert f"forked {forked}" in log.read_text()
            made.append(xr.open_zarr(store).load())
    xr.testing.assert_equal(*made)
