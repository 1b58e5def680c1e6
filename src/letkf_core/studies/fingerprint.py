"""A digest of the code that a job runs, which Snakemake cannot see behind imports."""

import ast
import hashlib
import sys
import sysconfig
from collections.abc import Collection, Iterable
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


def fingerprint(modules: Iterable[str], without: Collection[tuple[str, str]] = ()) -> str:
    """Covers `modules`, and what they import of their own packages, this library and users' code.

    Importing a module runs the `__init__.py` of the packages above it, so those count too.
    Comments, docstrings, layout and the version of Python do not. `without` lists imports that
    are not followed, each as the module that imports and the one that is imported.
    """
    pending = list(modules)
    followed = {"letkf_core", *(name.partition(".")[0] for name in pending)}
    digests: dict[str, str] = {}
    while pending:
        name = pending.pop()
        path = source_file(name)
        if name in digests or path is None:
            continue
        digests[name], imports = _read(path, name, path.read_bytes())
        pending += [name.rsplit(".", n + 1)[0] for n in range(name.count("."))]
        if name == "letkf_core":  # It imports nothing until a name is asked for; see `_home`.
            continue
        for imported in imports:
            if (name, imported) in without:
                continue
            if imported == "letkf_core":
                pending.append("letkf_core._public")
            elif imported.partition(".")[0] in followed or not _is_installed(imported):
                pending.append(imported)
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()[:16]


def _is_installed(module: str) -> bool:
    file = source_file(module)
    if file is None or {"site-packages", "dist-packages"} & set(file.parts):
        return True
    return file.is_relative_to(_STANDARD_LIBRARY)


def source_file(module: str) -> Path | None:
    """Where a module is, found without importing it."""
    return _source_file(module, tuple(sys.path))


@cache
def _source_file(module: str, search: tuple[str, ...]) -> Path | None:
    if module.partition(".")[0] == "letkf_core":
        search = (str(Path(__file__).parents[2]),)
    for folder in search:
        base = Path(folder, *module.split("."))
        for path in (base / "__init__.py", base.with_name(base.name + ".py")):
            if path.is_file():
                return path
    return None


@cache
def _read(path: Path, module: str, source: bytes) -> tuple[str, list[str]]:
    tree = ast.parse(source, str(path))
    package = module.split(".") if path.name == "__init__.py" else module.split(".")[:-1]
    imports: list[str] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parent = package[: len(package) + 1 - node.level] if node.level else []
            origin = ".".join([*parent, *([node.module] if node.module else [])])
            for alias in node.names:
                imports.append(_home(origin, alias.name))
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef):
            node.body = node.body[ast.get_docstring(node) is not None :]
    return hashlib.sha256(ascii(_plain(tree)).encode()).hexdigest(), imports


def _plain(node: Any) -> Any:
    """The tree in a form that every Python agrees on, which that of `ast.dump` is not."""
    if isinstance(node, list):
        return [_plain(item) for item in node]
    if not isinstance(node, ast.AST):
        return node
    if isinstance(node, ast.JoinedStr):  # Versions cut an f-string's text into different pieces.
        parts: list[Any] = []
        for is_text, run in groupby(node.values, lambda part: isinstance(part, ast.Constant)):
            pieces: list[Any] = list(run)
            parts += ["".join(piece.value for piece in pieces)] if is_text else _plain(pieces)
        return "JoinedStr", [part for part in parts if part]
    # A field that a later version adds is empty in code that an earlier one can read.
    fields = sorted(field for field in ast.iter_fields(node) if field[1] not in (None, []))
    return type(node).__name__, {key: _plain(value) for key, value in fields if key != "kind"}


def _home(origin: str, name: str) -> str:
    """The module that `from origin import name` depends on."""
    if _is_submodule(origin, name):
        return f"{origin}.{name}"
    if origin == "letkf_core":  # Otherwise a model that imports `Grid` would depend on the kernel.
        for node in ast.parse((Path(__file__).parents[1] / "_public.py").read_bytes()).body:
            if isinstance(node, ast.ImportFrom) and name in {alias.name for alias in node.names}:
                return str(node.module)
    return origin


def _is_submodule(package: str, name: str) -> bool:
    path = source_file(f"{package}.{name}")
    # On a file system that ignores case, `LETKF` would otherwise find letkf.py.
    return path is not None and name in {entry.stem for entry in _folder_of(path).iterdir()}


def _folder_of(path: Path) -> Path:
    return path.parents[1] if path.name == "__init__.py" else path.parent
