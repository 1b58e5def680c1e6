"""GRIB, by way of cfgrib, as one dataset."""

import logging
import warnings
from importlib.util import find_spec
from pathlib import Path

import xarray as xr

from letkf_core.errors import InputError


def open_grib(path: Path) -> xr.Dataset:
    """With times as numbers. cfgrib gives a dataset for each set of levels; here they are one."""
    if find_spec("cfgrib") is None:
        raise InputError(f"{path} is GRIB, which needs cfgrib; install letkf-core[grib]")
    import cfgrib

    # No index file is left beside the input. The control and the perturbed members differ in type.
    settings = {"indexpath": "", "errors": "raise", "ignore_keys": ["dataType"]}
    logger = logging.getLogger("cfgrib")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            parts = cfgrib.open_datasets(
                str(path.resolve()), settings, decode_cf=False, cache=False
            )
    except Exception as error:  # ecCodes has an exception class for each of its many errors.
        raise InputError(f"cannot read {path} as GRIB: {error}") from None
    finally:
        logger.setLevel(level)
    variables: dict[str, xr.Variable] = {}
    for part in sorted(parts, key=lambda part: -part.nbytes):
        _add(variables, part, path)
    return xr.Dataset(variables, attrs=parts[0].attrs)


def _add(variables: dict[str, xr.Variable], part: xr.Dataset, path: Path) -> None:
    """A name that is taken by something else gets a suffix: t_surface, heightAboveGround_2."""
    fields = {str(n): v for n, v in part.variables.items() if "GRIB_paramId" in v.attrs}
    kind = next(iter(fields.values())).attrs.get("GRIB_typeOfLevel", "other")
    renamed: dict[str, str] = {}
    for name in sorted(map(str, part.variables), key=lambda name: name not in part.dims):
        variable = part.variables[name].to_base_variable()
        variable.dims = tuple(renamed.get(str(dim), dim) for dim in variable.dims)
        variable.attrs.pop("dtype", None)
        variable.encoding = {}
        new, count = name, 1
        while new in variables and (name in fields or not _is_same(variables[new], variable)):
            if name in ("number", "latitude", "longitude"):
                what = "members" if name == "number" else "grids"
                raise InputError(
                    f"{path} has {', '.join(fields)} on other {what} than the rest; a message may "
                    "be missing, or else split the file with grib_copy"
                )
            count += 1
            new = f"{name}_{kind}" if name in fields and count == 2 else f"{name}_{count}"
        renamed[name] = new
        if variable.dims == (name,):
            variable.dims = (new,)
        variables.setdefault(new, variable)
    for name in fields:
        attrs = variables[renamed[name]].attrs
        attrs["coordinates"] = " ".join(renamed.get(n, n) for n in attrs["coordinates"].split())
        if attrs.get("standard_name") == "unknown":
            del attrs["standard_name"]


def _is_same(known: xr.Variable, other: xr.Variable) -> bool:
    """The first dimension's name may be about to change."""
    return known.shape == other.shape and bool((known.values == other.values).all())
