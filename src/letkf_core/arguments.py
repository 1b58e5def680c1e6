"""Settings from YAML or a flag as a class's arguments, checked against its annotations."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from inspect import Parameter
from typing import Any

import yaml
from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from letkf_core.errors import InputError, nearest_choice

_INFINITE = (math.inf, -math.inf)


def checked_arguments(
    named: Mapping[str, Parameter], given: Mapping[str, Any], context: Any = None
) -> dict[str, Any]:
    """The values for `named`, with plain defaults filled in, so that equal settings are equal."""
    for key in sorted(given.keys() - named.keys(), key=str):
        raise InputError(f"unknown key {key!r}; {nearest_choice(key, named)}")
    arguments = {}
    for key, parameter in named.items():
        if given.get(key) is not None:
            arguments[key] = converted(key, given[key], parameter, context)
        elif (
            isinstance(default := parameter.default, str | int | float) and default not in _INFINITE
        ):
            arguments[key] = converted(key, parameter.default, parameter, context)
        elif parameter.default is parameter.empty:
            raise InputError(f"{key}: is required")
    return arguments


def storable_arguments(
    named: Mapping[str, Parameter], given: Mapping[str, Any], context: Any = None
) -> dict[str, Any]:
    """`checked_arguments` that reach a job unchanged, although they travel as JSON."""
    arguments = checked_arguments(named, given, context)
    for key, value in arguments.items():
        if converted(key, json.loads(json.dumps(as_stored(key, value))), named[key]) != value:
            raise InputError(f"{key}: needs an annotation, or else {value!r} would turn into text")
    return arguments


def converted(
    key: str, value: Any, parameter: Parameter, context: Any = None, from_text: bool = False
) -> Any:
    if from_text and parameter.annotation not in (str, str | None):
        value = _from_text(key, value)
    if parameter.annotation is Parameter.empty:
        return value
    return as_type(key, value, parameter.annotation, context)


def as_type(key: str, value: Any, kind: Any, context: Any = None) -> Any:
    try:
        # A tuple of one, because a dataclass alone would refuse the config.
        adapter = TypeAdapter(tuple[kind], config=ConfigDict(allow_inf_nan=False))
        return adapter.validate_python((value,), context=context)[0]
    except PydanticUserError:  # Such as an array: the class gets what the YAML holds.
        return value
    except ValidationError as error:
        raise InputError(describe(error, key).replace(f"{key}.0", key, 1)) from None


def as_stored(key: str, value: Any) -> Any:
    """A converted value as plain data, from which `converted` gives it again."""
    try:
        return to_jsonable_python(sorted(value) if isinstance(value, set | frozenset) else value)
    except ValueError:
        raise InputError(f"{key}: must be plain data, got a {type(value).__name__}") from None


def _from_text(key: str, text: str) -> Any:
    for read in (int, float, yaml.safe_load):
        try:
            return read(text)
        except (ValueError, yaml.YAMLError):
            continue
    raise InputError(f"{key} cannot be read as a number, a word or a list, got {text!r}")


def describe(error: ValidationError, *prefix: str) -> str:
    """The first problem in one line: the key, what is wrong, and the nearest valid choice."""
    problem = error.errors()[0]
    # Pydantic adds the branches of a union to the location, as in "list[float]".
    keys = [str(key) for key in (*prefix, *problem["loc"]) if "[" not in str(key)]
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        message = "is required"
    elif problem["type"] == "literal_error":
        expected = re.findall(r"'([^']*)'", problem["ctx"]["expected"])
        message = f"cannot be {problem['input']!r}; {nearest_choice(problem['input'], expected)}"
    else:
        message = f"{problem['msg'].removeprefix('Input ')}, got {problem['input']!r}"
    return under_key(".".join(keys), message) if keys else message


def under_key(key: str, message: str) -> str:
    """A message that begins with a key, as "size: is required" does, continues `key`."""
    return key + ("." if re.match(r"[\w.]+: ", message) else ": ") + message


@contextmanager
def under(key: str) -> Iterator[None]:
    """Put `key`, if there is one, before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(under_key(key, str(error)) if key else str(error)) from None
