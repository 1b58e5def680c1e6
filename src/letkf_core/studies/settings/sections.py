"""The building blocks of validated settings."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import (
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from letkf_core.arguments import describe
from letkf_core.errors import InputError, one_of
from letkf_core.plugins import is_import_path, load
from letkf_core.sections import Count as Count
from letkf_core.sections import Fraction as Fraction
from letkf_core.sections import Index as Index
from letkf_core.sections import NotNegative as NotNegative
from letkf_core.sections import Number as Number
from letkf_core.sections import Positive as Positive
from letkf_core.sections import Section as Section
from letkf_core.sections import without_nulls as without_nulls
from letkf_core.studies.settings.registry import BUILT_IN, PACKAGE


class Component(Section):
    """One named choice of a study, with its settings. `registry` lists the built-in ones.

    By its kind it also has `positions(model)`, `initial_states(setup)`, `hook(setup)` or
    `produce(stores)`.
    """

    @classmethod
    def read(cls, kind: str, name: str, given: Any, context: "Needs | None") -> "Component":
        return cls.model_validate(given, context=context)

    def dump(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    @property
    def chosen_name(self) -> str:
        path = f"{type(self).__module__}:{type(self).__name__}"
        return next(n for paths in BUILT_IN.values() for n in paths if paths[n] == path)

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
    modules_by_kind: dict[str, set[str]] = field(default_factory=dict)

    @property
    def modules(self) -> set[str]:
        return set().union(*self.modules_by_kind.values())

    def add_code(self, kind: str, source: type) -> None:
        self.modules_by_kind.setdefault(kind, set()).add(source.__module__)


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


def choices(kind: str) -> list[str]:
    return list(BUILT_IN[kind])


def _component(kind: str, name: Any, given: Any, info: ValidationInfo, label: str) -> Any:
    found: Any = load(name, BUILT_IN[kind], label)
    if name not in BUILT_IN[kind]:  # A plain class of the user's, which one of ours stands for.
        adapter = "methods:FilterChoice" if kind == "methods" else "own:OwnComponent"
        found = load(f"{PACKAGE}.{adapter}", {})
    if info.context is not None:
        info.context.add_code(kind, found)
    return found.read(kind, name, given, info.context)


def one_from(kind: str) -> tuple[PlainValidator, PlainSerializer]:
    """Annotations for `{name: <a component of this kind>, <its settings>}`."""

    def validate(given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, Mapping) or "name" not in given:
            raise ValueError(f"needs a `name`, one of {', '.join(choices(kind))}; got {given!r}")
        rest = {key: value for key, value in given.items() if key != "name"}
        return _component(kind, given["name"], rest, info, "name")

    def dump(chosen: Component) -> dict[str, Any]:
        return {"name": chosen.chosen_name, **chosen.dump()}

    return PlainValidator(validate), PlainSerializer(dump)


def several_from(kind: str) -> tuple[PlainValidator, PlainSerializer]:
    """Annotations for `{<a component of this kind>: <its settings>, ...}`. Null drops an entry."""

    def validate(given: Any, info: ValidationInfo) -> dict[str, Any]:
        if not isinstance(given, Mapping):
            raise ValueError(f"must map any of {', '.join(choices(kind))} to their settings")
        chosen = {}
        for name in sorted(given, key=str):
            if given[name] is None and not is_import_path(name):
                one_of("an entry", name, choices(kind))
            try:
                if given[name] is not None:
                    chosen[name] = _component(kind, name, given[name], info, "an entry")
            except ValidationError as error:
                raise InputError(describe(error, name)) from None
        return chosen

    def dump(chosen: dict[str, Component]) -> dict[str, Any]:
        return {name: entry.dump() for name, entry in chosen.items()}

    return PlainValidator(validate), PlainSerializer(dump)
