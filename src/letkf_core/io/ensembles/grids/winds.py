"""Which variables are the two components of a wind or a current, and along which axes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from letkf_core.io.ensembles.contents import Contents
from letkf_core.io.ensembles.grids.horizontal import Horizontal

_X_NAMES = (
    r"[uU](_?\d+[mM]?|[aAsSoOnb]|as|os|oce|bar|VEL|vel|grd|grd10m|wnd|wind|comp|_ice|_eastward)?"
    r"|uReconstructZonal|velocityZonal|vozocrtx|ssu|siu"
)
_Y_NAMES = {"uReconstructZonal": "uReconstructMeridional", "velocityZonal": "velocityMeridional"}
_Y_NAMES |= {"vozocrtx": "vomecrty", "u_eastward": "v_northward", "ssu": "ssv", "siu": "siv"}
_ALONG_GRID = r"grid_(east|north)ward|(^|_)[xy]_(wind|velocity)"
_EASTWARD = r"(east|north)ward|zonal|meridional"
# Whatever their long names say, which in NEMO's files is "zonal".
_ALWAYS_ALONG_GRID = r"[uv](oce|os?|n|b|vel)|vozocrtx|vomecrty|ss[uv]|si[uv]"
_ALWAYS_EASTWARD = r"[uv](as?|grd(10m)?|comp)"


@dataclass(frozen=True)
class Vector:
    x: str | None  # Either may be absent from a file.
    y: str | None
    along_grid: bool  # Or else east and north.

    @property
    def names(self) -> list[str]:
        return [name for name in (self.x, self.y) if name]


def find_vectors(contents: Contents, grids: Mapping[str, Horizontal]) -> list[Vector]:
    standard = {name: contents.text(name, "standard_name") for name in grids}
    free, vectors = list(grids), []
    for x in grids:
        if not (
            re.fullmatch(_X_NAMES, x)
            or re.search(r"eastward_(wind|sea)|(^|_)x_(wind|velo)", standard[x])
        ):
            continue
        wanted = re.sub(r"(^|_)x_", r"\1y_", standard[x].replace("eastward", "northward"))
        by_name = _Y_NAMES.get(x, {"u": "v", "U": "V"}.get(x[0], x[0]) + x[1:])
        marked = [n for n in free if n != x and wanted != standard[x] and standard[n] == wanted]
        y = by_name if by_name in free and by_name != x else marked[0] if len(marked) == 1 else None
        if y is not None and len(grids[x].dims) == 1 and grids[x] is not grids[y]:
            y = None
        # On a mesh, `u` alone is the flow across each edge.
        if y is None and len(grids[x].dims) == 1 and not re.search(_EASTWARD, standard[x]):
            continue
        free = [name for name in free if name not in (x, y)]
        vectors.append(_vector(contents, grids, x, y))
    for y in free:
        if re.search(r"northward_(wind|sea)|(^|_)y_(wind|velo)", standard[y]) or y in (
            "v",
            "V",
            "vo",
        ):
            vectors.append(_vector(contents, grids, None, y))
    return vectors


def _vector(
    contents: Contents, grids: Mapping[str, Horizontal], x: str | None, y: str | None
) -> Vector:
    name = str(x or y)
    standard_name, grid = contents.text(name, "standard_name"), grids[name]
    words = f"{name} {standard_name} {contents.text(name, 'long_name')}".lower()
    is_staggered = x is not None and y is not None and grids[x] is not grids[y]
    is_own = grid.grid.rectilinear and not grid.source and "lat" in grid.axes[0].aliases
    if len(grid.dims) == 1 or is_own:
        along_grid = False
    elif flag := contents.text(name, "GRIB_uvRelativeToGrid"):
        along_grid = flag == "1"
    elif re.search(_ALONG_GRID, standard_name) or is_staggered:
        along_grid = True
    elif re.search(_EASTWARD, standard_name) or re.fullmatch(_ALWAYS_EASTWARD, name):
        along_grid = False
    else:
        is_cube = len(grid.dims) - grid.moves > 2
        is_known = re.fullmatch(_ALWAYS_ALONG_GRID, name.lower())
        along_grid = bool(is_known) or not (is_cube or re.search(_EASTWARD, words))
    return Vector(x, y, along_grid)
