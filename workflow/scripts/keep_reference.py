"""Run studies at the paper scale, and keep their results in `results/reference`."""

import argparse
import json
import platform
import re
import shutil
import subprocess
import sys
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from llvmlite.binding import get_host_cpu_name
from write_report import joined_claims

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = Path("results", "reference")
CAUSES = REFERENCE / "causes"
LARGEST_TABLE_BYTES = 50_000  # The larger ones hold the numbers of whole maps.
LIMIT_BYTES = 25_000_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "studies", nargs="*", help="or causes; by default all studies, and the causes that are kept"
    )
    parser.add_argument("--cores", default="all", help="as for Snakemake")
    arguments = parser.parse_args()
    folders = {
        path.stem: folder
        for folder in ("studies", "causes")
        for path in sorted((ROOT / "config" / folder).glob("*.yaml"))
    }
    if unknown := [study for study in arguments.studies if study not in folders]:
        parser.error(f"there is no study {unknown[0]!r}; choose from {', '.join(folders)}")
    every = [s for s in folders if folders[s] == "studies" or (ROOT / CAUSES / s).is_dir()]
    commit = clean_commit(ROOT)
    for study in arguments.studies or every:
        # Snakemake first, so that what is kept is what this commit's code and settings give.
        command = [sys.executable, "-m", "snakemake", study, "--cores", arguments.cores]
        settings = ["--config", "scale=paper", "results=results"]
        settings.append(f"studies=config/{folders[study]}")
        if status := subprocess.run([*command, *settings], cwd=ROOT).returncode:
            sys.exit(status)
        if clean_commit(ROOT) != commit:
            sys.exit("Error: the commit changed during the run; run this again")
        under = CAUSES if folders[study] == "causes" else REFERENCE
        keep(ROOT, study, commit, under)
        print(f"Kept {under / study}")


def clean_commit(root: Path) -> str:
    """The commit that is checked out, if it describes the working tree."""

    def git(*arguments: str) -> str:
        finished = subprocess.run(["git", *arguments], cwd=root, capture_output=True, text=True)
        if finished.returncode:
            sys.exit(f"Error: the reference records its commit, but {finished.stderr.strip()}")
        return finished.stdout.strip()

    used = ("Snakefile", "config", "requirements", "src", "workflow")
    if changed := git("status", "--porcelain", "--", *used):
        sys.exit(f"Error: the reference records its commit, so commit these first:\n{changed}")
    return git("rev-parse", "HEAD")


def keep(root: Path, study: str, commit: str, under: Path = REFERENCE) -> None:
    """Replace one study's reference, and join the claims of all studies, without the causes'."""
    source, reference = root / "results" / "paper" / study, root / REFERENCE
    kept = root / under / study
    summary = json.loads((source / "summary.json").read_text("utf-8"))
    tables = [Path("tables", f"{name}.csv") for name in (*summary["figures"], *summary["tables"])]
    files = [
        Path("claims.csv"),
        *(Path("figures", f"{name}.png") for name in summary["figures"]),
        *(table for table in tables if (source / table).stat().st_size <= LARGEST_TABLE_BYTES),
    ]
    others = [f for f in reference.glob("*/**/*") if kept not in f.parents]
    size = sum(f.stat().st_size for f in [*others, *(source / file for file in files)])
    if size > LIMIT_BYTES:
        sys.exit(f"Error: with {study}, {REFERENCE} would exceed {LIMIT_BYTES / 1e6:g} MB")
    shutil.rmtree(kept, ignore_errors=True)
    for file in files:
        (kept / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / file, kept / file)
    # The processor's rounding decides which truth the chaotic models follow.
    origin = {"scale": "paper", "commit": commit, "processor": get_host_cpu_name()}
    origin |= {"packages": _packages(root), **summary}
    (kept / "origin.json").write_text(json.dumps(origin, indent=1) + "\n", "utf-8")
    (reference / "claims.csv").write_bytes(joined_claims(sorted(reference.glob("*/claims.csv"))))


def _packages(root: Path) -> dict[str, str]:
    """The installed version of each pinned package."""
    pinned = (root / "requirements" / "pinned.txt").read_text("utf-8")
    versions = {"python": platform.python_version()}
    for name in re.findall(r"^([\w.-]+)==", pinned, re.MULTILINE):
        try:
            versions[name] = version(name)
        except PackageNotFoundError:  # It is for another platform.
            continue
    return versions


if __name__ == "__main__":
    main()
