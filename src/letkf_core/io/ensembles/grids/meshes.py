"""The corners of a mesh's cells, which tell where its coasts and holes are."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from letkf_core.arrays import Array
from letkf_core.geometry.distance import unit_vectors
from letkf_core.io.ensembles.contents import Contents
from letkf_core.io.ensembles.grids.positions import Pair, in_degrees
from letkf_core.io.ensembles.grids.staggering import from_vectors


def corners_of(contents: Contents, pair: Pair, pairs: list[Pair]) -> dict[str, Array] | None:
    """From CF's bounds, or from the connectivity of MPAS or UGRID."""
    if len(pair.dims) != 1:
        return None
    roles = ("lat", "lon") if pair.spherical else ("y", "x")
    bounds = [contents.text(name, "bounds") for name in pair.names]
    if all(b in contents.variables and contents.dims(b)[:-1] == pair.dims for b in bounds):
        values = [contents.static(name).values for name in bounds]
        if pair.spherical:
            values = [in_degrees(contents, n, v) for n, v in zip(pair.names, values, strict=True)]
            values[0] = values[0].clip(-90, 90)
        return dict(zip(roles, values, strict=True)) if values[0].shape[1] > 2 else None
    for dim, corners, nodes in _cells(contents, pairs):
        if (dim,) == pair.dims and corners[0].shape[1] > 2 and nodes.spherical == pair.spherical:
            return dict(zip(roles, corners, strict=True))
    return None


def centres(contents: Contents, pairs: list[Pair]) -> list[Pair]:
    """For the faces and edges of which a file gives only the nodes."""
    found = []
    for dim, corners, nodes in _cells(contents, pairs):
        if not any(pair.dims == (dim,) for pair in pairs):
            points = np.stack(corners, axis=-1)
            mean = np.nanmean(unit_vectors(points) if nodes.spherical else points, axis=1)
            values = from_vectors(mean) if nodes.spherical else (mean[:, 0], mean[:, 1])
            found.append(replace(nodes, dims=(dim,), values=values))
    return found


def _cells(contents: Contents, pairs: list[Pair]) -> Iterator[tuple[str, list[Array], Pair]]:
    """Each dimension of cells, with their corners `(cell, corner)` and the nodes' positions."""
    # The connectivity, its dimension of cells, a coordinate of its nodes, and their first number.
    tables = [("verticesOnCell", "", ["latVertex", "yVertex"], 1.0)]
    for mesh in contents.variables:
        for kind in ("face", "edge") if contents.text(mesh, "cf_role") == "mesh_topology" else ():
            name = contents.text(mesh, f"{kind}_node_connectivity")
            nodes = contents.text(mesh, "node_coordinates").split()
            start = float(contents.text(name, "start_index") or 0)
            tables.append((name, contents.text(mesh, f"{kind}_dimension"), nodes, start))
    for name, dim, coordinates, start in tables:
        pair = next((p for p in pairs if p.names[0] in coordinates and len(p.dims) == 1), None)
        if pair is None or name not in contents.variables or len(contents.dims(name)) != 2:
            continue
        dim = dim if dim in contents.dims(name) else contents.dims(name)[0]
        index = contents.static(name).transpose(dim, ...).values - start
        real = (index >= 0) & (index < len(pair.values[0]))
        if name == "verticesOnCell" and "nEdgesOnCell" in contents.variables:
            real &= np.arange(index.shape[1]) < contents.static("nEdgesOnCell").values[:, None]
        index = np.where(real, index, 0).astype(np.intp)
        yield dim, [np.where(real, values[index], np.nan) for values in pair.values], pair
