"""From a study's settings to the jobs that make its stores."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from letkf_core.errors import AnalysisWarning, InputError, one_of
from letkf_core.io.yaml_files import merge, nest
from letkf_core.studies.settings.model_choice import model_class
from letkf_core.studies.settings.registry import OWN_PRODUCT, PRODUCT_KINDS
from letkf_core.studies.settings.sections import Needs
from letkf_core.studies.settings.specification import PRODUCT, Experiment, Nature, store_key
from letkf_core.studies.settings.study import Resources, in_file, read_study

_PACKAGE = "letkf_core.studies.jobs"


@dataclass(frozen=True)
class Job:
    """One store: its settings, the stores it reads, and the modules whose code makes it."""

    key: str
    settings: Any
    inputs: tuple[str, ...]
    modules: tuple[str, ...]
    resources: Resources


class _Located(Exception):
    """Carries an error that already names its file past the validators of other entries."""


class StudyPlan:
    """`stores` maps each name that figures and claims may use to a key in `jobs`."""

    def __init__(self, path: Path, scale: str, seed: int | None = None) -> None:
        self.name, self._seed = path.stem, seed
        self.study, self._files = read_study(path, scale)
        self.jobs: dict[str, Job] = {}
        self.stores: dict[str, str] = {}
        self._planning: list[str] = []
        self._cases: dict[str, list[Experiment]] = {}
        entries = {**self.study.experiments, **self.study.products}
        self._names = [name for name, entry in entries.items() if entry is not None]
        try:
            for name in self._names:
                self._store_of(name)
        except _Located as error:
            raise InputError(str(error)) from None
        try:
            for kind in self.study.resources:
                kinds = ["nature", "observations", "assimilation", "figures", *PRODUCT_KINDS]
                one_of("resources: a key", kind, kinds)
            for section in ("figures", "tables", "claims"):
                for name, script in getattr(self.study, section).items():
                    for used in script.uses:
                        one_of(f"{section}.{name}.uses: an entry", used, self.stores)
        except InputError as error:
            raise in_file(self._files, error) from None

    def _store_of(self, name: str) -> str:
        name, dot, part = name.partition(".")
        one_of("the source", name, self._names)
        if name + dot + part in self.stores:
            return self.stores[name + dot + part]
        if part == "nature" and name in self.study.experiments:
            return self._nature(name)  # Alone, so that an experiment may need a product of its own.
        if name in self._planning:
            raise InputError(f"{' → '.join([*self._planning, name])} is a circle")
        if name not in self.stores:
            is_product = name in self.study.products
            self._planning.append(name)
            try:
                self.stores[name] = self._product(name) if is_product else self._experiment(name)
            except (ValidationError, InputError) as error:
                section = "products" if is_product else "experiments"
                raise _Located(in_file(self._files, error, section, name)) from None
            self._planning.pop()
        return self.stores[one_of("the source", name + dot + part, self.stores)]

    def _merged(self, name: str, below: tuple[str, ...] = ()) -> dict[str, Any]:
        own = dict(self.study.experiments[name] or {})
        base = self.study.defaults
        if (parent := own.pop("extends", None)) is not None:
            one_of("extends:", parent, self.study.experiments)
            if parent in (*below, name):
                raise InputError(f"extends: {parent!r} leads back to itself")
            if self.study.experiments[parent] is None:
                message = (
                    f"{self._files[0]}: experiments.{name}.extends: {parent!r} is null, so {name} "
                    f"gets none of its settings, only the defaults"
                )
                warnings.warn(message, AnalysisWarning, stacklevel=1)
            base = self._merged(parent, (*below, name))
        return dict(merge(base, own))

    def _given(self, name: str) -> dict[str, Any]:
        changes = {} if self._seed is None else nest("nature.seed", self._seed)
        return dict(merge(self._merged(name), changes))

    def _nature(self, name: str) -> str:
        try:
            nature = Nature.model_validate(self._given(name).get("nature"))
        except ValidationError as error:
            raise _Located(in_file(self._files, error, "experiments", name, "nature")) from None
        modules = {f"{_PACKAGE}.nature", model_class(nature.model["name"]).__module__}
        key = self._add(nature.key, nature.model_dump(mode="json"), set(), modules)
        self.stores[f"{name}.nature"] = key
        return key

    def _experiment(self, name: str) -> str:
        given, needs = self._given(name), Needs(self._store_of)
        sweep = _checked_sweep(given.pop("sweep", None) or {})
        cases = []
        for values in zip(*sweep.values(), strict=True) if sweep else [()]:
            changed = given
            for key, value in zip(sweep, values, strict=True):
                changed = merge(changed, nest(key, value))
            cases.append(Experiment.model_validate(changed, context=needs))
            cases[-1].check()
            try:
                cases[-1].start.check_sources(cases[-1], self._cases)
            except InputError as error:
                raise InputError(f"start.{error}") from None
        first, dumps = cases[0], [case.model_dump(mode="json") for case in cases]
        sites = needs.modules_by_kind.get("sites", set())
        nature = self._nature(name)
        self.stores[f"{name}.observations"] = observations = self._add(
            first.observations_key,
            first.observing.model_dump(mode="json"),
            {nature},
            {f"{_PACKAGE}.observing", *sites},
        )
        settings = {"cases": dumps, "sweep": sweep}
        models = {model_class(case.forecast_choice["name"]).__module__ for case in cases}
        key = store_key("assimilation", first.nature.model["name"], settings)
        self._cases[key] = cases
        return self._add(
            key,
            settings,
            {nature, observations, *needs.stores},
            {f"{_PACKAGE}.assimilation", *models, *needs.modules},
        )

    def _product(self, name: str) -> str:
        needs = Needs(self._store_of)
        product = PRODUCT.validate_python(self.study.products[name], context=needs)
        product.check_sources(None, self._cases)
        settings = PRODUCT.dump_python(product, mode="json")
        kind = product.chosen_name if product.chosen_name in PRODUCT_KINDS else OWN_PRODUCT
        # A product may also read what its sources read, such as their nature run.
        inputs = {key for source in needs.stores for key in (source, *self.jobs[source].inputs)}
        label = min(inputs, default="/none").partition("/")[2].rpartition("-")[0] or kind
        return self._add(store_key(kind, label, settings), settings, inputs, needs.modules)

    def _add(self, key: str, settings: Any, inputs: set[str], modules: set[str]) -> str:
        resources = self.study.resources.get(key.partition("/")[0], Resources())
        self.jobs[key] = Job(
            key, settings, tuple(sorted(inputs)), tuple(sorted(modules)), resources
        )
        return key


def _checked_sweep(sweep: Any) -> dict[str, list[Any]]:
    if not isinstance(sweep, Mapping):
        raise InputError(f"sweep: must map dotted keys to lists of values, got {sweep!r}")
    sweep = {str(key): sweep[key] for key in sorted(sweep, key=str) if sweep[key] is not None}
    for key, values in sweep.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"sweep.{key}: must be a list of values, got {values!r}")
        if key.partition(".")[0] in ("nature", "observations"):
            raise InputError(f"sweep.{key}: cases share these; write one experiment for each value")
    if len({len(values) for values in sweep.values()}) > 1:
        lengths = {key: len(values) for key, values in sweep.items()}
        raise InputError(f"sweep: the lists go side by side, but their lengths are {lengths}")
    return sweep
