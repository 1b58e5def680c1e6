"""Text files in whatever encoding an editor or a spreadsheet saved them."""

import codecs
import os
import re
from pathlib import Path

from letkf_core.errors import InputError

MAX_BYTES = 500_000_000

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_FORMATS = {
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89HDF": "NetCDF or HDF5",
    b"CDF\x01": "NetCDF",
    b"CDF\x02": "NetCDF",
    b"CDF\x05": "NetCDF",
}


def read_text(path: str | os.PathLike[str]) -> str:
    """Return a file's text, with `\\n` ending every line and no byte-order mark.

    It reads UTF-8, UTF-16 and UTF-32, and takes anything else as Windows-1252. The other
    single-byte code pages differ from that only in letters beyond ASCII.
    """
    return decoded(read_bytes(path), str(path))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        if (size := Path(path).stat().st_size) > MAX_BYTES:
            raise InputError(
                f"{path} has {size / 1e6:,.0f} MB; the limit for a text file is "
                f"{MAX_BYTES / 1e6:,.0f} MB"
            )
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def decoded(raw: bytes, path: str) -> str:
    """`read_text` for the content of the file `path`."""
    for signature, kind in _BINARY_FORMATS.items():
        if raw.startswith(signature):
            raise InputError(f"{path} is {kind}, but plain text is needed")
    try:
        text = _decode(raw)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} starts as {error.encoding}, but is damaged or cut off at byte {error.start}"
        ) from None
    if "\0" in text and re.search("[\x01-\x08]", text):
        raise InputError(f"{path} holds binary data, but plain text is needed")
    text = text.replace("\0", " ")  # Fixed-width exports pad with it.
    # Joined files have a mark inside, and DOS tools end a file with Ctrl-Z.
    return re.sub(r"\r\r\n|\r\n?", "\n", text.replace("\ufeff", "").removesuffix("\x1a"))


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    # Without a mark, UTF-16 shows by the zero byte beside each ASCII character.
    even, odd = raw[0:400:2], raw[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return raw.decode("utf-16-le")
    if even.count(0) > len(even) / 2 > odd.count(0):
        return raw.decode("utf-16-be")
    # Byte by byte, because a UTF-8 file may have been edited in a legacy code page.
    return re.sub("[\udc80-\udcff]", _as_windows_1252, raw.decode("utf-8", "surrogateescape"))


def _as_windows_1252(escaped: re.Match[str]) -> str:
    return escaped[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
