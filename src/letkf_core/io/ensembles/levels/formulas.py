"""The parametric vertical coordinates of the CF conventions, appendix D."""

import re
from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from letkf_core.errors import InputError
from letkf_core.io.ensembles.axes import Axis
from letkf_core.io.ensembles.contents import Contents
from letkf_core.io.ensembles.levels.levels import (
    Formula,
    Read,
    Scale,
    along,
    metres,
    pressure_term,
)

V = xr.Variable
Terms = Callable[[str], V]  # In hPa or m. A term that the file does not name is zero.

_PRESSURES = ("ps", "p0", "ap", "ptop")
_LENGTHS = (
    "orog",
    "ztop",
    "zsurf1",
    "zsurf2",
    "eta",
    "depth",
    "depth_c",
    "zlev",
    "z1",
    "z2",
    "href",
)


def _ocean_s(t: Terms) -> V:
    s, a, b = t("s"), float(t("a")), float(t("b"))
    curve = s
    if a:
        x = s.values
        inner = np.tanh(a * (x + 0.5)) / (2 * np.tanh(0.5 * a)) - 0.5
        curve = s.copy(data=(1 - b) * np.sinh(a * x) / np.sinh(a) + b * inner)
    return t("eta") * (1 + s) + t("depth_c") * s + (t("depth") - t("depth_c")) * curve


def _ocean_s_g1(t: Terms) -> V:
    rest = t("depth_c") * t("s") + (t("depth") - t("depth_c")) * t("c")
    return rest + t("eta") * (1 + rest / t("depth"))


def _ocean_s_g2(t: Terms) -> V:
    share = (t("depth_c") * t("s") + t("depth") * t("c")) / (t("depth_c") + t("depth"))
    return t("eta") + (t("eta") + t("depth")) * share


def _ocean_sigma_z(t: Terms) -> V:
    sigma, depth = t("sigma"), t("depth")
    is_sigma = sigma.notnull()
    if count := int(t("nsigma")):
        is_sigma = is_sigma & sigma.copy(data=np.arange(sigma.size) < count)
    upper = t("eta") + sigma * (xr.where(depth > t("depth_c"), t("depth_c"), depth) + t("eta"))
    return xr.where(is_sigma, upper, t("zlev"))


def _ocean_double_sigma(t: Terms) -> V:
    sigma, depth, z1, z2 = t("sigma"), t("depth"), float(t("z1")), float(t("z2"))
    bend = np.tanh(2 * float(t("a")) / (z1 - z2) * (depth.values - float(t("href"))))
    f = depth.copy(data=(z1 + z2) / 2 + (z1 - z2) / 2 * bend)
    is_upper = sigma.copy(data=np.arange(sigma.size) < int(t("k_c")))
    # Files differ in the signs of these terms, but all levels lie below the surface.
    return -abs(xr.where(is_upper, sigma * f, f + (sigma - 1) * (depth - f)))


def _ln_pressure(t: Terms) -> V:
    return t("p0") * t("lev").copy(data=np.exp(-t("lev").values))


# The kind, the terms that cannot be left out, and the formula. The ocean's give heights.
_FORMULAS: dict[str, tuple[str, str, Callable[[Terms], V]]] = {
    "atmosphere_ln_pressure": ("pressure", "p0 lev", _ln_pressure),
    "atmosphere_sigma": (
        "pressure",
        "sigma ps",
        lambda t: t("ptop") + t("sigma") * (t("ps") - t("ptop")),
    ),
    "atmosphere_hybrid_sigma_pressure": (
        "pressure",
        "b ps",
        lambda t: t("ap") + t("a") * t("p0") + t("b") * t("ps"),
    ),
    "atmosphere_hybrid_height": ("height", "a b orog", lambda t: t("a") + t("b") * t("orog")),
    "atmosphere_sleve": (
        "height",
        "a ztop",
        lambda t: t("a") * t("ztop") + t("b1") * t("zsurf1") + t("b2") * t("zsurf2"),
    ),
    "ocean_sigma_z": ("depth", "sigma depth depth_c zlev", _ocean_sigma_z),
    "ocean_double_sigma": ("depth", "sigma depth z1 z2 a href k_c", _ocean_double_sigma),
    "ocean_sigma": (
        "depth",
        "sigma depth",
        lambda t: t("eta") + t("sigma") * (t("depth") + t("eta")),
    ),
    "ocean_s_g1": ("depth", "s c depth", _ocean_s_g1),
    "ocean_s_g2": ("depth", "s c depth", _ocean_s_g2),
    "ocean_s": ("depth", "s depth", _ocean_s),
}


