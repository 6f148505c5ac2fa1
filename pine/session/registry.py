"""Finds an algorithm by its registered name, ``package.module:Name`` or ``my_file.py:Name``."""

import functools
import hashlib
import importlib
import importlib.util
import os
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from ..errors import InputError, unknown
from ..runtime.ranks.plugin_files import FILE_MODULE_PREFIX, SourceLoader

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from ..api.algorithm import Program

_loaded_files: dict[Path, tuple[bytes, ModuleType]] = {}


@functools.cache
def registered() -> "dict[str, EntryPoint]":
    """Return the entry points of the installed algorithms, in the order of their names."""
    from importlib.metadata import entry_points

    return dict(sorted({point.name: point for point in entry_points(group="pine.algorithms")}.items()))


def find_algorithm(reference: str | type, base: Path | None = None) -> "type[Program]":
    """Return the class that `reference` names. A file or a module is looked for in the folder `base`."""
    found: Any = _resolve(reference, base) if isinstance(reference, str) else reference
    if isinstance(found, _program_class()):
        name = type(found).__name__
        raise InputError(f"pass the class {name}, not an instance: each worker makes its own")
    if not (isinstance(found, type) and issubclass(found, _program_class())):
        raise InputError(f"the algorithm {reference!r} is not a subclass of pine.Subtask or pine.Program")
    return found


def is_shipped(algorithm: type) -> bool:
    """Whether it comes with PINE, and so does no harm when it runs unasked."""
    return algorithm.__module__.partition(".")[0] == "pine_algorithms"


@functools.cache
def _program_class() -> "type[Program]":
    from ..api.algorithm import Program

    return Program


def _resolve(reference: str, base: Path | None) -> Any:
    place, colon, name = reference.rpartition(":")
    if not colon:
        if reference.endswith(".py"):
            raise InputError(f"name the algorithm's class too, as in {reference}:MyAlgorithm")
        if reference not in registered():
            registered.cache_clear()  # It may have been installed since.
            if reference not in registered():
                error = unknown("algorithm", reference, registered())
                if reference.rpartition(".")[2][:1].isupper():  # It looks like a class.
                    raise InputError(f"{error} Name your own as my_file.py:Name or package.module:Name.")
                raise error
        place, _, name = registered()[reference].value.partition(":")
    if place.endswith(".py"):
        module = load_file(((base or Path()) / Path(place).expanduser()).resolve())
    else:
        module = sys.modules.get(place) or _import(place, base if colon else None)
    try:
        return functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise unknown("class", name, classes, place) from None


def _import(name: str, base: Path | None) -> ModuleType:
    if base is not None:
        _search_in(base.resolve())
    try:
        return importlib.import_module(name)
    except Exception as error:
        raise _cannot_load(name, error) from error


def _search_in(folder: Path) -> None:
    # Last, so that a file there named like a library can't stand in for it.
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


def load_file(path: Path) -> ModuleType:
    """Import a Python file, again if it has changed. It may import the files beside it."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"can't read the algorithm's file {path}: {error.strerror}") from None
    if path in _loaded_files and _loaded_files[path][0] == source:
        return _loaded_files[path][1]
    _search_in(path.parent)
    # Named by its path, so that it hides no other module and Numba's cache finds it again.
    name = FILE_MODULE_PREFIX + hashlib.sha256(bytes(path)).hexdigest()[:12]
    loader = SourceLoader(name, str(path))
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        loader.exec_module(module)
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        _loaded_files.pop(path, None)
        raise _cannot_load(str(path), error) from error
    _loaded_files[path] = (source, module)
    return module


def _cannot_load(place: str, error: BaseException) -> InputError:
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.name == "<module>" and not frame.filename.startswith("<")
    ]
    where = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return InputError(f"can't load the algorithm from {place}: {type(error).__name__}: {error}{where}")


def files_of(algorithm: type) -> list[str]:
    """Return an algorithm's own files, and those that were imported from its package or folder."""
    modules = [sys.modules[kind.__module__] for kind in algorithm.__mro__ if kind.__module__ in sys.modules]
    packages = {module.__name__.partition(".")[0] for module in modules} - {
        "pine",
        "pine_algorithms",
        "builtins",
    }
    own = {
        getattr(module, "__file__", None) or ""
        for module in modules
        if module.__name__.partition(".")[0] in packages
    }
    folders = {os.path.dirname(file) for file in own if file}
    return sorted(
        {
            file
            for name, module in list(sys.modules.items())
            if isinstance(
                file := vars(module).get("__file__") if isinstance(module, ModuleType) else None, str
            )
            and os.path.isfile(file)
            and (
                name.partition(".")[0] in packages
                or (os.path.dirname(file) in folders and name != "__main__")
            )
        }
    )
