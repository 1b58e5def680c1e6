"""How much memory this process may use."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

# By the type of the file system. Beyond `memory.high` a process is not killed, but it crawls.
_LIMIT_FILES = {"cgroup": ["memory.limit_in_bytes"], "cgroup2": ["memory.max", "memory.high"]}


def memory_bytes(process: Path = Path("/proc/self")) -> float:
    """The machine's memory, or less where a container or a batch system has set a cgroup limit."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError):  # Only Linux has cgroups.
        for file in _limit_files(process):
            with suppress(OSError, ValueError):  # Without a limit, it is absent or says "max".
                limits.append(int(file.read_text()))
    return min(limits)


def _limit_files(process: Path) -> Iterator[Path]:
    """Those of the process's own group and of all above it, whose limits hold for it too."""
    groups = {}
    for line in _lines(process / "cgroup"):
        _, controllers, name = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(name)
    for line in _lines(process / "mountinfo"):
        mount, _, described = line.partition(" - ")
        kind = described.partition(" ")[0]
        if kind in groups:
            # A container mounts only its own part of the hierarchy, from `top` down.
            top, folder = map(_unescaped, mount.split(" ")[3:5])
            if groups[kind].is_relative_to(top):
                own = groups[kind].relative_to(top)
                for group in (own, *own.parents):
                    yield from (Path(folder, group, name) for name in _LIMIT_FILES[kind])


def _lines(path: Path) -> list[str]:
    return [os.fsdecode(line) for line in path.read_bytes().splitlines()]


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path)
