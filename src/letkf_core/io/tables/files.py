"""A file's content, unpacked if it is compressed."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

from letkf_core.errors import InputError
from letkf_core.io import text

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\0": lzma.open} | {
    b"BZh%d1AY" % level: bz2.open for level in range(1, 10)
}
_HEAD = 4096
_PIECE = 16_000_000


@dataclass(frozen=True)
class File:
    path: Path
    source: str  # As the user wrote it.
    head: bytes
    unpacked: bytes | None = None

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> "File":
        try:
            with open(path, "rb") as stream:
                if stream.seekable():
                    file = cls(Path(path), str(path), stream.read(_HEAD))
                else:  # A pipe can be read only once.
                    content = _all_of(stream, str(path))
                    file = cls(Path(path), str(path), content[:_HEAD], content)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        with complaints(file.source, "compressed file"):
            inside = _unpack(file)
        return file if inside is None else cls(file.path, file.source, inside[:_HEAD], inside)

    def open(self) -> IO[bytes]:
        return self.path.open("rb") if self.unpacked is None else io.BytesIO(self.unpacked)

    def content(self) -> bytes:
        return text.read_bytes(self.path) if self.unpacked is None else self.unpacked

    def text(self) -> str:
        return text.decoded(self.content(), self.source)


@contextmanager
def complaints(source: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises about a broken file into an error that names the file."""
    try:
        yield
    except (InputError, Warning, MemoryError):
        raise
    except Exception as error:
        cause = getattr(error, "strerror", None) or str(error)[:200] or type(error).__name__
        raise InputError(
            f"cannot read {source}: it is cut off, damaged or no ordinary {kind} ({cause})"
        ) from error


def need_package(package: str, source: str) -> None:
    if find_spec(package) is None:
        raise InputError(f"reading {source} needs {package}; install letkf-core[tables]")


def too_large(source: str) -> InputError:
    return InputError(
        f"{source} unpacks to more than the limit of {text.MAX_BYTES / 1e6:,.0f} MB; split it"
    )


def _unpack(file: File) -> bytes | None:
    for signature, opener in _STREAMS.items():
        if file.head.startswith(signature):
            with file.open() as packed, opener(packed) as stream:
                return _all_of(stream, file.source)
    if not file.head.startswith(b"PK\x03\x04"):
        return None
    with file.open() as packed, zipfile.ZipFile(packed) as archive:
        if sum(member.file_size for member in archive.infolist()) > text.MAX_BYTES:
            raise too_large(file.source)
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if "[Content_Types].xml" in names:  # A workbook is a zip archive too.
            return None
        if "mimetype" in names:
            raise InputError(f"{file.source} is an OpenDocument file; save it as .xlsx or .csv")
        if len(names) != 1:
            raise InputError(f"{file.source} is a zip archive of {len(names)} files; unpack it")
        return archive.read(names[0])


def _all_of(stream: IO[bytes], source: str) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(_PIECE):
        if content.tell() + len(piece) > text.MAX_BYTES:
            raise too_large(source)
        content.write(piece)
    return content.getvalue()
