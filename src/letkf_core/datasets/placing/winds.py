"""Observed winds and currents, which point east and north whatever the grid's axes do."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.datasets.placing.columns import Columns
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil
from letkf_core.geometry.winds import grid_angle, wind_stencil
from letkf_core.io.ensembles.grids.horizontal import Horizontal
from letkf_core.io.ensembles.grids.winds import Vector


class Winds:
    def __init__(self, columns: Columns) -> None:
        self._columns, self._layout = columns, columns.layout
        self._angles: dict[Horizontal, Array] = {}

    def needed(self, vector: Vector, wanted: str) -> list[str | None]:
        """The variables that the component `wanted`, "east" or "north", is made of."""
        own, other = (vector.x, vector.y)[:: 1 if wanted == "east" else -1]
        if vector.along_grid:
            return [own, other] if any(self.turns(vector, n).any() for n in vector.names) else [own]
        is_plain = own is None or self._layout.grids[own].grid.rectilinear
        return [own] if is_plain or other not in self._layout.between else [own, other]

    def stencil(
        self, vector: Vector, name: str, read: Stencil, points: Array, wanted: str
    ) -> Stencil:
        """What `name` adds to the component `wanted`, given the stencil that reads it."""
        grid, stored = self._layout.grids[name], "x" if name == vector.x else "y"
        if not vector.along_grid:
            return wind_stencil(grid.grid, read, points, stored, wanted)
        angle, stretch = self.angle(grid), np.ones(1)
        if self._is_covariant(vector):
            # Each component is the wind's projection on one of two oblique axes.
            position = {n: values.swapaxes(-1, -2) for n, values in grid.grid.position.items()}
            upward = grid_angle(Grid.from_points(position)).swapaxes(-1, -2)
            stretch = 1 / np.sin(upward - angle).ravel()[read.index % grid.grid.size]
            angle = upward - np.pi / 2 if stored == "x" else angle
        turned = wind_stencil(grid.grid, read, points, stored, wanted, angle)
        return Stencil(turned.index, np.where(read.weight == 0, 0.0, turned.weight * stretch))

    def turns(self, vector: Vector, name: str, least: float = 1e-6) -> Array:
        """At each point of a variable, whether its axis is more than `least` radians off."""
        grid = self._layout.grids[name]
        if not vector.along_grid:
            return np.zeros(grid.grid.size, dtype=bool)
        return np.asarray(np.abs(np.angle(np.exp(1j * self.angle(grid)))).ravel() > least)

    def crosses_a_seam(self, name: str, read: Stencil, points: Array) -> Array:
        """Whether the axes of a row's nodes disagree, as across a fold or a cube's edge."""
        grid = self._layout.grids[name]
        unit, angle = Stencil(read.index, np.ones(read.weight.shape)), self.angle(grid)
        east, north = (
            wind_stencil(grid.grid, unit, points, "x", way, angle).weight
            for way in ("east", "north")
        )
        axis = east + 1j * north
        nearest = np.take_along_axis(axis, np.nan_to_num(read.weight).argmax(1)[:, None], axis=1)
        is_turned = np.abs(np.angle(axis * nearest.conj())) > np.pi / 4
        return np.asarray((is_turned & (read.weight > 0)).any(axis=1))

    def angle(self, grid: Horizontal) -> Array:
        """From east to the grid's x: as the model or its projection has it, or from positions."""
        if grid not in self._angles:
            angle = self._stated(grid)
            if angle is None:
                angle = grid.angle() if grid.angle else grid_angle(grid.grid)
            self._angles[grid] = angle
        return self._angles[grid]

    def _stated(self, grid: Horizontal) -> Array | None:
        columns = self._columns
        variables = {**self._layout.grid_file.variables, **columns.dataset.variables}
        if {"SINALPHA", "COSALPHA"} <= variables.keys():  # WRF.
            parts = [columns.read("SINALPHA"), columns.read("COSALPHA")]
        elif "angle" in variables and "xi_rho" in variables["angle"].dims:  # ROMS.
            angle, units = columns.read("angle"), str(variables["angle"].attrs.get("units"))
            radians = np.radians(angle.values) if units.startswith("deg") else angle.values
            parts = [angle.copy(data=function(radians)) for function in (np.sin, np.cos)]
        else:
            return None
        (sin, given_on), (cos, _) = (columns.on_a_grid(part, None) for part in parts)
        both = np.stack([sin[0, 0], cos[0, 0]])
        if given_on is None or not np.nanmax(np.hypot(*both)) > 0.5:  # WRF may leave both zero.
            return None
        both = both if given_on is grid else columns.carried(both, given_on, grid)
        return np.asarray(np.arctan2(*both).reshape(grid.grid.shape))

    def _is_covariant(self, vector: Vector) -> bool:
        """As on FV3's D grid, where each component runs along the cell's edge that it lies on."""
        if vector.x is None or vector.y is None:
            return False
        x, y = (self._layout.grids[name].grid.shape[-2:] for name in (vector.x, vector.y))
        return (
            (x[0] - y[0], x[1] - y[1]) == (1, -1)
            and not self._layout.main.grid.rectilinear
            and self._layout.centre.grid.shape[-2:] == (y[0], x[1])
        )
