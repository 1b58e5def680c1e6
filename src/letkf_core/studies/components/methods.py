"""The setting `method`: any filter, with the options that it takes."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from letkf_core.arguments import as_stored, as_type, storable_arguments
from letkf_core.errors import InputError, one_of, positive, whole_number
from letkf_core.filters.constraints import check_names
from letkf_core.filters.method import PER_CYCLE, Method, Signature, signature_of
from letkf_core.filters.options import OPTIONS, SHORTHANDS, resolved
from letkf_core.filters.parameters import check_parameters
from letkf_core.geometry.localization import Box, Localization
from letkf_core.geometry.tapers import taper_settings
from letkf_core.models.protocol import Model
from letkf_core.observations.observations import Observations
from letkf_core.studies.components.covariances import check_covariance, open_root
from letkf_core.studies.jobs.context import Setup
from letkf_core.studies.settings.sections import Component, Needs, without_nulls
from letkf_core.studies.settings.specification import Experiment, field_indices
from letkf_core.studies.sources import Source


class FilterChoice(Component):
    """`listed` holds what is set of the library's options, and `own` the filter's own."""

    path: str
    listed: dict[str, Any]
    own: dict[str, Any]

    @classmethod
    def read(cls, kind: str, name: str, given: Any, context: Needs | None) -> Component:
        signature, given = signature_of(name, "name"), without_nulls(given)
        listed = {}
        for key, value in given.items():
            if key not in OPTIONS:
                signature.check_name(key)
            elif isinstance(value, bool) and OPTIONS[key].kind is not bool:
                raise InputError(f"{key}: cannot be {value}")
            else:
                listed[key] = as_type(key, value, OPTIONS[key].kind)
        listed = resolved(listed, signature.settings, ":")
        for key in listed:
            signature.check_name(key, ":")
        signature.check_cap(listed.get("localization"))
        signature.check_together(listed)
        named = {key: entry for key, entry in signature.settings.items() if key not in OPTIONS}
        if "seed" not in given:  # The cycle supplies the study's.
            named.pop("seed", None)
        own = cls._own(named, {k: v for k, v in given.items() if k not in OPTIONS}, context)
        if context is not None:
            context.add_code(kind, signature.kind)
        return cls(path=name, listed=listed, own=own)

    @classmethod
    def _own(cls, named: Any, given: Mapping[str, Any], context: Needs | None) -> dict[str, Any]:
        return storable_arguments(named, given, context)

    def dump(self) -> dict[str, Any]:
        """The constructor's options always, and the others only if they are set."""
        always = OPTIONS.keys() & self.signature.constructor.keys() - {*PER_CYCLE, *SHORTHANDS}
        always.discard("sum_by_site")  # The keys of released stores are digests without it.
        listed: dict[str, Any] = {
            key: {} if key == "coupling" else OPTIONS[key].default for key in sorted(always)
        }
        return {
            key: taper_settings(value) if isinstance(value, Localization) else as_stored(key, value)
            for key, value in (listed | self.listed | self.own).items()
        }

    @property
    def chosen_name(self) -> str:
        return self.path

    @property
    def signature(self) -> Signature:
        return signature_of(self.path)

    def method(self, setup: Setup) -> Method:
        return Method(self.path, **self.listed, **self.own)

    def check(self, experiment: Experiment, model: Model) -> None:
        self.signature.check_members(experiment.members)
        for variable, sources in self.listed.get("coupling", {}).items():
            one_of("coupling: a key", variable, {f.variable for f in model.fields if f.analysed})
            field_indices(model, sources, f"coupling.{variable}: a variable")
        for check in (check_names, check_parameters):
            check(self.listed, {f.variable for f in model.fields if f.analysed}, ":")
        if self.listed.get("iau", 0) > (steps := experiment.steps_per_cycle):
            raise InputError(f"iau: must be at most steps_per_cycle, {steps}")
        if not self.signature.traits.ensemble and experiment.inflation:
            raise InputError(f"takes no inflation, got {', '.join(experiment.inflation)}")
        sensors = [*experiment.observations.values(), *experiment.targeting.values()]
        if self.signature.traits.linear and any(getattr(s, "log_floor", None) for s in sensors):
            raise InputError("needs a linear H, so no sensor may have a log_floor")


class LEKFMethod(FilterChoice):
    def check(self, experiment: Experiment, model: Model) -> None:
        super().check(experiment, model)
        if (patch := self.listed.get("localization")) is None:
            raise InputError("localization: is required")
        if not isinstance(patch, Box):
            raise InputError(
                f"localization.name: must be box, got {taper_settings(patch)['name']!r}"
            )
        one_of("update:", self.own["update"], ("central", "multi"))
        one_of("basis:", self.own["basis"], ("eigenvectors", "members"))


class IncrementsMethod(FilterChoice):
    def check(self, experiment: Experiment, model: Model) -> None:
        super().check(experiment, model)
        if self.own["staggered"] and "stride" in self.listed:
            raise InputError(f"a staggered grid has no stride, got stride={self.listed['stride']}")


class VariantMethod(FilterChoice):
    """One of `filters.variants`. Their `static` is "climate": the nature run's samples of that."""

    @classmethod
    def _own(cls, named: Any, given: Mapping[str, Any], context: Needs | None) -> dict[str, Any]:
        if "static" in named:
            named = {**named, "static": named["static"].replace(annotation=Literal["climate"])}
        return storable_arguments(named, given, context)

    def method(self, setup: Setup) -> Method:
        if "static" not in self.own:
            return super().method(setup)
        static = setup.model.read(setup.nature["climate_state"].to_numpy())[:, setup.analysed]
        return Method(self.path, **self.listed, **self.own | {"static": static})

    def check(self, experiment: Experiment, model: Model) -> None:
        super().check(experiment, model)
        own = dict(self.own)
        if "static" in own:
            if (samples := experiment.nature.climate.samples) < 2:
                raise InputError(
                    f"static: needs 2 samples, but nature.climate.samples is {samples}"
                )
            own["static"] = np.multiply.outer([0, 1], np.ones(model.grid.shape))
        # The filter checks its own settings.
        nothing = Observations([], [], dict.fromkeys(model.grid.names, ()))
        self.signature.kind(nothing, model.grid, **own)


class Var3DMethod(FilterChoice):
    """`covariance` names a product, which gives B."""

    @classmethod
    def _own(cls, named: Any, given: Mapping[str, Any], context: Needs | None) -> dict[str, Any]:
        source = named["covariance"].replace(annotation=Source)
        return storable_arguments({**named, "covariance": source}, given, context)

    def method(self, setup: Setup) -> Method:
        root = open_root(setup.stores.open(self.own["covariance"]), setup.model)
        return Method(self.path, **self.listed, **self.own | {"covariance": root})

    def check(self, experiment: Experiment, model: Model) -> None:
        check_covariance("covariance", self.own["covariance"])
        super().check(experiment, model)
        positive("amplitude:", self.own["amplitude"])
        whole_number("max_iterations:", self.own["max_iterations"])
        if positive("tolerance:", self.own["tolerance"]) >= 1:
            raise InputError(f"tolerance: must be below 1, got {self.own['tolerance']}")
