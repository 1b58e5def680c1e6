"""Write one table."""

from typing import Any

from letkf_workflow.job import run
from tasks import call_script, write_table


def main(task: dict[str, Any], csv: str) -> None:
    write_table(call_script(task["entries"][0]), csv)


if __name__ == "__main__":
    run(main)
