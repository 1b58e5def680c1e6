"""In which kind of level each row of a table asks for a variable."""

import numpy as np

from letkf_core.arrays import Array
from letkf_core.datasets.rows import Rows
from letkf_core.errors import InputError
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.ensembles.levels.levels import UNITS, Levels
from letkf_core.io.tables.table import key


def wanted_levels(layout: Layout, rows: Rows, name: str, which: Array) -> dict[str, Array]:
    """By kind of scale, '' for the axis's labels, or 'surface'. A row has at most one of them."""
    levels = layout.levels[name]
    offers = offered(layout, rows, levels)
    count = len(levels.axis.values)
    if count > 1 and not (rows.has_vertical.any() or "level" in rows.parsed or offers[1:]):
        column = "level" if levels is layout.vertical else levels.axis.name
        raise InputError(
            f"{rows.table.source} needs a column {column!r}, because {name!r} has {count} levels"
            + "".join(
                f", or {kind!r}" for kind in levels.scales if kind in UNITS and kind != column
            )
        )
    # One level serves a row that gives none, or one that cannot be compared with it.
    offers.append(("surface", np.where(rows.surface | (count == 1), 0.0, np.nan)))
    wanted, free = dict[str, Array](), np.ones(len(which), dtype=bool)
    for kind, values in offers:
        is_given = free & ~np.isnan(values[which])
        if kind != "surface" and (levels.axis.kind or kind) != "depth":
            is_given &= ~rows.surface[which]  # A station's own height is not the model's ground.
        wanted[kind] = np.where(is_given, values[which], wanted.get(kind, np.nan))
        free &= ~is_given
    return wanted


def offered(layout: Layout, rows: Rows, levels: Levels) -> list[tuple[str, Array]]:
    """The kinds of level that the table gives and `levels` have, by preference."""
    main, offers = layout.vertical, [("", np.full(len(rows), np.nan))]
    axis, table = levels.axis, rows.table
    is_other = levels is not main and not table.format
    header = table.find([axis.name]) if is_other else None
    if header not in (None, *rows.understood) and (axis.kind or key(header) not in UNITS):
        offers.append(_meant(levels, table.measures(header, axis.units, repr(axis.name))))
    if main is not None and "level" in rows.parsed:
        kind, values = _meant(main, rows.level)
        if kind and _counts_model_levels(main, rows):
            kind, values = "", rows.level
        is_alike = axis.kind == main.axis.kind and "soil" not in axis.name.lower()
        if kind in levels.scales or (not kind and (is_alike or levels is main)):
            offers.append((kind, values))
    physical = {
        "pressure": [rows.pressure],
        "height": [rows.height, -rows.depth],
        "depth": [rows.depth, np.where(rows.height <= 0, -rows.height, np.nan)],
    }
    return offers + [
        (kind, values)
        for kind, sources in physical.items()
        for values in sources
        if kind in levels.scales and not np.isnan(values).all()
    ]


def _meant(levels: Levels, values: Array) -> tuple[str, Array]:
    kind, size = levels.level_means or ("", 1.0)
    return kind, values * size


def _counts_model_levels(main: Levels, rows: Rows) -> bool:
    """A column named after hybrid levels that holds nothing but their labels."""
    axis, given = main.axis, np.unique(rows.level[~np.isnan(rows.level)])
    header = rows.table.find([axis.name])
    if axis.kind or header is None or rows.table.unit(header) or key(header) in ("level", *UNITS):
        return False
    is_label = np.isclose(given[: len(axis.values) + 1, None], axis.values, rtol=1e-6).any(axis=1)
    # Round numbers are likelier to be pressures.
    return bool(is_label.all() and (given % 5 != 0).any())
