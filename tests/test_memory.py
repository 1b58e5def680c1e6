"""The memory limit, on made-up copies of the kernel's files."""

import os

import pytest

from letkf_core.memory import memory_bytes

MACHINE = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
V1, NO_LIMIT = "memory.limit_in_bytes", 2**63 - 4096


@pytest.mark.parametrize(
    ("kind", "groups", "top", "files", "expected"),
    [
        ("cgroup2", "0::/job/step", "/", {"job/step/memory.max": 500}, 500),
        ("cgroup2", "0::/job/step", "/", {"job/step/memory.max": "max", "job/memory.max": 70}, 70),
        ("cgroup2", "0::/job", "/", {"job/memory.max": 500, "job/memory.high": 400}, 400),
        ("cgroup2", "0::/job", "/", {"job/memory.max": "max", "other/memory.max": 5}, MACHINE),
        ("cgroup2", "0::/", "/", {"memory.max": 300}, 300),
        (
            "cgroup",
            "5:cpu:/b\n4:memory:/a\n1:name=x:/b\n0::/b",
            "/",
            {f"a/{V1}": 9, f"b/{V1}": 1},
            9,
        ),
        ("cgroup", "4:cpu,memory:/a/b", "/", {f"a/b/{V1}": NO_LIMIT, f"a/{V1}": 600}, 600),
        ("cgroup", "4:memory:/docker/1f/a", "/docker/1f", {V1: 800, f"a/{V1}": 700}, 700),
        ("cgroup", "4:memory:/a", "/elsewhere", {V1: 800}, MACHINE),
        ("cgroup", "4:memory:/a", "/", {f"a/{V1}": NO_LIMIT}, MACHINE),
    ],
)
def test_the_tightest_limit_above_the_process_holds(tmp_path, kind, groups, top, files, expected):
    mount = tmp_path / "control groups"
    for name, limit in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(f"{limit}\n")
    escaped = str(mount).replace(" ", r"\040")
    (tmp_path / "cgroup").write_text(groups + "\n")
    (tmp_path / "mountinfo").write_text(
        "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        f"36 22 0:33 {top} {escaped} rw shared:9 - {kind} cgroup rw,memory\n"
    )
    assert memory_bytes(tmp_path) == expected


def test_without_cgroups_it_is_the_machines(tmp_path):
    assert memory_bytes(tmp_path) == MACHINE
