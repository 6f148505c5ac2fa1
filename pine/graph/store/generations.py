"""The store: a graph's fragments and indexes on disk. docs/store.md gives the format.

Nothing in a store is changed in place. A *generation* is one graph, and holds a *layout* for each
partition that was asked for. Each is written out of sight and then shown by one rename.
"""

import contextlib
import fcntl
import hashlib
import os
import re
import secrets
import shutil
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from ... import progress
from ...errors import Damaged, InputError, PineWarning
from ..arrays import Array
from ..building.peers import Peers, on_each, on_first
from ..facts import Facts
from ..fragment import Fragment
from ..words.rules import WordRules
from .arrayfile import map_arrays, write_arrays
from .first_format import find_in_relations
from .manifest import FORMAT_VERSION, GENERATION, WRITER_LOCK, Manifest, read_manifest, write_manifest

_READER_LOCK = "readers.lock"
_LATER_FACTS = (
    *WordRules._fields,
    *("keeps_parallel", "row_weights", "vertex_attributes", "edge_attributes"),
    *("adds_repeats", "lost_repeats"),
)
_LAYOUT = re.compile(r"[a-z0-9-]+-([1-9][0-9]*)")


def layout_name(partition: str, workers: int) -> str:
    return "whole-1" if workers == 1 else f"{partition}-{workers}"


def workers_of(layout: str) -> int:
    return int(layout.rpartition("-")[2])


class Generation:
    """One graph in a store. While this object lives, no job that replaces the graph removes its files."""

    def __init__(self, store: Path, name: str) -> None:
        self.store = store
        self.name = name
        self.path = store / name
        self.announced = False  # Whether the user has been told what the graph is.
        with contextlib.suppress(OSError):  # Some cluster file systems have no locks.
            descriptor = os.open(self.path / _READER_LOCK, os.O_RDONLY)
            weakref.finalize(self, os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_SH)

    @cached_property
    def version(self) -> int:
        """What is added to an earlier release's store is in its format, so that it can still read it."""
        with contextlib.suppress(InputError):
            if (manifest := read_manifest(self.store)) and manifest.generation == self.name:
                return manifest.format_version
        return FORMAT_VERSION

    def layouts(self) -> list[str]:
        """Return the layouts that are complete, those of the fewest workers first."""
        names = [path.name for path in self.path.glob("*") if _LAYOUT.fullmatch(path.name)]
        if not names:
            raise Damaged(
                f"The store is damaged, or is not on a file system that every worker shares: {self.path} "
                "is missing or empty."
            )
        return sorted(names, key=lambda name: (workers_of(name), name))

    def open(self, layout: str, worker: int) -> Fragment:
        """Map one fragment, and no other."""
        path = self.path / layout / f"{worker}.arrays"
        arrays, about = map_arrays(path)
        if about.get("place") != [self.name, layout, worker]:
            raise Damaged(f"The store is damaged: {path} belongs elsewhere.")
        fragment = Fragment(worker, Facts(**about["graph"]), about["partition"], arrays)
        fragment._shelf = _Shelf(self, layout, worker)
        return fragment

    def add(self, layout: str, fragments: Sequence[Fragment], peers: Peers, replace: bool = False) -> bool:
        """Keep another layout, of which each rank gives its fragments. Tell whether that could be done."""
        if not on_first(peers, lambda: os.access(self.path, os.W_OK)):
            return False
        try:
            with writing(self.store, peers):
                if replace or not on_first(peers, (self.path / layout).exists):
                    self._write(layout, fragments, peers, durable=True)
                    for fragment in fragments:
                        fragment._shelf = _Shelf(self, layout, fragment.worker)
        except InputError as error:
            if peers.rank == 0:
                warnings.warn(f"{error} This partition is not kept.", PineWarning, stacklevel=2)
            return False
        return True

    def _write(self, layout: str, fragments: Sequence[Fragment], peers: Peers, durable: bool) -> None:
        # Without locks nobody may remove what a killed job left, so each job has a name of its own.
        partial = self.path / f"{layout}.{on_first(peers, lambda: secrets.token_hex(4))}.partial"

        def write_mine() -> None:
            for fragment in fragments:
                place = [self.name, layout, fragment.worker]
                facts = {k: v for k, v in asdict(fragment._facts).items() if v or k not in _LATER_FACTS}
                about = {"place": place, "graph": facts, "partition": fragment._partition}
                write_arrays(
                    partial / f"{fragment.worker}.arrays", fragment._arrays, about, durable, self.version
                )
                shelved = fragment._shelf.fetch_all() if fragment._shelf else {}
                for name, arrays in (shelved | fragment._indexes).items():
                    path = partial / _index_file(fragment.worker, name)
                    write_arrays(path, arrays, {"place": place, "index": name}, durable, self.version)

        def show() -> None:
            _sync(partial)
            shutil.rmtree(self.path / layout, ignore_errors=True)  # Only a damaged one is ever there.
            partial.rename(self.path / layout)
            _sync(self.path)

        with progress.stage(f"Writing {self.store.name}"):
            on_first(peers, _checked(partial.mkdir, self.store, peers))
            on_each(peers, _checked(write_mine, self.store, peers))
            on_first(peers, _checked(show, self.store, peers))


