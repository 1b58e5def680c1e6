"""What an ensemble's file and its grid file hold, to be looked up by name and attribute."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from letkf_core.io.ensembles.axes import cell_bounds


@dataclass(frozen=True, eq=False)
class Contents:
    dataset: xr.Dataset
    grid_file: xr.Dataset
    member: str | None  # The dimension.

    @cached_property
    def variables(self) -> dict[str, xr.Variable]:
        """The ensemble's own come first."""
        own = {str(name): variable for name, variable in self.dataset.variables.items()}
        return own | {str(n): v for n, v in self.grid_file.variables.items() if n not in own}

    @cached_property
    def fields(self) -> list[str]:
        """The ensemble's variables that could be a model's state."""
        bounds = cell_bounds(self.dataset)
        return [
            name
            for name in map(str, self.dataset.data_vars)
            if name not in bounds and len(set(self.dims(name))) == len(self.dims(name)) > 0
        ]

    def dims(self, name: str) -> tuple[str, ...]:
        """Without that of the members."""
        return tuple(str(dim) for dim in self.variables[name].dims if dim != self.member)

    def text(self, name: str, attribute: str) -> str:
        """An attribute, which xarray may have moved to the encoding; '' if there is none."""
        if (variable := self.variables.get(name)) is None:
            return ""
        return str(variable.attrs.get(attribute, variable.encoding.get(attribute) or "")).strip()

    def first(self, names: Iterable[str], standard_name: str | None = None) -> str | None:
        """The variable with that standard name, or else the first of `names` that is there."""
        marked = (n for n in self.variables if self.text(n, "standard_name") == standard_name)
        return next(marked, None) or next((n for n in names if n in self.variables), None)

    def static(self, name: str) -> xr.Variable:
        """As the first member has it."""
        variable = self.variables[name].to_base_variable()
        return variable.isel({self.member: 0}) if self.member in variable.dims else variable

    def along(self, field: str) -> xr.Dataset:
        """One field with the axes that it can have."""
        dims = set(self.variables[field].dims)
        axes = {
            name: variable
            for name, variable in self.variables.items()
            if set(variable.dims) <= dims and sum(size > 1 for size in variable.shape) <= 1
        }
        coords = {n: v for n, v in axes.items() if n not in self.dataset.data_vars}
        others = {n: v for n, v in axes.items() if n not in coords}
        return xr.Dataset(others | {field: self.variables[field]}, coords)
