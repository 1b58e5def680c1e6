"""Where a variable has no data although it has numbers: under a mask, or on land."""

import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from letkf_core.datasets.state.survey import Survey
from letkf_core.errors import InputError, nearest_choice, one_of
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.storage.coding import numbers

MaskLike = str | Mapping[str, str] | None
ANY_VARIABLE = "*"

# Of ROMS, ICON, MOM6, MITgcm, NEMO and CICE. They are 1 in the sea, and hold for every field.
_OF_OCEAN_MODELS = re.compile(r"(wetdry_)?mask_(rho|u|v|psi)|wet(_[ceuv])?|mask[CWS]|[tuv]mask")
_MASK = re.compile(r".*mask.*|lsm|land|x?land_?sea|xland|lu_index|area_type", re.IGNORECASE)
# NEMO and CICE give all their grids the same dimensions, so a current is known by its name.
_CURRENTS = {
    "u": re.compile(r"u([nbo]|oce|os|tau|vel|_?ice)?|ssu|vozocrtx|sozotaux"),
    "v": re.compile(r"v([nbo]|oce|os|tau|vel|_?ice)?|ssv|vomecrty|sometauy"),
}
_MARINE = re.compile(r"(sea|ocean)_(?!level).*|sst|sss|ssh|tos|sos|zos|thetao|so|salt|siconc|aice")
_WATER = re.compile("sea|ocean|water|wet")
_NEVER_ZERO = re.compile(r".*(temp|salin).*|sst|sss|tos|sos|thetao|so|salt|[ts][nb]?")


def read_mask(given: MaskLike, layout: Layout) -> dict[str, str]:
    chosen = {ANY_VARIABLE: given} if isinstance(given, str) else given or {}
    if not (isinstance(chosen, Mapping) and all(isinstance(m, str) for m in chosen.values())):
        raise InputError(f"mask must be a name, or map variables to their masks, got {given!r}")
    for name in chosen.keys() - {ANY_VARIABLE}:
        one_of("a variable in mask", name, layout.names)
    return dict(chosen)


def is_switched_off(chosen: Mapping[str, str], name: str) -> bool:
    return chosen.get(name, chosen.get(ANY_VARIABLE, "")).lower() == "none"


def is_category(name: str, variable: xr.Variable, found: Survey) -> bool:
    """Masks and flags that are stored as floats."""
    if "flag_masks" in variable.attrs:
        return True
    if "flag_values" in variable.attrs:
        return found.is_whole and not {"scale_factor", "valid_range"} & {
            *variable.attrs,
            *variable.encoding,
        }
    return found.is_whole and _is_mask(name, variable)


def find_masks(
    dataset: xr.Dataset, layout: Layout, chosen: Mapping[str, str]
) -> dict[str, dict[str, xr.Variable]]:
    """For each variable, its masks by their names: true where it has data."""
    known = {
        str(n): v for source in (layout.grid_file, dataset) for n, v in source.variables.items()
    }
    candidates = {
        name: binary
        for name, variable in known.items()
        if _is_mask(name, variable) and (binary := _binary(variable, layout.member)) is not None
    }
    masks: dict[str, dict[str, xr.Variable]] = {}
    for name in layout.names:
        variable, masks[name] = dataset.variables[name], {}
        text = chosen.get(name, chosen.get(ANY_VARIABLE))
        if is_switched_off(chosen, name) or name in candidates:
            continue
        if text is not None:
            valid = _fitted(_named(text, known, layout.member), variable, layout, name)
            if valid is None and name in chosen:
                raise InputError(f"the mask {text!r} does not lie on the dimensions of {name!r}")
            if valid is not None:
                masks[name][text] = valid
                continue
        for label, mask in candidates.items():
            if (fitted := _fitted(mask, variable, layout, name)) is None:
                continue
            side = _side_with_data(label, known[label], fitted, name, variable, layout.member)
            if side is not None and not (fitted == side).all():
                masks[name][label] = fitted == side
    common = chosen.get(ANY_VARIABLE, "none")
    if common.lower() != "none" and not any(common in own for own in masks.values()):
        raise InputError(f"the mask {common!r} does not lie on the dimensions of any variable")
    return masks


def _is_mask(name: str, variable: xr.Variable) -> bool:
    words = name, str(variable.attrs.get("standard_name"))
    return variable.dtype.kind in "fiub" and any(
        pattern.fullmatch(word) for word in words for pattern in (_OF_OCEAN_MODELS, _MASK)
    )


def _binary(mask: xr.Variable, member: str) -> xr.Variable | None:
    """True where it is 1 in all members; None if it holds other numbers than 0 and 1."""
    mask = mask.to_base_variable().compute()
    if not np.isin(np.nan_to_num(mask.values), (0, 1)).all():
        return None
    return (mask == 1).all([dim for dim in mask.dims if dim == member]).squeeze()