def from_formula_terms(contents: Contents, axis: Axis) -> Scale | None:
    """Raises if the axis has a formula that cannot be worked out."""
    text = contents.text(axis.name, "formula_terms")
    if not (names := {term.lower(): name for term, name in re.findall(r"(\w+): *(\S+)", text)}):
        return None
    formula = contents.text(axis.name, "standard_name").replace("_coordinate", "")
    if formula not in _FORMULAS:
        fitting = [
            f for f, (_, needed, _) in _FORMULAS.items() if set(needed.split()) <= set(names)
        ]
        if not fitting or fitting[0].startswith("ocean_s_g"):
            raise InputError(
                f"{axis.name!r} has formula_terms, but no standard_name that CF has a formula for"
            )
        formula = fitting[0]
    return scale_of(contents, axis, formula, names)


def scale_of(contents: Contents, axis: Axis, formula: str, names: Mapping[str, str]) -> Scale:
    """`names` holds the variable of each term."""
    kind, needed, function = _FORMULAS[formula]
    there = {term: name for term, name in names.items() if name in contents.variables}
    # Extracts often lack the sea level, which matters little, and the usual reference pressure.
    lacking = [name for term, name in names.items() if term not in (*there, "eta", "p0")]
    if lacking := lacking or [term for term in needed.split() if term not in there]:
        raise InputError(
            f"the {kind} of the levels {axis.name!r} needs {' and '.join(map(repr, lacking))}, "
            "which neither the ensemble nor a --grid file holds"
        )

    def term(read: Read, name: str) -> V:
        if name not in there:
            return V((), 1000.0 if name == "p0" else 0.0)
        if name == "ptop" and not contents.text(there[name], "units"):
            return read(there[name]) * (term(read, "ps").max() / read(there["ps"]).max())
        if name in _PRESSURES:
            values = pressure_term(contents, there[name])(read)
        elif name in _LENGTHS or (name == "a" and formula == "atmosphere_hybrid_height"):
            values = metres(contents, there[name])(read)
        else:
            values = read(there[name])
        if name in ("a", "ap", "b") and values.ndim == 1:  # CDO gives them their own dimension.
            return on_levels(axis, values)
        return values.fillna(0) if name == "eta" else values

    def of(expression: Callable[[Terms], V]) -> Formula:
        return lambda read: expression(lambda name: term(read, name))

    ends = {
        "pressure": [lambda t: t("ps")] if "ps" in there else [],
        "height": [lambda t: t("orog") + t("zsurf1") + t("zsurf2")],
        "depth": [lambda t: t("depth"), lambda t: -t("eta").clip(min=0)],
    }[kind]
    sign = -1 if kind == "depth" else 1
    source = ", ".join(dict.fromkeys(there.values()))
    return Scale(kind, source, of(lambda t: sign * function(t)), tuple(map(of, ends)))


def on_levels(axis: Axis, values: V) -> V:
    """One-dimensional `values` along `axis`, which may number only some of the model's levels."""
    like = V(str(axis.dim), axis.values)
    if values.size == like.size:
        return V(like.dims, values.values)
    numbers = axis.values.astype(int)
    is_numbered = (
        np.array_equal(numbers, axis.values) and 1 <= numbers.min() <= numbers.max() <= values.size
    )
    if values.size == like.size + 1 and not (is_numbered and str(values.dims[0]).endswith("m")):
        return along(str(values.dims[0]), values, like)
    if not is_numbered:
        raise InputError(
            f"{values.size} coefficients do not fit the {like.size} levels of {axis.name!r}"
        )
    return V(like.dims, values.values[numbers - 1])
