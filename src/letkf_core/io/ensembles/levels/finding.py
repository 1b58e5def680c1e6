"""Which levels each variable of a file lies on."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from letkf_core.errors import InputError, nearest_choice
from letkf_core.io.ensembles.axes import (
    PRESSURE_NAMES,
    Axis,
    candidates,
    how_to_choose,
    plain_axis,
    plays,
)
from letkf_core.io.ensembles.contents import Contents
from letkf_core.io.ensembles.levels import models
from letkf_core.io.ensembles.levels.formulas import from_formula_terms
from letkf_core.io.ensembles.levels.levels import UNITS, Levels, Scale
from letkf_core.io.tables.table import key
from letkf_core.io.tables.units import HECTOPASCALS, factor, is_sea_pressure

Between = Mapping[str, Mapping[str, int]]
_ALIASES = ("level", "lev")
_INTERFACES = r".*(stag|p1|half|wtop|wbot)|[szd].*w|ilev|zi"


def find_levels(
    contents: Contents, between: Between, chosen: Mapping[str, str | None], time: str | None
) -> tuple[Levels | None, dict[str, Levels]]:
    """The main levels, and those of each variable that has any. `time` is a dimension."""
    given = chosen.get("level")
    if "level" in chosen and given is None:
        return None, {}
    dims = [d for d in dict.fromkeys(d for sizes in between.values() for d in sizes) if d != time]
    # Interfaces give their layers a coordinate, also where no analysed variable lies on them.
    lengths = {contents.dataset.sizes[dim] + step for dim in dims for step in (-1, 1)}
    others = [str(d) for d, n in contents.dataset.sizes.items() if n in lengths and n > 1]
    data = _with_axes(contents, [d for d in dict.fromkeys([*dims, *others]) if d != time])
    found = {
        dim: _levels(contents, data, name)
        for dim, name in candidates(data, "level", {}).items()
        if dim is not None
    }
    main = None if given is None else _chosen(contents, data, given, dims)
    if main is not None and main.axis.dim is not None:
        found[main.axis.dim] = main
    first = main.axis.dim if main else None
    found = {dim: _unmistakable(contents, one) for dim, one in _with_twins(found, first).items()}
    own = {}
    for name, sizes in between.items():
        inside = [dim for dim in sizes if dim in found]
        long = [first] if first in inside else [dim for dim in inside if sizes[dim] > 1]
        if len(long) > 1:
            names = [found[dim].axis.name for dim in long]
            raise InputError(
                f"the level axis of {name!r} could be {' or '.join(map(repr, names))}; "
                + how_to_choose("level", names[0])
            )
        if inside:
            own[name] = found[(long or inside)[0]]
    if main is not None and first is None:
        return main, dict.fromkeys(between, main)
    own |= _scalars(contents, [name for name in between if name not in own], bool(own))
    counts = Counter(own.values())
    best = max(counts, key=lambda levels: (*_rank(levels), counts[levels]), default=None)
    return (found[first] if first else best), own


def _with_axes(contents: Contents, dims: list[str]) -> xr.Dataset:
    """The coordinates of `dims`, with a variable along each, as the search for axes expects."""
    sizes = contents.dataset.sizes
    coords = {
        name: contents.static(name)
        for name in contents.variables
        if len(own := contents.dims(name)) == 1
        and own[0] in dims
        and (name in contents.dataset.coords or name in dims)
    }
    return xr.Dataset({f" {dim}": (dim, np.zeros(sizes[dim])) for dim in dims}, coords)


def _rank(levels: Levels) -> tuple[bool, ...]:
    axis = levels.axis
    is_soil = "soil" in axis.name.lower()
    is_interface = bool(re.fullmatch(_INTERFACES, key(axis.name)))
    return len(axis.values) > 1, not is_soil, "pressure" in levels.scales, not is_interface


def _chosen(contents: Contents, data: xr.Dataset, name: str, dims: list[str]) -> Levels:
    if name not in (known := [*contents.variables, *map(str, contents.dataset.sizes)]):
        raise InputError(f"the level axis cannot be {name!r}; {nearest_choice(name, known)}")
    if name not in contents.variables:
        if name not in dims:
            raise InputError(f"one dimension cannot play two roles, got level={name}")
        return _levels(contents, data, name)
    variable = contents.static(name)
    if sum(size > 1 for size in variable.shape) <= 1:
        if variable.size > 1 and not set(variable.dims) & set(dims):
            raise InputError(f"one dimension cannot play two roles, got level={name}")
        return _levels(contents, xr.Dataset({name: variable}), name)
    along = [str(dim) for dim in variable.dims if dim in dims and variable.sizes[dim] > 1]
    if len(along) != 1:
        raise InputError(
            f"{name!r} cannot give the levels: beside members, times and the grid it must have "
            f"one dimension of an analysed variable, but has {', '.join(along) or 'none'}"
        )
    scale, size = models.named(contents, name)
    count, units = variable.sizes[along[0]], contents.text(name, "units")
    axis = Axis(name, along[0], np.arange(count, dtype=float), units, _ALIASES)
    return Levels(axis, {scale.kind: scale}, (scale.kind, size))


def _levels(contents: Contents, data: xr.Dataset, name: str) -> Levels:
    fixed = _fixed(contents, data, name)
    axis = fixed.axis
    if axis.dim is None:
        return fixed
    fault, scales = "", {}
    try:
        if scale := from_formula_terms(contents, axis) or models.by_coefficients(contents, axis):
            scales[scale.kind] = scale
    except InputError as error:
        fault = str(error)
    words = " ".join(contents.text(name, a) for a in ("standard_name", "long_name", "units"))
    is_nominal = bool(scales or fault or re.search(r"hybrid|sigma|\bref(erence)? ", words.lower()))
    if is_nominal or not axis.kind:
        scales = {scale.kind: scale for scale in models.stored(contents, axis)} | scales
    if not scales:
        if is_nominal and axis.kind and not fault:
            fault = f"the file lacks the terms that give the {axis.kind} of the levels {name!r}"
        return replace(fixed, fault=fault)
    # Hybrid levels are often labelled with what their pressure or height would be at sea level.
    means = fixed.level_means if axis.kind in scales else None
    in_hectopascals = 500 < axis.values.max() < 1100 and axis.values.max() > 2 * len(axis.values)
    if means is None and "pressure" in scales and in_hectopascals and not axis.kind:
        means = ("pressure", 1.0)
    nominal = replace(axis, aliases=_ALIASES, hectopascals=None, kind="")
    return Levels(nominal, scales, means, fixed.bounds, fixed.upward)


def _fixed(contents: Contents, data: xr.Dataset, name: str) -> Levels:
    """The levels as their coordinate's own values and attributes describe them."""
    axis = plain_axis(data, name, _ALIASES)
    standard_name, positive = contents.text(name, "standard_name"), contents.text(name, "positive")
    words = f"{name} {standard_name} {contents.text(name, 'long_name')}".lower()
    size, kind = HECTOPASCALS.get(axis.units.lower()), ""
    if not axis.units and (
        standard_name == "air_pressure" or re.fullmatch(PRESSURE_NAMES, key(name))
    ):
        size = 0.01 if axis.values.max() > 2000 else 1.0
    if size and (standard_name.startswith("sea_water") or is_sea_pressure(axis.units)):
        kind, size = "depth", size / 100  # A decibar is a metre to within 2%.
    elif size and axis.values.min() > 0:
        kind = "pressure"
        axis = replace(axis, aliases=(*_ALIASES, "pressure"), hectopascals=size)
    elif size := factor(axis.units or ("m" if key(name).startswith("depth") else "?"), "m"):
        is_down = positive.lower() == "down" or (not positive and "depth" in words)
        kind = "depth" if is_down and axis.values.max() > 0 else "height"
    bounds = _bounds(contents, axis)
    if not (kind and size):
        is_sigma = re.search("sigma|hybrid", words) and not re.search("ocean|sea", words)
        return Levels(
            axis, bounds=bounds, upward=positive.lower() == "up" if is_sigma and positive else None
        )
    axis = replace(axis, kind=kind)
    if (
        kind == "height" and axis.values.max() <= 0 and axis.values.min() < 0
    ):  # Below the sea's surface.
        kind, size = "depth", -size
    values = xr.Variable([axis.dim or name], axis.values * size)
    scale = Scale(
        kind, name, lambda _: values if axis.dim else values[0], models.ground(contents, kind)
    )
    return Levels(axis, {kind: scale}, (kind, size), bounds)