def _named(text: str, known: Mapping[str, xr.Variable], member: str) -> xr.Variable:
    """`NAME` has data where it is not zero, and `NAME:VALUE` where it has that value."""
    name, _, value = (text, "", "") if text in known else text.partition(":")
    if name not in known:
        raise InputError(f"there is no mask {name!r}; {nearest_choice(name, known)}")
    mask = known[name].to_base_variable().compute()
    if mask.dtype.kind not in "fiub" or (value and len(numbers(value)) != 1):
        raise InputError(f"a mask must hold numbers, and be given like lsm or lsm:0, got {text!r}")
    valid = mask == numbers(value)[0] if value else (mask != 0) & mask.notnull()
    return valid.all([dim for dim in mask.dims if dim == member]).squeeze()


def _fitted(
    mask: xr.Variable, variable: xr.Variable, layout: Layout, name: str
) -> xr.Variable | None:
    """The mask on that variable's dimensions, or None if it lies on another grid."""
    horizontal = {dim for dim in layout.on(name).dims if variable.sizes[dim] > 1}
    if not horizontal <= set(mask.dims):
        return None
    # On levels that the variable lacks, what is dry throughout the column is land.
    mask = mask.any([dim for dim, n in mask.sizes.items() if variable.sizes.get(dim) != n])
    return mask if horizontal <= set(mask.dims) else None


def _side_with_data(
    label: str, given: xr.Variable, mask: xr.Variable, name: str, variable: xr.Variable, member: str
) -> bool | None:
    """Whether the variable has data where the mask is 1 or where it is 0; None if everywhere."""
    if re.fullmatch("[tuv]mask", label):
        own = next((grid for grid, names in _CURRENTS.items() if names.fullmatch(name)), "t")
        return True if label[0] == own else None
    if _OF_OCEAN_MODELS.fullmatch(label):
        return True
    if mask.all() or not mask.any():
        return None
    # The air's temperature has values on both sides of a coast, and the sea's has not.
    two = variable.isel({member: slice(2)}).compute()
    is_blank = [not (side := two.where(mask == s)).max() > side.min() for s in (False, True)]
    if is_blank[0] != is_blank[1]:
        return is_blank[0]
    if any(is_blank) or not _is_called(name, variable, _MARINE):
        return None
    meanings = str(given.attrs.get("flag_meanings", "")).lower().split()
    for value, meaning in zip(numbers(given.attrs.get("flag_values")), meanings, strict=False):
        if _WATER.search(meaning):
            return bool(value)
    words = f"{label} {given.attrs.get('standard_name', '')}".lower()
    if "land" in words or "lsm" in words:
        return False
    return True if label.lower() == "mask" or _WATER.search(words) else None


def _is_called(name: str, variable: xr.Variable, pattern: re.Pattern[str]) -> bool:
    return any(
        pattern.fullmatch(str(w).lower()) for w in (name, variable.attrs.get("standard_name"))
    )


def land(
    name: str, variable: xr.Variable, found: Survey, layout: Layout, bounds: tuple[float, float]
) -> tuple[float, xr.Variable] | None:
    """A number that stands for no data in all members, as 0 often does on land; and where not."""
    if not (found.varying and found.constants):
        return None
    code, count = max(found.constants.items(), key=lambda entry: (entry[1], entry[0]))
    if not (code.is_integer() or 2 * count >= max(found.constant, 3)):
        return None
    is_plain = code == 0 and _is_called(name, variable, _NEVER_ZERO)
    # No rain, no ice and the freezing point are values, and the others come up to them.
    width = found.extent[1] - found.extent[0]
    is_limit = code in bounds or min(abs(code - end) for end in found.extent) <= 1e-4 * width
    if is_limit and not is_plain:
        return None
    is_code = variable == code
    marked = xr.Dataset({"all": is_code.all(layout.member), "any": is_code.any(layout.member)})
    everywhere, somewhere = (each.variable for each in marked.compute().values())
    # Coarse packing makes members agree by chance, and then some of them agree more often.
    if not is_plain and (somewhere & ~everywhere).sum() > 0.05 * everywhere.sum():
        return None
    # A whole level may be fixed, as the geopotential is at the ground; so may the flow at a wall.
    horizontal, inner = layout.on(name).dims, everywhere
    if found.extent[0] < code < found.extent[1] and not is_plain:
        inner = everywhere.isel({d: slice(1, -1) for d in horizontal if variable.sizes[d] > 2})
    if not (inner.any(horizontal) & ~inner.all(horizontal)).any():
        return None
    return code, ~everywhere
