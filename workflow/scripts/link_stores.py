"""Give a study's stores, which are named by their settings, the names that the study uses."""

import json
import os
import sys
from pathlib import Path


def main(stores: dict[str, str], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, path in stores.items():
        (folder / f"{name}.zarr").symlink_to(os.path.relpath(path, folder))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), Path(sys.argv[2]))
