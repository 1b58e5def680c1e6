"""Write pip's requirements and constraints for the lowest versions that pyproject.toml allows."""

import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXTRAS = ("plot", "dask")  # The library's. The floors of the others are their pinned versions.
# Numba, pydantic and Dask each need their own version of one of these.
TIED = {"llvmlite", "pydantic-core", "distributed"}


def name_of(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement)[0].lower()


def main(folder: Path) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    wanted = list(project["dependencies"])
    for extra in EXTRAS:
        wanted += project["optional-dependencies"][extra]
    if lacking := [requirement for requirement in wanted if ">=" not in requirement]:
        sys.exit(f"Error: pyproject.toml gives no lowest version of {', '.join(lacking)}")
    floors = [requirement.replace(">=", "==") for requirement in wanted]
    # All else stays pinned, so that a new release elsewhere cannot fail this check.
    free = TIED | set(map(name_of, floors))
    pinned = (ROOT / "requirements" / "pinned.txt").read_text("utf-8").splitlines()
    (folder / "floors.txt").write_text("\n".join(floors))
    (folder / "others.txt").write_text("\n".join(p for p in pinned if name_of(p) not in free))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
