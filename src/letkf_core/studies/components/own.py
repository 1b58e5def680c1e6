"""A user's plain class as a component. Its constructor's arguments are its settings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from letkf_core.arguments import as_stored, storable_arguments, under
from letkf_core.arrays import Array
from letkf_core.cycling.state import MOMENTS
from letkf_core.errors import InputError, real_array
from letkf_core.models.protocol import Model
from letkf_core.plugins import load, parameters
from letkf_core.studies.jobs.context import Setup
from letkf_core.studies.settings.sections import Component, Needs
from letkf_core.studies.stores.store import Stores

_METHODS = {"sites": ("positions",), "starts": ("initial_states",), "products": ("produce",)}


class OwnComponent(Component):
    path: str
    arguments: dict[str, Any]

    @classmethod
    def read(cls, kind: str, name: str, given: Any, context: Needs | None) -> Component:
        own, wanted = load(name, {}), _METHODS.get(kind, MOMENTS)
        with under("" if kind in _METHODS else name):
            if not isinstance(own, type) or not any(hasattr(own, method) for method in wanted):
                raise InputError(f"{name} must be a class with the method {' or '.join(wanted)}")
            if not isinstance(given, Mapping):
                raise InputError(f"must map settings to their values, got {given!r}")
            arguments = storable_arguments(parameters(own, "__init__"), given, context)
            own(**arguments)
        if context is not None:
            context.add_code(kind, own)
        return cls(path=name, arguments=arguments)

    def dump(self) -> dict[str, Any]:
        return {key: as_stored(key, value) for key, value in self.arguments.items()}

    @property
    def chosen_name(self) -> str:
        return self.path

    def hook(self, setup: Setup) -> Any:
        return self._built()

    def positions(self, model: Model) -> Array:
        given = self._built().positions(model)
        if isinstance(given, Mapping):
            return model.grid.locate(given, f"the positions of {self.path}")
        sites = real_array(f"the positions of {self.path}", given)
        if sites.ndim != 2 or sites.shape[1] != len(model.grid.names):
            raise InputError(
                f"{self.path} must give (site, axis) for the axes {model.grid.names}, "
                f"got shape {sites.shape}"
            )
        return sites

    def initial_states(self, setup: Setup) -> tuple[int, Array]:
        truth, members = setup.nature["initial_state"].to_numpy(), setup.experiment.members
        states = np.asarray(self._built().initial_states(truth, members, setup.rng("start")))
        if states.shape != (shape := (members, *truth.shape)):
            raise InputError(f"{self.path} must give states of shape {shape}, got {states.shape}")
        return 0, states

    def produce(self, stores: Stores) -> xr.Dataset:
        dataset = self._built().produce(stores)
        if not isinstance(dataset, xr.Dataset):
            raise InputError(f"{self.path} must give a Dataset, got {type(dataset).__name__}")
        return dataset

    def _built(self) -> Any:
        return load(self.path, {})(**self.arguments)
