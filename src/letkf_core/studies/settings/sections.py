"""The building blocks of validated settings."""

import hashlib
import importlib
import pkgutil
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from letkf_core.errors import InputError, nearest_choice, one_of


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, got {value}")
    return value


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Index = Annotated[int, BeforeValidator(_not_a_switch), Field(ge=0)]
Count = Annotated[int, BeforeValidator(_not_a_switch), Field(ge=1)]


def without_nulls(entries: Any) -> Any:
    """Null takes out an entry that a mapping inherited."""
    if not isinstance(entries, Mapping):
        return entries
    return {name: entry for name, entry in entries.items() if entry is not None}


class Section(BaseModel):
    """A group of settings. A key set to null takes its default."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, protected_namespaces=())

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}; {nearest_choice(key, cls.model_fields)}")
        return without_nulls(given)


class Component(Section):
    """The settings of one module in a package of choices, such as `methods`."""

    @property
    def module(self) -> ModuleType:
        return importlib.import_module(type(self).__module__)

    def check(self, experiment: Any, model: Any) -> None:
        """Raise `InputError` if these settings do not suit the `Experiment` or its `Model`.

        This runs before any job starts, so it must be quick and cannot read stores.
        """

    def check_sources(self, experiment: Any, cases: Mapping[str, list[Any]]) -> None:
        """The same for a start or a product, against the experiments that it reads.

        `cases` has the `Experiment`s of each assimilation's key. A product's `experiment` is None.
        """


@dataclass
class Needs:
    """The context of validation: it collects the stores and the code that settings refer to."""

    store_of: Callable[[str], str]
    stores: set[str] = field(default_factory=set)
    modules: set[str] = field(default_factory=set)


def _resolve_source(name: str, info: ValidationInfo) -> str:
    if info.context is None:  # Resolved already: these settings come from a job or a store.
        return name
    key = info.context.store_of(name)
    info.context.stores.add(key)
    return key


# In YAML the name of another experiment or product of the study; in code the key of its store.
Source = Annotated[str, AfterValidator(_resolve_source)]


class InputFile(Section):
    """In YAML a path. The digest makes an edit to the file a change of settings."""

    path: str
    sha256: str

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        try:
            return {"path": given, "sha256": hashlib.sha256(Path(given).read_bytes()).hexdigest()}
        except OSError as error:
            raise ValueError(f"cannot read {given}: {error.strerror}") from None


@cache
def choices(package: str) -> list[str]:
    path = Path(__file__).parents[1] / "components" / package
    return [module.name for module in pkgutil.iter_modules([str(path)]) if module.name[0] != "_"]


def _component(package: str, name: Any, given: Any, info: ValidationInfo) -> Any:
    module = importlib.import_module(f"letkf_core.studies.components.{package}.{name}")
    if info.context is not None:
        info.context.modules.add(module.__name__)
    return module.Settings.model_validate(given, context=info.context)


def one_from(package: str) -> tuple[PlainValidator, PlainSerializer]:
    """Annotations for `{name: <module of the package>, <its settings>}`."""

    def validate(given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, Mapping) or "name" not in given:
            raise ValueError(f"needs a `name`, one of {', '.join(choices(package))}; got {given!r}")
        rest = {key: value for key, value in given.items() if key != "name"}
        return _component(package, one_of("name", given["name"], choices(package)), rest, info)

    def dump(chosen: Component) -> dict[str, Any]:
        return {"name": component_name(chosen), **chosen.model_dump(mode="json")}

    return PlainValidator(validate), PlainSerializer(dump)


def several_from(package: str) -> tuple[PlainValidator, PlainSerializer]:
    """Annotations for `{<module of the package>: <its settings>, ...}`. Null drops an entry."""

    def validate(given: Any, info: ValidationInfo) -> dict[str, Any]:
        if not isinstance(given, Mapping):
            raise ValueError(f"must map any of {', '.join(choices(package))} to their settings")
        chosen = {}
        for name in sorted(given, key=str):
            one_of("an entry", name, choices(package))
            try:
                if given[name] is not None:
                    chosen[name] = _component(package, name, given[name], info)
            except ValidationError as error:
                raise InputError(describe(error, name)) from None
        return chosen

    def dump(chosen: dict[str, Component]) -> dict[str, Any]:
        return {name: entry.model_dump(mode="json") for name, entry in chosen.items()}

    return PlainValidator(validate), PlainSerializer(dump)


def component_name(component: Component) -> str:
    return type(component).__module__.rpartition(".")[2]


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
