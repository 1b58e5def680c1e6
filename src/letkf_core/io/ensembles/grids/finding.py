"""Which grid each variable of a file lies on."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from letkf_core.errors import InputError, nearest_choice
from letkf_core.geometry.grid import Grid
from letkf_core.io.ensembles.contents import Contents
from letkf_core.io.ensembles.grids.horizontal import Horizontal
from letkf_core.io.ensembles.grids.meshes import centres, corners_of
from letkf_core.io.ensembles.grids.positions import Pair, find_pairs, on_points
from letkf_core.io.ensembles.grids.projections import mapping_of, read_projection
from letkf_core.io.ensembles.grids.rectilinear import is_geographic, rectilinear
from letkf_core.io.ensembles.grids.staggering import is_nemo_velocity, staggered

_ROLES = ("lat", "lon", "x", "y")
# Velocities on a grid file's u and v points, in files that do not say so themselves.
_AT_POINT = {
    "u": "u|u[nbo]|uoce|uos|vozocrtx|ssu(_m)?|u_ice|[uv]vel(_cur|_old)?|[uv]btrop(_cur|_old)?",
    "v": "v|v[nbo]|voce|vos|vomecrty|ssv(_m)?|v_ice",
}


class Grids(NamedTuple):
    main: Horizontal
    centre: Horizontal  # That of the cells' centres, where depths and pressures are given.
    of: dict[str, Horizontal]


def find_grids(
    contents: Contents,
    wanted: list[str],
    chosen: Mapping[str, str | None],
    period: Mapping[str, float] | None,
) -> Grids:
    """The main grid is that of one of the `wanted` variables."""
    names = [*contents.variables, *map(str, contents.dataset.sizes)]
    for role in _ROLES:
        if (name := chosen.get(role)) is not None and name not in names:
            raise InputError(f"the {role} axis cannot be {name!r}; {nearest_choice(name, names)}")
    return _Finder(contents, {r: n for r, n in chosen.items() if r in _ROLES}, period).of(wanted)


class _Finder:
    def __init__(
        self,
        contents: Contents,
        chosen: Mapping[str, str | None],
        period: Mapping[str, float] | None,
    ) -> None:
        self._contents, self._chosen, self._period = contents, chosen, period
        self._is_flat = bool(chosen.get("x") or chosen.get("y") or period)
        pairs = [] if self._is_flat else find_pairs(contents, chosen, ("lat", "lon"))
        pairs = pairs or ([] if period else find_pairs(contents, chosen, ("y", "x")))
        self._positions = {name for pair in pairs for name in pair.names}
        # Positions along one dimension each are axes, which the user may prefer.
        named = set(filter(None, chosen.values()))
        if named and not named & self._positions:
            pairs = []
        self._pairs = pairs + centres(contents, pairs)
        self._by_axes: dict[frozenset[str], Horizontal | InputError] = {}
        self._made: dict[object, Horizontal] = {}
        self._staggered: set[Horizontal] = set()

    def of(self, wanted: list[str]) -> Grids:
        contents = self._contents
        fields = [name for name in contents.fields if name not in self._positions]
        wanted = [name for name in wanted if name in fields] or fields
        found = {name: grid for name in fields if (grid := self._declared(name))}
        if not fields:
            raise InputError("the file holds no variable of a model's state")
        largest = max(wanted, key=lambda name: contents.variables[name].size)
        centre = self._best(list(found.values())) if found else None
        # The cells' centres may be known though no variable lies there.
        for pair in self._pairs:
            is_used = any(set(pair.dims) <= set(contents.dims(name)) for name in fields)
            is_open = centre is None or centre in self._staggered or not centre.source
            if is_open and pair.spherical and pair.is_certain and not (pair.point or is_used):
                centre = self._from_pair(pair, None, None)
        grids = {}
        for name in fields:
            if centre is None:
                break
            grid = found.get(name)
            # Beside true positions, axes in degrees only number the cells.
            is_nominal = grid is None or (centre.source and not grid.source)
            if is_nominal or (grid is centre and is_nemo_velocity(contents, name)):
                grid = self._between(name, centre) or grid
            if grid is not None:
                grids[name] = grid
        if centre is None or not (placed := [grids[name] for name in wanted if name in grids]):
            raise self._by_axes[frozenset(contents.dims(largest))]  # type: ignore[misc]
        main = self._best(placed)
        # A fault in the largest variable's axes must not leave it out silently.
        if largest not in grids and set(main.dims) < set(contents.dims(largest)):
            raise self._by_axes[frozenset(contents.dims(largest))]  # type: ignore[misc]
        alike = {n: self._named_like(g, main) for n, g in grids.items() if _is_like(g, main)}
        return Grids(main, centre if _is_like(centre, main) else main, alike)

    def _best(self, grids: list[Horizontal]) -> Horizontal:
        counts = Counter(grids)
        return max(counts, key=lambda grid: (*self._rank(grid), counts[grid]))

    def _rank(self, grid: Horizontal) -> tuple[int, ...]:
        names = {*grid.dims, *(axis.name for axis in grid.axes)}
        is_edge = any(re.search("stag|^s(r?l)|q$|_[uvg]$", dim.lower()) for dim in grid.dims)
        return (
            len(names & set(self._chosen.values())),
            is_geographic(grid),
            grid.grid.spherical,
            len(grid.axes),
            min(len(grid.dims), 2),
            bool(grid.source),
            not (is_edge or grid in self._staggered),
        )

    def _declared(self, field: str) -> Horizontal | None:
        """True positions come before a projection, and that before plain axes."""
        axes, pair = self._axes(field), self._pair(field)
        if axes is not None and is_geographic(axes):
            is_better = pair and pair.spherical and pair.is_certain and not _agrees(pair, axes)
            return self._from_pair(pair, None, None) if pair and is_better else axes
        mapping = None if self._is_flat else mapping_of(self._contents, field)
        # Dimensions named x and y count as axes even without coordinates.
        has_values = axes is not None and axes.axes[-1].name in self._contents.variables
        if pair is not None and (pair.spherical or not has_values):
            return self._from_pair(pair, axes, mapping)
        if axes is None or mapping is None or len(axes.axes) != 2:
            return axes
        if (axes, mapping) not in self._made:
            x, y = np.meshgrid(np.roll(axes.axes[1].values, -axes.shift), axes.axes[0].values)
            flat = Pair(("y", "x"), axes.dims, (y, x), False, axes.axes[1].units)
            self._made[axes, mapping] = self._projected(flat, axes, mapping)
        return self._made[axes, mapping]

    def _axes(self, field: str) -> Horizontal | None:
        dims = frozenset(self._contents.dims(field))
        if dims not in self._by_axes:
            dataset = self._contents.along(field)
            chosen = {
                role: name
                for role, name in self._chosen.items()
                if name is None or name in dataset.variables or name in dataset.dims
            }
            # A staggered axis takes its period from the main grid.
            elsewhere = self._contents.dataset.sizes.keys() - dataset.sizes.keys()
            period = {n: size for n, size in (self._period or {}).items() if n not in elsewhere}
            try:
                grid = rectilinear(dataset, chosen, period)
                names = tuple(axis.name for axis in grid.axes)
                self._by_axes[dims] = self._made.setdefault(names, grid)
            except InputError as error:
                self._by_axes[dims] = error
        found = self._by_axes[dims]
        return None if isinstance(found, InputError) else found

    def _pair(self, field: str) -> Pair | None:
        dims, named = set(self._contents.dims(field)), self._contents.text(field, "coordinates")
        point = next(
            (p for p, names in _AT_POINT.items() if re.fullmatch(names, field.lower())), ""
        )
        return max(
            (pair for pair in self._pairs if set(pair.dims) <= dims),
            key=lambda pair: (
                pair.names[0] in self._chosen.values() and not point,
                len(pair.dims),
                pair.names[0] in named.split(),
                pair.point == point,
                not pair.point,
                pair.is_certain,
            ),
            default=None,
        )

    def _from_pair(self, pair: Pair, axes: Horizontal | None, mapping: str | None) -> Horizontal:
        if pair not in self._made:
            if axes is not None and set(axes.dims) != set(pair.dims):
                axes = None
            corners = corners_of(self._contents, pair, self._pairs)
            grid = replace(on_points(pair, f"from {' and '.join(pair.names)}", corners), own=axes)
            if mapping is not None and not pair.spherical:
                grid = self._projected(pair, grid, mapping)
            self._made[pair] = grid
            if pair.point:
                self._staggered.add(grid)
        return self._made[pair]

    def _projected(self, flat: Pair, own: Horizontal, mapping: str) -> Horizontal:
        try:
            projection = read_projection(self._contents, mapping, flat.units, own.grid.spherical)
        except InputError as error:
            return replace(own, fault=str(error))
        if projection is None or any(a.name not in self._contents.variables for a in own.axes):
            return own
        pair = Pair(("lat", "lon"), flat.dims, projection.positions(*flat.values), True)
        grid = on_points(pair, f"from {mapping}")
        return replace(grid, own=own, angle=partial(projection.angle, *flat.values))

    def _between(self, field: str, centre: Horizontal) -> Horizontal | None:
        place = (
            self._contents.dims(field)[-len(centre.dims) :],
            is_nemo_velocity(self._contents, field) and field[0],
        )
        if place not in self._made:
            if (pair := staggered(self._contents, field, centre)) is None:
                return None
            self._made[place] = on_points(pair, f"between {' and '.join(pair.names)}")
            self._staggered.add(self._made[place])
        return self._made[place]

    def _named_like(self, grid: Horizontal, main: Horizontal) -> Horizontal:
        """One observation has one position, so all flat grids need the same names for it."""
        if (grid, main) not in self._made:
            renamed = grid
            if grid.own is not None and main.own is not None and _is_like(grid.own, main.own):
                renamed = (
                    grid
                    if grid is main
                    else replace(grid, own=self._named_like(grid.own, main.own))
                )
            elif grid.grid.names != main.grid.names:
                names = main.grid.names
                if grid.grid.rectilinear:
                    axes = dict(zip(names, grid.grid.axes.values(), strict=True))
                    flat = Grid.cartesian(axes, main.grid.period)
                else:
                    position = dict(zip(names, grid.grid.position.values(), strict=True))
                    flat = Grid.from_points(position, main.grid.period)
                renamed = replace(grid, grid=flat)
            self._made[grid, main] = renamed
        return self._made[grid, main]


def _is_like(grid: Horizontal, main: Horizontal) -> bool:
    """Whether one position can serve both."""
    return all(
        measure(grid) == measure(main)
        for measure in (
            is_geographic,
            lambda of: (of.grid.spherical, len(of.axes), of.moves),
            lambda of: "" if of.grid.spherical else max(axis.units for axis in of.axes),
        )
    )


def _agrees(pair: Pair, axes: Horizontal) -> bool:
    """Whether the positions only repeat the axes, to single precision."""
    if set(pair.dims) != set(axes.dims):
        return not set(pair.dims) > set(axes.dims)
    lat, lon = (values if pair.dims == axes.dims else values.T for values in pair.values)
    gaps = lat - axes.axes[0].values[:, None], lon - np.roll(axes.axes[1].values, -axes.shift)
    return not any((np.abs((gap + 180) % 360 - 180) > 1e-4).any() for gap in gaps)
