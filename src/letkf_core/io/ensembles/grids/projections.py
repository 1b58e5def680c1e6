"""Latitudes and longitudes of rotated and projected grids, from CF's `grid_mapping`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.geometry.distance import unit_vectors
from letkf_core.io.ensembles.contents import Contents
from letkf_core.io.tables.units import factor

_MARKS = ("grid_mapping_name", "crs_wkt", "spatial_ref", "proj4", "proj4_params", "epsg")


@dataclass(frozen=True, eq=False)
class Projection:
    name: str
    transformer: Any
    scale: float  # From the file's units to the projection's.
    step: float  # A short way, in the projection's units.

    def positions(self, y: Array, x: Array, steps: int = 0) -> tuple[Array, Array]:
        """Latitudes and longitudes; NaN off the Earth."""
        lon, lat = self.transformer.transform(x * self.scale + steps * self.step, y * self.scale)
        return np.where(np.isfinite(lat), lat, np.nan), np.where(np.isfinite(lon), lon, np.nan)

    def angle(self, y: Array, x: Array) -> Array:
        """From east to the direction in which x grows, anticlockwise in radians."""
        ahead, behind = (unit_vectors(np.stack(self.positions(y, x, n), -1)) for n in (1, -1))
        lat, lon = np.radians(self.positions(y, x))
        dx, dy, dz = np.moveaxis(ahead - behind, -1, 0)
        north = dz * np.cos(lat) - (dx * np.cos(lon) + dy * np.sin(lon)) * np.sin(lat)
        return np.asarray(np.arctan2(north, dy * np.cos(lon) - dx * np.sin(lon)))


def mapping_of(contents: Contents, field: str) -> str | None:
    """The variable that the field names as its mapping, or else the file's only one."""
    marked = [n for n, v in contents.variables.items() if not v.attrs.keys().isdisjoint(_MARKS)]
    named = contents.text(field, "grid_mapping").partition(":")[0]
    return named if named in marked else marked[0] if len(marked) == 1 else None


def read_projection(contents: Contents, name: str, units: str, rotated: bool) -> Projection | None:
    """For axes in `units`. None if the mapping is not one for such axes."""
    import pyproj

    attrs = dict(contents.variables[name].attrs)
    if attrs.get("grid_mapping_name") == "lambert_conformal_conic":
        # With one parallel, pyproj would take that for the latitude of the origin too.
        parallels = attrs.get("standard_parallel", ())
        if np.size(parallels) == 1 and "latitude_of_projection_origin" in attrs:
            attrs["standard_parallel"] = [float(np.asarray(parallels, dtype=float).item())] * 2
    try:
        if attrs.keys().isdisjoint(_MARKS[:3]):
            crs = pyproj.CRS(str(next(attrs[mark] for mark in _MARKS if mark in attrs)))
        else:
            crs = pyproj.CRS.from_cf(attrs)
        crs = (crs.is_bound and crs.source_crs) or crs
        if not (crs.is_geographic and crs.is_derived if rotated else crs.is_projected):
            return None
        # On the mapping's own Earth, as models mean it: no change of datum.
        earth = crs.source_crs if rotated else crs.geodetic_crs
        transformer = pyproj.Transformer.from_crs(crs, earth, always_xy=True)
    except (pyproj.exceptions.ProjError, KeyError, ValueError, TypeError) as error:
        raise InputError(f"cannot use the grid mapping {name!r}: {error}"[:300]) from None
    if rotated:
        return Projection(name, transformer, 1.0, 1e-4)
    metres = factor(units or "m", "m")
    if units.startswith("rad"):  # A geostationary satellite's scan angles.
        metres = attrs.get("perspective_point_height")
    if metres is None:
        raise InputError(f"the grid mapping {name!r} needs x and y as lengths, got {units}")
    return Projection(name, transformer, metres / crs.axis_info[0].unit_conversion_factor, 10.0)
