"""Classes by name: a built-in one, or the user's own as `module:Class`."""

import importlib
import inspect
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, get_type_hints

from letkf_core.errors import InputError, nearest_choice


def is_import_path(name: Any) -> bool:
    return isinstance(name, str) and any(mark in name.strip(":.") for mark in ":.")


def load(name: Any, built_in: Mapping[str, str | type], label: str = "name") -> type:
    """The class called `name`. `built_in` holds classes, or import paths to import on demand."""
    path: Any = built_in.get(str(name), name)
    if str(name) in built_in and isinstance(path, type):
        return path
    if not is_import_path(path):
        raise InputError(
            f"{label} cannot be {name!r}; {nearest_choice(name, built_in)}, or give an import "
            "path like 'module:Class'"
        )
    module, _, attribute = path.rpartition(":" if ":" in path else ".")
    try:
        found: type = getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError, SyntaxError, TypeError, ValueError) as error:
        raise InputError(f"{label} {name!r} cannot be imported: {error}") from None
    if not callable(found):
        raise InputError(f"{label} {name!r} must be a class, got a {type(found).__name__}")
    return found


def parameters(kind: type, method: str, skip: int = 0) -> dict[str, inspect.Parameter]:
    """The named parameters of a method, without `self` and the `skip` that follow it.

    A method with `**options` is taken to hand them on to the one that it overrides.
    """
    found: dict[str, inspect.Parameter] = {}
    for owner in kind.__mro__[:-1]:
        if method not in vars(owner):
            continue
        function = getattr(owner, method)
        listed = [_evaluated(p, function) for p in inspect.signature(function).parameters.values()]
        for place, entry in enumerate(listed):
            if entry.kind is entry.KEYWORD_ONLY or (
                entry.kind is entry.POSITIONAL_OR_KEYWORD and place > skip
            ):
                found.setdefault(entry.name, entry)
        if not any(entry.kind is entry.VAR_KEYWORD for entry in listed):
            break
    return found


def _evaluated(parameter: inspect.Parameter, function: Any) -> inspect.Parameter:
    """One by one, since some annotations may exist only for a type checker."""
    if not isinstance(parameter.annotation, str):
        return parameter
    holder = SimpleNamespace(__annotations__={"it": parameter.annotation})
    names = getattr(inspect.unwrap(function), "__globals__", {})
    try:
        annotation = get_type_hints(holder, names, include_extras=True)["it"]
    except (NameError, AttributeError, TypeError):
        annotation = parameter.empty
    return parameter.replace(annotation=annotation)


def vouches(kind: type, claim: str, method: str) -> bool:
    """Whether the attribute `claim` exists, and no subclass has since replaced `method`.

    What a class says about its `method` need not hold for a subclass that does something else.
    """
    for owner in kind.__mro__:
        if claim in vars(owner) or method in vars(owner):
            return claim in vars(owner)
    return False
