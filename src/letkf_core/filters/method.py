"""A filter class with its options: how every door of the library calls a `Filter`."""

import inspect
from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cache
from typing import Any

from letkf_core.errors import InputError, nearest_choice
from letkf_core.filters.increments import InterpolatedIncrements
from letkf_core.filters.lekf import LEKF
from letkf_core.filters.letkf import LETKF
from letkf_core.filters.options import OPTIONS, SHORTHANDS, AnalysisOptions, resolved
from letkf_core.filters.protocol import Filter, Traits
from letkf_core.filters.var3d import Var3D
from letkf_core.geometry.localization import Localization, refuse_cap
from letkf_core.plugins import load, parameters, vouches

BUILT_IN: dict[str, type] = {
    "letkf": LETKF,
    "lekf": LEKF,
    "increments": InterpolatedIncrements,
    "var3d": Var3D,
}
# Arguments that the caller of a filter supplies, where a user sets its options.
FOR_CONSTRUCTOR = ("levels", "variables", "threads", "keep_search")
FOR_ANALYSE = ("rng", "operator", "rerun", "memory", "window")
PER_CYCLE = {field.name: field.default for field in fields(AnalysisOptions)}


class Signature:
    """What a filter class takes and can do."""

    def __init__(self, kind: type, name: str) -> None:
        if not (isinstance(kind, type) and issubclass(kind, Filter)):
            raise InputError(f"method {name} must be a class with a method `analyse`")
        self.kind: Any = kind
        self.name = name
        self.traits = Traits()
        if vouches(kind, "traits", "analyse"):
            self.traits = inspect.getattr_static(kind, "traits")
        if not isinstance(self.traits, Traits):
            raise InputError(f"method {name}: traits must be a Traits, got {self.traits!r}")
        if not vouches(kind, "traits", "__init__"):  # It may localize or weigh in its own way.
            self.traits = replace(self.traits, local_transform=False, tiles=False)
        self.constructor = parameters(kind, "__init__", skip=2)
        self.analyse = parameters(kind, "analyse", skip=3)
        _check_arity(kind, "__init__", "observations, grid", name)
        _check_arity(kind, "analyse", "ensemble, predicted, value", name)
        self.settings = {
            key: parameter
            for key, parameter in (self.analyse | self.constructor).items()
            if key not in (*FOR_CONSTRUCTOR, *FOR_ANALYSE, "self_sensitivity", "keep_weights")
        }
        for key in sorted(self.constructor.keys() & FOR_ANALYSE):
            raise InputError(f"method {name}: {key} is an argument of `analyse`, not of __init__")
        for key in sorted(self.analyse.keys() & {*FOR_CONSTRUCTOR, "seed"}):
            raise InputError(f"method {name}: {key} is an argument of __init__, not of `analyse`")
        for key, parameter in self.settings.items():
            if key not in OPTIONS or key in SHORTHANDS:
                continue
            if parameter.default not in (parameter.empty, listed := OPTIONS[key].default):
                raise InputError(
                    f"method {name}: {key} must default to {listed!r}, as it does "
                    f"everywhere, or have no default; got {parameter.default!r}"
                )

    def takes(self, option: str) -> bool:
        is_ours = option == "gross_error" or (option in ("rtps", "rtpp") and self.traits.ensemble)
        return is_ours or option in self.constructor or option in self.analyse

    def check_name(self, key: str, mark: str = "") -> None:
        """Refuse an option that the filter would ignore."""
        known = [*self.settings, *(n for n in OPTIONS if self.takes(SHORTHANDS.get(n, n)))]
        if key in OPTIONS and key not in known:
            raise InputError(f"{key}{mark} is not an option of the method {self.name}")
        if key not in known:
            raise InputError(
                f"the method {self.name} has no option {key!r}; {nearest_choice(key, set(known))}"
            )

    def check_cap(self, localization: Localization | None) -> None:
        """A user's filter may well call the taper and never look at its cap."""
        if not issubclass(self.kind, tuple(BUILT_IN.values())):
            refuse_cap(
                "localization", localization, f"a method that names it; {self.name} does not"
            )

    def check_members(self, members: int) -> None:
        if self.traits.ensemble and members < 2:
            raise InputError(f"needs at least 2 members, got {members}")
        if not self.traits.ensemble and members != 1:
            raise InputError(f"analyses one state, so members must be 1, got {members}")


@cache
def _signature(kind: type, name: str) -> Signature:
    return Signature(kind, name)


def signature_of(method: str | type, label: str = "method") -> Signature:
    if isinstance(method, str):
        return _signature(load(method, BUILT_IN, label), method)
    if not isinstance(method, type):
        raise InputError(f"{label} must be a name or a class, got a {type(method).__name__} object")
    return _signature(method, method.__name__)


def _check_arity(kind: type, method: str, wanted: str, name: str) -> None:
    try:
        if getattr(kind, method) is getattr(object, method, None):
            raise TypeError
        inspect.signature(getattr(kind, method)).bind_partial("self", *wanted.split())
    except TypeError:
        raise InputError(f"method {name}: {method} must take (self, {wanted})") from None


class Method:
    """`options` are those of the one list, and the filter's own."""

    def __init__(self, method: str | type = "letkf", /, **options: Any) -> None:
        self._given = method, options
        self.signature = signature = signature_of(method)
        self.name, self.traits = signature.name, signature.traits
        self.options = resolved(options, signature.settings)
        self.options |= {key: value for key, value in options.items() if key not in OPTIONS}
        for key in self.options:
            signature.check_name(key)
        signature.check_cap(self["localization"])
        for key, parameter in signature.settings.items():
            if parameter.default is parameter.empty and key not in {
                *self.options,
                *OPTIONS,
                "seed",
            }:
                raise InputError(f"the method {self.name} needs the option {key}")
        self._per_cycle = [self.options.get(*entry) for entry in PER_CYCLE.items()]

    def __getitem__(self, option: str) -> Any:
        """The value of an option that was set or is on the list."""
        return self.options[option] if option in self.options else OPTIONS[option].default

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, self._given

    def per_cycle(self) -> AnalysisOptions:
        return AnalysisOptions(*self._per_cycle)

    def arguments(self, named: Mapping[str, inspect.Parameter]) -> dict[str, Any]:
        """The options among the parameters `named`."""
        return {
            key: self[key]
            for key, parameter in named.items()
            if key in self.options or (key in OPTIONS and parameter.default is parameter.empty)
        }

    def require(self, trait: str, what: str) -> None:
        if not getattr(self.traits, trait):
            raise InputError(f"{what} {lacks(self.signature, trait)}")


def lacks(signature: Signature, trait: str) -> str:
    return f"needs a method with the trait {trait}, such as letkf, got {signature.name}"


def _rebuilt(method: str | type, options: dict[str, Any]) -> Method:
    return Method(method, **options)
