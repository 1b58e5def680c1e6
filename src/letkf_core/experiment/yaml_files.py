"""Reading and merging YAML settings."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from letkf_core.errors import InputError
from letkf_core.text import read_text


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        """YAML lets a repeated key replace the first without a word."""
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    problem = f"the key {key.value!r} appears twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# YAML 1.1 reads 1e-3 as text, because it lacks a decimal point.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"),
    list("-+0123456789."),
)


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = yaml.load(read_text(path), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} must hold keys and values, got {type(content).__name__}")
    return content or {}


def merge(base: Any, changes: Any) -> Any:
    """Lay `changes` over `base`, key by key. A mapping with another `name` replaces the old one."""
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    if "name" in base and changes.get("name", base["name"]) != base["name"]:
        return changes
    return {**base, **{key: merge(base.get(key), value) for key, value in changes.items()}}


def nest(dotted: str, value: Any) -> Any:
    """`nest("a.b", 1)` is `{"a": {"b": 1}}`."""
    for key in reversed(dotted.split(".")):
        value = {key: value}
    return value