def write_generation(
    store: Path,
    layout: str,
    fragments: Sequence[Fragment],
    peers: Peers,
    settings: str = "",
    durable: bool = True,
    sources: Mapping[str, str] | None = None,
) -> Generation:
    """Make a graph the store's current one. Call it inside `writing`."""

    def begin() -> str:
        name = f"graph-{secrets.token_hex(8)}"
        (store / name).mkdir()
        (store / name / _READER_LOCK).touch()
        return name

    def finish() -> None:
        write_manifest(
            store, Manifest(generation.name, fragments[0]._facts.fingerprint, settings, sources or {})
        )
        _sync(store)

    generation = Generation(store, on_first(peers, _checked(begin, store, peers)))
    try:
        generation._write(layout, fragments, peers, durable)
        on_first(peers, _checked(finish, store, peers))
    except InputError:
        shutil.rmtree(generation.path, ignore_errors=True)
        raise
    return generation


@contextlib.contextmanager
def writing(store: Path, peers: Peers) -> Iterator[None]:
    """Be the one job that writes a store, and clear away what is left of older and killed ones."""

    def enter() -> None:
        with contextlib.suppress(Damaged):
            read_manifest(store)  # Refuses a folder that is not a store, and a newer store.
        is_new = not store.exists()
        store.mkdir(parents=True, exist_ok=True)
        lock = held.enter_context((store / WRITER_LOCK).open("a"))
        try:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                with progress.stage(f"Waiting for another job that is writing {store.name}"):
                    fcntl.flock(lock, fcntl.LOCK_EX)
        except OSError:
            return  # This file system has no locks, so what looks left over may be another job's.
        if os.fstat(lock.fileno()).st_nlink == 0:  # The job before took the folder back.
            return enter()
        if is_new:
            held.callback(_remove_if_unused, store)
        _sweep(store)
        held.callback(_sweep, store)

    with contextlib.ExitStack() as held:
        on_first(peers, _checked(enter, store, peers))
        yield


def _remove_if_unused(store: Path) -> None:
    """Take back the folder of a store that came to nothing, as when its sources were refused."""
    with contextlib.suppress(OSError):
        if os.listdir(store) == [WRITER_LOCK]:
            (store / WRITER_LOCK).unlink()
            store.rmdir()