def _bounds(contents: Contents, axis: Axis) -> tuple[float, float] | None:
    name = contents.text(axis.name, "bounds") or contents.text(axis.name, "edges")
    if name not in contents.variables or contents.variables[name].dtype.kind not in "fiu":
        return None
    values = contents.static(name).values
    return float(np.nanmin(values)), float(np.nanmax(values))


def _unmistakable(contents: Contents, levels: Levels) -> Levels:
    """ICON numbers its levels in an axis `height`, which a table's `height` does not mean."""
    axis = levels.axis
    is_numbered = levels.scales or "generalized" in contents.text(axis.name, "long_name")
    if is_numbered and levels.level_means is None and key(axis.name) in UNITS:
        return replace(levels, axis=replace(axis, name=f"{axis.name} index"))
    return levels


def _with_twins(found: dict[str, Levels], first: str | None) -> dict[str, Levels]:
    """Layers and their interfaces lend each other the coordinates that only one of them has."""
    completed = dict(found)
    for dim, levels in found.items():
        for other, twin in found.items():
            if are_twins(levels, twin) and not (levels.axis.kind or twin.axis.kind):
                lent = {
                    k: models.from_twin(s, twin.axis, levels.axis) for k, s in twin.scales.items()
                }
                own = completed[dim].scales
                scales = {**own, **lent} if other == first else {**lent, **own}
                ordered = {kind: scales[kind] for kind in (*UNITS, "named") if kind in scales}
                completed[dim] = replace(completed[dim], scales=ordered)
    return completed


def are_twins(a: Levels, b: Levels) -> bool:
    sizes = len(a.axis.values), len(b.axis.values)
    is_soil = any("soil" in levels.axis.name.lower() for levels in (a, b))
    return abs(sizes[0] - sizes[1]) == 1 and min(sizes) > 1 and not is_soil


def _scalars(contents: Contents, fields: list[str], has_levels: bool) -> dict[str, Levels]:
    """A scalar coordinate belongs to the variables that name it, though xarray gives it to all."""
    own: dict[str, Levels] = {}
    for name in map(str, contents.dataset.coords):
        variable = contents.variables[name]
        if variable.ndim or variable.dtype.kind not in "fiu" or not plays(name, variable, "level"):
            continue
        naming = [n for n in contents.fields if name in contents.text(n, "coordinates").split()]
        levels = _fixed(contents, xr.Dataset({name: variable}), name)
        # A height such as 2 m is one above the ground, and leaves its variable at the surface.
        if levels.axis.kind == "pressure" or (levels.axis.kind == "depth" and has_levels):
            own |= {n: levels for n in fields if n in naming or not (naming or has_levels)}
    return own
