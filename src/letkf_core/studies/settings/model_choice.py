"""The `model` setting: a built-in name or an import path, and the constructor's arguments."""

import importlib
import inspect
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    ConfigDict,
    PydanticSchemaGenerationError,
    TypeAdapter,
    ValidationError,
)

from letkf_core.errors import InputError, nearest_choice
from letkf_core.models.protocol import Model
from letkf_core.studies.settings.sections import describe

BUILT_IN = {
    "lorenz96": "letkf_core.models.lorenz96:Lorenz96",
    "qg": "letkf_core.models.qg.channel:QuasiGeostrophic",
    "speedy": "letkf_core.models.speedy:Speedy",
}


def model_class(name: Any) -> type:
    path = BUILT_IN.get(str(name), str(name))
    module, _, attribute = path.rpartition(":" if ":" in path else ".")
    if not module:
        raise InputError(
            f"name: {name!r} is neither a built-in model nor an import path like "
            f"'package.module:Class'; {nearest_choice(name, BUILT_IN)}"
        )
    try:
        found: type = getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError) as error:
        raise InputError(f"name: cannot import {name!r}: {error}") from None
    return found


def build_model(choice: Mapping[str, Any]) -> Model:
    arguments = {key: value for key, value in choice.items() if key != "name"}
    model = model_class(choice["name"])(**arguments)
    if not isinstance(model, Model):
        wanted = [member for member in vars(Model) if member[0] != "_"]
        lacking = ", ".join(member for member in wanted if not hasattr(model, member))
        raise InputError(f"name: {choice['name']!r} is not a Model: it lacks {lacking}")
    return model


def checked_choice(given: Mapping[str, Any]) -> dict[str, Any]:
    """The choice with its values converted and its defaults filled in, so that equal is equal."""
    if "name" not in given:
        raise InputError(f"needs a `name`: {', '.join(BUILT_IN)} or an import path")
    parameters = inspect.signature(model_class(given["name"]), eval_str=True).parameters
    named = {key: entry for key, entry in parameters.items() if "VAR" not in entry.kind.name}
    takes_any = any(entry.kind is entry.VAR_KEYWORD for entry in parameters.values())
    choice = {"name": given["name"]}
    for key in sorted(given.keys() - named.keys() - {"name"}, key=str):
        if not takes_any:
            raise InputError(f"unknown key {key!r}; {nearest_choice(key, named)}")
        if given[key] is not None:
            choice[key] = given[key]
    for key, parameter in named.items():
        if given.get(key) is not None:
            choice[key] = _converted(key, given[key], parameter.annotation)
        elif isinstance(parameter.default, str | int | float):
            choice[key] = _converted(key, parameter.default, parameter.annotation)
        elif parameter.default is parameter.empty:
            raise InputError(f"{key}: is required")
    build_model(choice)
    return choice


def _converted(key: str, value: Any, annotation: Any) -> Any:
    if annotation is inspect.Parameter.empty:
        return value
    try:
        return TypeAdapter(annotation, config=ConfigDict(allow_inf_nan=False)).validate_python(
            value
        )
    except PydanticSchemaGenerationError:  # Such as an array: the model gets what the YAML holds.
        return value
    except ValidationError as error:
        raise InputError(describe(error, key)) from None


ModelChoice = Annotated[dict[str, Any], AfterValidator(checked_choice)]