def _sweep(store: Path) -> None:
    try:
        manifest = read_manifest(store)
    except InputError:
        return
    for path in store.glob("graph-*"):
        if not GENERATION.fullmatch(path.name):
            continue
        for partial in path.glob("*.partial"):
            shutil.rmtree(partial, ignore_errors=True)
        with contextlib.suppress(OSError), open(path / _READER_LOCK, "a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if manifest is None or path.name != manifest.generation:
                shutil.rmtree(path, ignore_errors=True)
            for partial in path.glob("*/*.partial"):
                partial.unlink()


def _checked(step: Callable[[], Any], store: Path, peers: Peers) -> Callable[[], Any]:
    """Wrap a step of writing, so that a full or read-only disk is an `InputError`."""

    def checked() -> Any:
        try:
            return step()
        except OSError as error:
            unseen = peers.rank > 0 and isinstance(error, FileNotFoundError)
            hint = " It must be on a file system that every worker shares." if unseen else ""
            raise InputError(f"{store}: the store cannot be written: {error.strerror}.{hint}") from None

    return checked


def _sync(folder: Path) -> None:
    """Put a folder's entries on the disk, where its file system can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _index_file(worker: int, name: str) -> str:
    readable = re.sub("[^a-z0-9]+", "-", name.lower())[:40]
    return f"{worker}.{readable}-{hashlib.sha256(name.encode()).hexdigest()[:12]}.arrays"


class _Shelf:
    """Keeps one fragment's indexes beside it."""

    def __init__(self, generation: Generation, layout: str, worker: int) -> None:
        self._generation = generation
        self._folder = generation.path / layout
        self._worker = worker
        self._place = [generation.name, layout, worker]

    def obtain(self, name: str, build: Callable[[], dict[str, Array]]) -> dict[str, Array]:
        """Map an index. Of the processes that lack it one builds it, so that they all share one copy."""
        path = self._folder / _index_file(self._worker, name)
        if (was_there := path.exists()) and (arrays := self.fetch(name)) is not None:
            return arrays
        with contextlib.ExitStack() as held:
            with contextlib.suppress(OSError):  # A store may be read-only, or have no locks.
                fcntl.flock(held.enter_context(path.with_suffix(".lock").open("a")), fcntl.LOCK_EX)
                held.callback(path.with_suffix(".lock").unlink, missing_ok=True)
            if not was_there and (arrays := self.fetch(name)) is not None:
                return arrays
            arrays = build()
            return (self._keep(name, arrays) and self.fetch(name)) or arrays

    def fetch(self, name: str) -> dict[str, Array] | None:
        path = self._folder / _index_file(self._worker, name)
        return self._open(path).get(name) if path.exists() else None

    def fetch_all(self) -> dict[str, dict[str, Array]]:
        paths = self._folder.glob(f"{self._worker}.*.arrays")
        return {name: arrays for path in paths for name, arrays in self._open(path).items()}

    def _open(self, path: Path) -> dict[str, dict[str, Array]]:
        try:
            arrays, about = map_arrays(path)
        except InputError as error:
            warnings.warn(f"{error} The index is built again.", PineWarning, stacklevel=2)
            return {}
        return {about["index"]: arrays} if about.get("place") == self._place and "index" in about else {}

    def find_in_relations(self, fragment: Fragment) -> Array:
        return find_in_relations(fragment, lambda worker: self._generation.open(self._folder.name, worker))

    def is_writable(self) -> bool:
        return os.access(self._folder, os.W_OK)

    def _keep(self, name: str, arrays: Mapping[str, Array]) -> bool:
        if not self.is_writable():
            return False
        partial = self._folder / f"{secrets.token_hex(8)}.partial"
        try:
            # Not synced: the checksums catch a file that a crash cut short, and it is built again.
            about = {"place": self._place, "index": name}
            write_arrays(partial, arrays, about, durable=False, version=self._generation.version)
            partial.replace(self._folder / _index_file(self._worker, name))
        except OSError as error:
            with contextlib.suppress(OSError):
                partial.unlink()
            message = f"{self._generation.store}: index {name!r} is not kept: {error.strerror}."
            warnings.warn(message, PineWarning, stacklevel=2)
            return False
        return True
