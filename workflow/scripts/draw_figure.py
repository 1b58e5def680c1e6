"""Draw one figure, and write the numbers behind it."""

from pathlib import Path
from typing import Any

from letkf_workflow.job import run
from tasks import call_script, write_table

from letkf_core.plotting.style import save, use_style


def main(task: dict[str, Any], png: str, pdf: str, csv: str) -> None:
    use_style()
    figure, table = call_script(task["entries"][0])
    save(figure, [Path(png), Path(pdf)], f"{task['study']}, {task['scale']} scale")
    write_table(table, csv)


if __name__ == "__main__":
    run(main)
