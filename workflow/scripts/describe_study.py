"""Sum up a finished study for the report, and link its stores under their names in the study."""

import json
import os
from pathlib import Path
from typing import Any

from letkf_workflow.job import run


def main(task: dict[str, Any], summary: str, links: str) -> None:
    Path(links).mkdir(parents=True, exist_ok=True)
    stores = {}
    for name, path in task.pop("stores").items():
        Path(links, f"{name}.zarr").symlink_to(os.path.relpath(path, links))
        attributes = json.loads(Path(path, ".zattrs").read_text())
        stores[name] = {
            "store": f"{Path(path).parent.name}/{Path(path).stem}",
            "settings": json.loads(attributes["settings"]),
            "bytes": sum(file.stat().st_size for file in Path(path).rglob("*") if file.is_file()),
            **{key: attributes[key] for key in ("kind", "seed", "cpu_seconds", "peak_mb")},
        }
    Path(summary).write_text(json.dumps(task | {"stores": stores}, indent=1))


if __name__ == "__main__":
    run(main)
