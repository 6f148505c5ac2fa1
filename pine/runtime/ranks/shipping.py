"""Gets an algorithm's class to the ranks: by name if they can import it, and otherwise by value."""

import importlib
import importlib.util
import io
import linecache
import marshal
import pickle
import sys
import types
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from typing import Any, NamedTuple

import cloudpickle

from ...errors import InputError
from .plugin_files import FILE_MODULE_PREFIX, SourceLoader

_SLOTS = 32
"""The ranks hold this many classes, so that redefining one in a loop does not fill their memory."""

_MAIN = {"__main__", "__mp_main__"}
"""A script's module, and its name in a child of `multiprocessing`."""

Location = tuple[str | None, list[str] | None]
"""A module's file, and its folders if it is a package."""


class Shipment(NamedTuple):
    pickled: bytes
    search_path: list[str]
    locations: dict[str, Location]
    reloaded: list[str]
    """Modules that the caller has loaded again since it last shipped something of theirs."""
    sources: dict[str, list[str]]
    """The lines of notebook cells, for tracebacks."""


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes where what it pickles came from."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self.files: set[str] = set()
        if getattr(sys.modules.get("__mp_main__"), "__name__", "") == "__mp_main__":
            cloudpickle.register_pickle_by_value(sys.modules["__mp_main__"])

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, type | types.FunctionType):
            self.modules.add(value.__module__)
        elif isinstance(value, types.CodeType):
            # Cloudpickle may drop the file's name, which tracebacks need. Version 2's bytes never vary.
            self.files.add(value.co_filename)
            return marshal.loads, (marshal.dumps(value, 2),)
        elif type(value).__module__.startswith(("numba.", "pine.compiled.")) and hasattr(value, "py_func"):
            # Numba pickles every kernel by value and without its cache, which would compile it again.
            home, name = value.__module__, value.__qualname__
            if home not in _MAIN and getattr(sys.modules.get(home), name, None) is value:
                self.modules.add(home)
                return name
            from ...compiled.kernel import recipe

            if steps := recipe(value):
                return steps
        return super().reducer_override(value)


class _Shipped(NamedTuple):
    slot: int
    pickled: bytes | None
    """None if it went by name, and so can't change."""


class Shipper:
    """The caller's account of what one set of ranks holds."""

    def __init__(self) -> None:
        self._shipped: dict[type, _Shipped] = {}
        self._specs: dict[str, ModuleSpec] = {}

    def prepare(self, algorithm: type) -> tuple[int, Shipment | None]:
        """Return the class's slot on the ranks, and what they lack to run it as it is now."""
        known = self._shipped.get(algorithm)
        if known and known.pickled is None:
            return known.slot, None
        # Pickled every time: a notebook may have changed a function or a constant that the class uses.
        packer = Packer(file := io.BytesIO())
        try:
            packer.dump(algorithm)
        except Exception as error:
            raise InputError(
                f"{algorithm.__name__} can't be sent to the workers, because of something that it refers to: "
                f"{error}. Move it to a file of its own, and run it as my_file.py:{algorithm.__name__}."
            ) from error
        pickled = file.getvalue()
        if known and known.pickled == pickled:
            return known.slot, None
        slot = known.slot if known else self._free_slot()
        self._shipped[algorithm] = _Shipped(slot, None if _is_importable(algorithm) else pickled)
        specs = _specs_of(packer.modules)
        reloaded = [name for name, spec in specs.items() if self._specs.get(name, spec) is not spec]
        self._specs |= specs
        locations = {name: _location(spec) for name, spec in specs.items()}
        return slot, Shipment(pickled, list(sys.path), locations, reloaded, _cells(packer.files))

    def doubt(self, algorithm: type) -> None:
        """Send the class again next time, as the ranks may not have been able to load it."""
        if known := self._shipped.get(algorithm):
            self._shipped[algorithm] = known._replace(pickled=b"")

    def _free_slot(self) -> int:
        if len(self._shipped) < _SLOTS:
            return len(self._shipped)
        return self._shipped.pop(next(iter(self._shipped))).slot


def _is_importable(algorithm: type) -> bool:
    home = None if algorithm.__module__ in _MAIN else sys.modules.get(algorithm.__module__)
    by_value = algorithm.__module__ in cloudpickle.list_registry_pickle_by_value()
    return getattr(home, algorithm.__qualname__, None) is algorithm and not by_value


def _specs_of(modules: set[str]) -> dict[str, ModuleSpec]:
    """Return how these modules and their packages were loaded, where that was from Python source."""
    specs = {}
    for name in filter(None, modules - _MAIN):
        while name and name.partition(".")[0] not in sys.stdlib_module_names:
            spec = getattr(sys.modules.get(name), "__spec__", None) or _NO_SOURCE
            if spec.origin is None or spec.origin.endswith(".py"):
                specs[name] = spec
            name = name.rpartition(".")[0]
    return specs


_NO_SOURCE = ModuleSpec("", None)


def _location(spec: ModuleSpec) -> Location:
    folders = spec.submodule_search_locations
    return spec.origin, None if folders is None else list(folders)


def _cells(files: set[str]) -> dict[str, list[str]]:
    entries: dict[str, Any] = {file: linecache.cache.get(file, ()) for file in files}
    return {file: entry[2] for file, entry in entries.items() if len(entry) == 4 and entry[1] is None}


class _CallersModules:
    """Imports a module from where the caller did, which need not be on the search path."""

    def __init__(self) -> None:
        self.locations: dict[str, Location] = {}

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if name not in self.locations:
            return None
        file, folders = self.locations[name]
        if file is None:
            spec = ModuleSpec(name, None)
            spec.submodule_search_locations = folders or []
            return spec
        loader = SourceLoader(name, file) if name.startswith(FILE_MODULE_PREFIX) else None
        return importlib.util.spec_from_file_location(
            name, file, loader=loader, submodule_search_locations=folders
        )


_finder = _CallersModules()


def unpack_algorithm(shipment: Shipment) -> Any:
    """Return the class, on a rank."""
    if _finder not in sys.meta_path:
        sys.meta_path.insert(0, _finder)
    _finder.locations |= shipment.locations
    sys.path[:] = dict.fromkeys([*shipment.search_path, *sys.path])
    importlib.invalidate_caches()
    for name in shipment.reloaded:
        sys.modules.pop(name, None)
    for file, lines in shipment.sources.items():
        linecache.cache[file] = (0, None, lines, file)
    return pickle.loads(shipment.pickled)
