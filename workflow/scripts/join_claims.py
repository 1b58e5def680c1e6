"""Join the studies' claims in one table."""

import sys
from pathlib import Path


def main(output: str, *tables: str) -> None:
    parts = [Path(table).read_bytes().partition(b"\n") for table in tables]
    header = b"".join(parts[0][:2]) if parts else b""
    Path(output).write_bytes(header + b"".join(rows for _, _, rows in parts))


if __name__ == "__main__":
    main(*sys.argv[1:])
