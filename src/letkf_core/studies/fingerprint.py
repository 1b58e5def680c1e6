"""A digest of the code that a job runs, which Snakemake cannot see behind imports."""

import ast
import hashlib
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path


def fingerprint(modules: Iterable[str]) -> str:
    """Covers `modules` and what they import of their own packages and of this library.

    Comments, docstrings and layout do not count.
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
        for imported in imports:
            file = source_file(imported)
            is_installed = file is None or "site-packages" in file.parts
            is_standard = imported.partition(".")[0] in sys.stdlib_module_names
            if imported.partition(".")[0] in followed or not (is_installed or is_standard):
                pending.append(imported)
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()[:16]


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
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = node.body[ast.get_docstring(node) is not None :]
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest(), imports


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
