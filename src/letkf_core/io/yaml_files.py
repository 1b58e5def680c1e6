"""Reading and merging YAML settings."""

import re
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from letkf_core.errors import InputError
from letkf_core.io.text import read_text

_KINDS = {"timestamp": "date", "int": "whole number", "float": "number", "bool": "true or false"}


class _Loader(yaml.SafeLoader):
    def construct_object(self, node: Any, deep: bool = False) -> Any:
        """PyYAML goes by the look of a value, and lets out whatever its conversion then raises."""
        try:
            return super().construct_object(node, deep)
        except (ValueError, ArithmeticError, LookupError, AttributeError, TypeError) as error:
            kind = node.tag.rpartition(":")[2]
            shown = reprlib.repr(node.value) if isinstance(node, yaml.ScalarNode) else "this"
            reason = f" ({error})" if kind == "timestamp" and isinstance(error, ValueError) else ""
            problem = (
                f"{shown} is not a valid {_KINDS.get(kind, kind)}{reason}; "
                "if it is text, put it in quotes"
            )
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from None

    def scan_flow_scalar(self, style: Any) -> Any:
        try:
            return super().scan_flow_scalar(style)
        except (ValueError, OverflowError):
            problem = "this escape is no character; in single quotes, a backslash is plain text"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=self.get_mark()) from None

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        """YAML lets a repeated key replace the first without a word."""
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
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


def _integer(loader: _Loader, node: Any) -> int | str:
    """YAML 1.1 reads 010 as eight, and 1:30 as ninety."""
    if ":" in node.value:
        return str(node.value)
    is_decimal = node.value.lstrip("+-").isdecimal()
    return int(node.value) if is_decimal else int(loader.construct_yaml_int(node))


_Loader.add_constructor("tag:yaml.org,2002:int", _integer)


def read_yaml(path: Path) -> dict[str, Any]:
    # Text copied from a web page has no-break spaces, and from a chat, a code fence.
    text = re.sub(r"(?m)^```\w*$", "", read_text(path).replace("\xa0", " "))
    try:
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        is_tab = "'\\t'" in str(error.problem)
        problem = "YAML needs spaces here, not a tab" if is_tab else error.problem
        raise InputError(f"{path}{line}: {problem}") from None
    except yaml.reader.ReaderError as error:
        number = text.count("\n", 0, error.position) + 1
        problem = f"YAML does not allow the character U+{error.character:04X}"
        raise InputError(f"{path}, line {number}: {problem}") from None
    except RecursionError:
        raise InputError(f"{path}: the settings are nested too deeply") from None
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
