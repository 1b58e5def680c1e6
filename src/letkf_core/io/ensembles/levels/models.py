"""Pressures, heights and depths of levels, where a model has its own way of storing them."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from letkf_core.io.ensembles.axes import Axis
from letkf_core.io.ensembles.contents import Contents
from letkf_core.io.ensembles.levels.formulas import on_levels, scale_of
from letkf_core.io.ensembles.levels.levels import (
    Formula,
    Read,
    Scale,
    along,
    hectopascals,
    metres,
    surface_pressure,
)
from letkf_core.io.tables.units import factor

_HYBRID = "atmosphere_hybrid_sigma_pressure"
# Variables that hold a coordinate of every point: by standard name, or as the sum of these names.
_STORED = {
    "pressure": ("air_pressure", "P+PB pressure_p+pressure_base pressure pres PRES PL P_HYD"),
    "height": (
        "altitude geopotential_height height_above_mean_sea_level",
        "PH+PHB zgrid z_mc z_ifc HHL GHT Z3",
    ),
    "depth": ("depth", "gdept_0 gdepw_0 -z_rho -z_w -zMid"),
}
_WRF_GRAVITY = 9.81


def by_coefficients(contents: Contents, axis: Axis) -> Scale | None:
    """Hybrid and s levels without `formula_terms`: those of CAM, ECHAM, FV3 and ROMS."""
    variables, count = contents.variables, len(axis.values)
    named = {
        term: contents.text(axis.name, f"{term.upper()}_var") for term in ("a", "b", "p0", "ps")
    }
    for a, b in ((named["a"], named["b"]), ("hyam", "hybm"), ("hyai", "hybi")):
        if {a, b} <= variables.keys() and _fits(contents, b, axis):
            ps = named["ps"] or contents.first(
                ("PS", "ps", "aps", "sp", "lnsp"), "surface_air_pressure"
            )
            is_share = contents.static(a).values.max() <= 1
            terms = {"a": a, "p0": named["p0"] or "P0"} if is_share else {"ap": a}
            return scale_of(contents, axis, _HYBRID, terms | {"b": b, "ps": ps or "PS"})
    if (curve := {"s_rho": "Cs_r", "s_w": "Cs_w"}.get(axis.name)) in variables:
        version = int(contents.static("Vtransform")) if "Vtransform" in variables else 1
        terms = {"s": axis.name, "c": str(curve), "eta": "zeta", "depth": "h", "depth_c": "hc"}
        return scale_of(contents, axis, f"ocean_s_g{2 if version == 2 else 1}", terms)
    ak, bk = _listed(contents, "ak", "pk"), _listed(contents, "bk")
    ps_of = surface_pressure(contents)
    if ak is None or bk is None or ps_of is None or not ak.size == bk.size in (count, count + 1):
        return None
    if axis.kind and axis.name not in ("pfull", "phalf"):
        return None
    a_part, b_part = on_levels(axis, ak / 100), on_levels(axis, bk)
    return Scale("pressure", "ak, bk", lambda read: a_part + b_part * ps_of(read), (ps_of,))


def stored(contents: Contents, axis: Axis) -> Iterator[Scale]:
    """From variables that give each point's pressure, height or depth."""

    def on_the_levels(name: str) -> bool:
        return (
            name in contents.variables
            and axis.dim in (dims := contents.dims(name))
            and len(dims) > 1
        )

    for kind, (standard_names, usual) in _STORED.items():
        marked = [
            n
            for n in contents.variables
            if contents.text(n, "standard_name") in standard_names.split()
        ]
        for text in (*usual.split(), *marked):
            if all(map(on_the_levels, names := text.lstrip("-").split("+"))):
                yield Scale(kind, text, _sum(contents, kind, names, text), ground(contents, kind))
                break
        else:
            thickness = contents.first(("DELP", "delp", "dpres"))
            if kind == "pressure" and thickness and on_the_levels(thickness):
                yield from _from_thickness(contents, axis, thickness)


