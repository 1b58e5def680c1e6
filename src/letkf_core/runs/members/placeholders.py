"""Placeholders such as `{input}` and `{start:%Y%m%d}`. What they stand for is never run as code."""

import re
import shlex
from collections.abc import Collection, Mapping
from typing import Any

from letkf_core.errors import InputError, nearest_choice

OF_NAMES = ("member", "cycle", "start", "end")  # Those that may be part of a file's name.
PLACEHOLDERS = (
    *OF_NAMES,
    *("duration", "hours", "step", "folder", "input", "output", "seed", "attempt"),
    *("here", "python"),
)

# Other braces are text, as in ${HOME} or {print $1}. Doubled ones give a placeholder's own text.
_PATTERN = re.compile(r"\{(\{\w+(?::[^{}]*)?\})\}|(?<!\$)\{([A-Za-z_]+)(?::([^{}]*))?\}")


def names_in(text: str) -> set[str]:
    return {match[2] for match in _PATTERN.finditer(text) if match[2]}


def check(label: str, text: str, values: Mapping[str, Any], known: Collection[str]) -> None:
    for name in sorted(names_in(text) - set(known)):
        raise InputError(
            f"{label}: has no placeholder {{{name}}}; {nearest_choice(name, known)}. For that "
            f"very text, write {{{{{name}}}}}"
        )
    try:
        filled(text, values)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def filled(text: str, values: Mapping[str, Any]) -> str:
    return _PATTERN.sub(lambda match: _text(match, values), text)


def for_shell(text: str, values: Mapping[str, Any]) -> tuple[str, dict[str, str]]:
    """The script, and variables for its environment: a shell does not interpret their values."""
    variables: dict[str, str] = {}

    def replacement(match: re.Match[str]) -> str:
        value = _text(match, values)
        if match[1] or shlex.quote(value) == value:
            return value
        variables[name := f"LETKF_VALUE_{len(variables) + 1}"] = value
        forms = {"": '"${%s}"', '"': "${%s}", "'": "'\"${%s}\"'"}
        return forms[_open_quote(text[: match.start()])] % name

    return _PATTERN.sub(replacement, text), variables


def _open_quote(script: str) -> str:
    closed = re.sub(
        r"""\\.|(?<!\S)#[^\n]*|'[^']*'|"(\\.|[^"\\])*"|(['"]).*""", r"\2", script, flags=re.S
    )
    return closed[-1:] if closed.endswith(("'", '"')) else ""


def _text(match: re.Match[str], values: Mapping[str, Any]) -> str:
    if match[1]:
        return match[1]
    value, form = values[match[2]], match[3] or ""
    try:
        if hasattr(value, "strftime"):
            if form and "%" not in form:
                raise ValueError
            return str(value.strftime(form) if form else value.isoformat())
        return format(value, form)
    except (ValueError, TypeError):
        raise InputError(
            f"{match[0]} cannot format {value}; write it like {{member:03}} or {{start:%Y%m%d%H}}"
        ) from None
