"""The `model` setting: a built-in name or an import path, and the constructor's arguments."""

import inspect
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
)

from letkf_core.arguments import checked_arguments
from letkf_core.errors import InputError
from letkf_core.models.protocol import Model, lacking_of_a_model
from letkf_core.plugins import load

BUILT_IN = {
    "lorenz63": "letkf_core.models.lorenz63:Lorenz63",
    "lorenz96": "letkf_core.models.lorenz96:Lorenz96",
    "lorenz96_forcing": "letkf_core.models.lorenz96.extended:UnknownForcing",
    "lorenz96_layers": "letkf_core.models.lorenz96.extended:Layered",
    "qg": "letkf_core.models.qg.channel:QuasiGeostrophic",
    "qg_calibrated": "letkf_core.models.qg.channel:CalibratedChannel",
    "speedy": "letkf_core.models.speedy:Speedy",
    "speedy_leapfrog": "letkf_core.models.speedy.leapfrog:LeapfrogSpeedy",
}


def model_class(name: Any) -> type:
    return load(name, BUILT_IN, "name:")


def build_model(choice: Mapping[str, Any]) -> Model:
    arguments = {key: value for key, value in choice.items() if key != "name"}
    model = model_class(choice["name"])(**arguments)
    if not isinstance(model, Model):
        raise InputError(f"name: {choice['name']!r} is not a Model: {lacking_of_a_model(model)}")
    return model


def checked_choice(given: Mapping[str, Any]) -> dict[str, Any]:
    """The choice with its values converted and its defaults filled in, so that equal is equal."""
    if "name" not in given:
        raise InputError(f"needs a `name`: {', '.join(BUILT_IN)} or an import path")
    parameters = inspect.signature(model_class(given["name"]), eval_str=True).parameters
    named = {key: entry for key, entry in parameters.items() if "VAR" not in entry.kind.name}
    takes_any = any(entry.kind is entry.VAR_KEYWORD for entry in parameters.values())
    arguments = {key: value for key, value in given.items() if key != "name"}
    extra = sorted(arguments.keys() - named.keys(), key=str) if takes_any else []
    choice = {"name": given["name"]}
    choice |= {key: value for key in extra if (value := arguments.pop(key)) is not None}
    choice |= checked_arguments(named, arguments)
    build_model(choice)
    return choice


ModelChoice = Annotated[dict[str, Any], AfterValidator(checked_choice)]