def named(contents: Contents, name: str) -> tuple[Scale, float]:
    """A variable that the user has named, and the factor from its units to the scale's."""
    units = contents.text(name, "units")
    words = f"{name} {contents.text(name, 'standard_name')}".lower()
    if units and (size := factor(units, "hPa")) and "sea_water" not in words and size != 100:
        return Scale(
            "pressure", name, hectopascals(contents, name), ground(contents, "pressure")
        ), size
    if units and (size := factor(units, "m")):
        is_down = contents.text(name, "positive").lower() == "down" or "dep" in words
        kind = "depth" if is_down else "height"
        return Scale(kind, name, metres(contents, name), ground(contents, kind)), size
    return Scale("named", name, lambda read: read(name)), 1.0


def ground(contents: Contents, kind: str) -> tuple[Formula, ...]:
    if kind == "pressure":
        return tuple(filter(None, [surface_pressure(contents)]))
    if kind == "depth":
        floor = contents.first(("bottomDepth", "deptho"), "sea_floor_depth_below_geoid")
        return (lambda read: xr.Variable((), 0.0), *([metres(contents, floor)] if floor else []))
    terrain = contents.first(("HGT", "ter", "HSURF", "orog", "PHIS"), "surface_altitude")
    return (metres(contents, terrain),) if terrain else ()


def _fits(contents: Contents, name: str, axis: Axis) -> bool:
    """Coefficients beside true pressure levels are left over from an interpolation."""
    is_hybrid = "hybrid" in contents.text(axis.name, "long_name").lower()
    return contents.dims(name) == (axis.dim,) or (
        is_hybrid and contents.dims(name)[0].startswith("nhy")
    )


def _listed(contents: Contents, *names: str) -> xr.Variable | None:
    """A list of coefficients, which FV3 writes as a variable or as a global attribute."""
    for name in names:
        if name in contents.variables and contents.static(name).squeeze().ndim == 1:
            return xr.Variable("interface", np.ravel(contents.static(name).values).astype(float))
        if np.ndim(values := contents.dataset.attrs.get(name, 0)) == 1:
            return xr.Variable("interface", np.asarray(values, dtype=float))
    return None


def _sum(contents: Contents, kind: str, names: list[str], text: str) -> Formula:
    def values(read: Read) -> xr.Variable:
        total = sum((read(name) for name in names[1:]), read(names[0]))
        if text == "PH+PHB":
            return total / _WRF_GRAVITY
        convert = hectopascals if kind == "pressure" else metres
        return convert(contents, names[-1])(lambda _: -total if text[0] == "-" else total)

    return values


def _from_thickness(contents: Contents, axis: Axis, name: str) -> Iterator[Scale]:
    """GEOS and FV3 count their layers from the top."""
    ps, ak, dim = surface_pressure(contents), _listed(contents, "ak", "pk"), str(axis.dim)
    size = factor(contents.text(name, "units") or "Pa", "hPa") or 0.01

    def values(read: Read) -> xr.Variable:
        layers = read(name) * size
        top = ps(read) - layers.sum(dim, skipna=False) if ak is None and ps else float(ak[0]) / 100  # type: ignore[index]
        return layers.cumsum(dim, skipna=False) - layers / 2 + top

    if ps is not None or ak is not None:
        yield Scale("pressure", name, values, ground(contents, "pressure"))


def from_twin(scale: Scale, twin: Axis, axis: Axis) -> Scale:
    """For layers from their interfaces, or for interfaces from their layers."""
    dim, like = str(twin.dim), xr.Variable(str(axis.dim), axis.values)

    def values(read: Read) -> xr.Variable:
        theirs = scale.values(read)
        ours = along(dim, theirs, like)
        if scale.kind == "pressure":  # The top must not be extrapolated through zero.
            ours = ours.where(ours > 0, theirs.min(dim) / 2)
        return ours

    def end(index: int) -> Formula:
        return lambda read: scale.values(read).isel({dim: index})

    ends = (end(0), end(-1)) if len(twin.values) > like.size else scale.ends
    return Scale(scale.kind, scale.source, values, ends)
