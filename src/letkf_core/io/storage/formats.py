"""What kind of file a path holds, told by its content."""

import re
from pathlib import Path

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
_GRIB_SUFFIX = re.compile(r"\.gri?b[12]?", re.IGNORECASE)
_NETCDF_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")


def zarr_format(path: Path) -> int | None:
    if (path / "zarr.json").is_file():
        return 3
    return 2 if (path / ".zgroup").is_file() else None


def is_netcdf(path: Path) -> bool:
    return _head(path).startswith(_NETCDF_SIGNATURES)


def is_grib(path: Path) -> bool:
    """A bulletin's header may come first. The eighth byte of a message is its edition."""
    return not is_netcdf(path) and bool(re.search(b"GRIB...[\x01\x02]", _head(path), re.DOTALL))


def has_grib_suffix(path: Path) -> bool:
    return bool(_GRIB_SUFFIX.fullmatch(path.suffix))


def members_in(folder: Path) -> list[Path]:
    """A folder's ensemble files. Content decides only if no suffix does: m1.nc.old is no member."""
    inside = [entry for entry in folder.iterdir() if not entry.name.startswith(".")]
    found = (
        [p for p in inside if p.suffix.lower() in NETCDF_SUFFIXES or zarr_format(p)]
        or [p for p in inside if has_grib_suffix(p)]
        or [p for p in inside if is_netcdf(p) or is_grib(p)]
    )
    # A member that is empty or garbled must bring an error, and not just be absent.
    patterns = {re.sub(r"\d+", "0", path.name) for path in found}
    return [path for path in inside if re.sub(r"\d+", "0", path.name) in patterns]


def _head(path: Path) -> bytes:
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(256)
    except OSError:
        return b""
