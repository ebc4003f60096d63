"""A hash of all the source that can end up in a module's kernels: its own, and what it imports at any depth.

A package's `__init__.py` counts only where an import can take a name from it. So importing one module of a
package does not bring in everything that the package exports.
"""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_ROOT = Path(__file__).resolve().parent.parent
_PACKAGES = ("curvedgreeks", "engine", "schemas")
# Patterns, because parsing these files would add a tenth to every start. A false match only adds a file.
_COMMENT_OR_CONTINUATION = re.compile(r"#.*|\\\r?\n")
_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +)?import\b *(\([^)]*|.*)", re.MULTILINE)
_NAME = re.compile(r"([\w.]+|\*)(?:\s+as\s+(\w+))?")


@cache
def fingerprint(module: str) -> str:
    """Changes with the module's source, or with that of any module of ours that it depends on."""
    if _path(module) is None:
        raise FileNotFoundError(f"no source of {module} under {_ROOT}")
    found, waiting = {module}, [module]
    while waiting:
        imported = _imported_by(waiting.pop()) - found
        found |= imported
        waiting += imported
    return hashlib.sha256("\0".join(map(_source, sorted(found))).encode()).hexdigest()[:16]


@cache
def _path(module: str) -> Path | None:
    stem = _ROOT.joinpath(*module.split("."))
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


def _is_package(module: str) -> bool:
    path = _path(module)
    return path is not None and path.name == "__init__.py"


@cache
def _source(module: str) -> str:
    path = _path(module)
    return path.read_bytes().decode() if path else ""


@cache
def _imports(module: str) -> list[tuple[str, str, str]]:
    """Each `from origin import name as alias`, with "" for a part that is not written."""
    code = _COMMENT_OR_CONTINUATION.sub("", _source(module))
    return [(origin, *name) for origin, names in _IMPORT.findall(code) for name in _NAME.findall(names)]


@cache
def _imported_by(module: str) -> set[str]:
    package = module if _is_package(module) else module.rpartition(".")[0]
    return {
        provider
        for origin, name, alias in _imports(module)
        for provider in _providers(resolve_name(origin, package), name, alias)
    }


def _providers(origin: str, name: str, alias: str) -> Iterator[str]:
    """Our modules that one imported name gives access to."""
    if (origin or name).partition(".")[0] not in _PACKAGES:
        return
    if not origin:
        yield name
        while not alias and "." in name:  # `import x.y` also gives the names in x
            name = name.rpartition(".")[0]
            yield name
    elif _is_package(origin) and _path(f"{origin}.{name}"):
        yield f"{origin}.{name}"
        if any(name == (renamed or exported) for _, exported, renamed in _imports(origin)):
            yield origin  # a re-export hides the submodule of that name
    else:
        yield origin
