"""The filter's part of cycle.yaml: the method, the one list of options, inflation and hooks."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from letkf_core import datasets
from letkf_core.arguments import as_type, checked_arguments, converted, under
from letkf_core.arrays import Array
from letkf_core.cycling.inflation import Adaptive, Additive, Multiplicative
from letkf_core.cycling.state import MOMENTS
from letkf_core.datasets.choice import chosen_method
from letkf_core.datasets.static import STATIC
from letkf_core.errors import InputError, one_of
from letkf_core.filters.method import Method, signature_of
from letkf_core.filters.options import OPTIONS
from letkf_core.models.protocol import Field
from letkf_core.observations.screening import Screening
from letkf_core.plugins import load, parameters
from letkf_core.sections import NotNegative, Positive, without_nulls

# Those arguments of `datasets.analyse` that say how to read files, with their defaults.
FILE_OPTIONS = {
    name: entry.default
    for name, entry in inspect.signature(datasets.analyse).parameters.items()
    if entry.kind is entry.KEYWORD_ONLY and name not in (*OPTIONS, "method", "seed", "predicted")
}
INFLATIONS = ("multiplicative", "adaptive", "additive", "relaxation")


@dataclass(frozen=True)
class Assimilation:
    """Hooks are made anew for each cycle, as after a restart."""

    method: Method
    screening: Screening
    files: Mapping[str, Any]  # Each of `FILE_OPTIONS`.
    inflations: Mapping[str, Mapping[str, Any]]
    own_hooks: Sequence[tuple[type, Mapping[str, Any]]]

    @classmethod
    def of(cls, method: Any, hooks: Mapping[str, Any], given: Mapping[str, Any]) -> "Assimilation":
        """As in a study, `method` may be a mapping that holds its `name` and any options."""
        inner = without_nulls(method) if isinstance(method, Mapping) else {"name": method}
        name = inner.pop("name", "letkf")
        for key in sorted(inner.keys() & given.keys()):
            raise InputError(f"{key}: is given twice, here and under `method`")
        files = FILE_OPTIONS | {key: value for key, value in given.items() if key in FILE_OPTIONS}
        chosen = {key: value for key, value in given.items() if key in OPTIONS} | inner
        inflations = {}
        if isinstance(chosen.get("inflation"), Mapping):
            with under("inflation"):
                inflations = _inflations(without_nulls(chosen.pop("inflation")), chosen)
        signature, options = signature_of(name), {}
        for key, value in chosen.items():
            if key not in OPTIONS:
                signature.check_name(key)
                options[key] = (
                    value if key == STATIC else converted(key, value, signature.settings[key])
                )
            elif isinstance(value, bool) and OPTIONS[key].kind is not bool:
                raise InputError(f"{key}: cannot be {value}")
            else:
                is_name = isinstance(value, str) and OPTIONS[key].kind == list[str]
                options[key] = as_type(key, [value] if is_name else value, OPTIONS[key].kind)
        checked, screening = chosen_method(name, options, in_a_cycle=True)
        if "adaptive" in inflations:
            checked.require("local_transform", "adaptive inflation")
        own = [_own_hook(path, arguments or {}) for path, arguments in hooks.items()]
        return cls(checked, screening, files, inflations, own)

    def hooks(self, fields: Sequence[Field], varying: Sequence[str]) -> list[Any]:
        """One number is for the variables that are `varying`, and leaves static ones alone."""
        hooks: list[Any] = []
        variables = np.array([field.variable for field in fields if field.analysed])
        if (given := self.inflations.get("multiplicative")) is not None:
            factor = given["factor"]
            if isinstance(factor, Mapping):
                factor = _per_field("inflation.multiplicative.factor", factor, variables, 1.0)
            hooks.append(Multiplicative(factor, given["stage"]))
        if (given := self.inflations.get("adaptive")) is not None:
            hooks.append(Adaptive(**given))
        if (given := self.inflations.get("additive")) is not None:
            std = given["std"]
            std = std if isinstance(std, Mapping) else dict.fromkeys(varying, std)
            hooks.append(Additive(_per_field("inflation.additive.std", std, variables, 0.0)))
        return [*hooks, *(kind(**arguments) for kind, arguments in self.own_hooks)]


def _by_variable(
    std: NotNegative | dict[str, NotNegative | list[NotNegative]],
    factor: Positive | dict[str, Positive | list[Positive]],
    stage: str = "solve",
    rtps: float = 0.0,
    rtpp: float = 0.0,
) -> None:
    """Only its annotations are used."""


def _inflations(given: dict[str, Any], options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """With the names of a study's. Relaxation moves into `options`."""
    listed = inspect.signature(_by_variable).parameters
    keys = {
        "multiplicative": ["factor", "stage"],
        "additive": ["std"],
        "relaxation": ["rtps", "rtpp"],
    }
    named = {kind: {key: listed[key] for key in names} for kind, names in keys.items()}
    named["adaptive"] = parameters(Adaptive, "__init__")
    chosen = {}
    for kind, settings in given.items():
        one_of("a kind", kind, INFLATIONS)
        with under(kind):
            if not isinstance(settings, Mapping):
                raise InputError(f"must map any of {', '.join(named[kind])} to values, or be {{}}")
            chosen[kind] = checked_arguments(named[kind], settings)
            if kind == "adaptive":
                Adaptive(**chosen[kind])
            elif kind == "multiplicative":
                Multiplicative(1.0, chosen[kind]["stage"])
    if "adaptive" in chosen and chosen.get("multiplicative", {}).get("stage") == "solve":
        raise InputError("adaptive replaces multiplicative, unless that has another stage")
    for key, value in chosen.pop("relaxation", {}).items():
        if value and options.setdefault(key, value) != value:
            raise InputError(f"relaxation: {key} is given twice")
    return chosen


def _per_field(label: str, given: Mapping[str, Any], variables: Array, default: float) -> Array:
    values = np.full(len(variables), default)
    for name, amount in given.items():
        own = variables == one_of(f"{label}: a variable", name, set(variables.tolist()))
        if isinstance(amount, list) and len(amount) != own.sum():
            raise InputError(f"{label}.{name}: has {len(amount)} values for {own.sum()} levels")
        values[own] = amount
    return values


def _own_hook(path: str, given: Any) -> tuple[type, Mapping[str, Any]]:
    with under("hooks"):
        kind = load(path, {}, "a hook")
        if not isinstance(kind, type) or not any(hasattr(kind, moment) for moment in MOMENTS):
            raise InputError(f"{path} must be a class with the method {' or '.join(MOMENTS)}")
        if not isinstance(given, Mapping):
            raise InputError(f"{path} must map settings to their values, got {given!r}")
        arguments = checked_arguments(parameters(kind, "__init__"), given)
        kind(**arguments)
    return kind, arguments
