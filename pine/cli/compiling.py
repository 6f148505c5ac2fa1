"""``pine-run --compile``, and compiling while a large graph is read."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import progress
from ..compiled.folders import cache_folders
from ..compiled.helpers import start_helper
from ..cores import usable_cores
from ..errors import InputError
from ..graph.keys import Sources
from ..runtime.ranks.world import own_place
from ..session.registry import find_algorithm, is_shipped, registered
from .config.config import Config
from .console import Console
from .status import Tally

_LARGE_BYTES = 8 << 20
"""Less is read before another process has started."""


def compile_ahead(references: Sequence[str], console: Console) -> int:
    """Fill the cache for these algorithms, or for all that are installed."""
    from ..session import warming

    folder, named = cache_folders().to_write, os.environ.get("NUMBA_CACHE_DIR")
    if folder is None or (named and folder != Path(named).absolute()):
        raise InputError(
            f"--compile: {named or 'the cache'} is not a folder that this user owns and can write. "
            "Name one in NUMBA_CACHE_DIR"
        )
    tally, algorithms = Tally(), {}

    @contextlib.contextmanager
    def going_on() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            tally.fail(is_input=True)
            console.error(str(error))

    for reference in references or registered():
        with contextlib.nullcontext() if references else going_on():
            algorithms[reference] = find_algorithm(reference, Path())
    warming.compile_on_idle_cores(list(algorithms.values()))
    for reference, algorithm in algorithms.items():
        with going_on(), progress.stage(f"Compiling {reference}"):
            warming.compile_fully(algorithm)
            console.note(f"Compiled {reference}.")
    with progress.stage("Compiling the readers"):
        warming.compile_loading()
    console.note(f"The kernels are in {folder}.")
    return tally.status


@contextlib.contextmanager
def compiling_meanwhile(config: Config) -> Iterator[None]:
    """In an algorithm's first run on large files, have another core compile it while they are read."""
    mark = _mark_of_a_run(config) if _could_overlap(config) else None
    if mark and not any((folder / mark).exists() for folder in cache_folders().to_read):
        from ..session.warming import warm_up

        start_helper(warm_up, config.algorithm, config.session.get("workers", 1) > 1)
    yield
    if mark and (folder := cache_folders().to_write):
        with contextlib.suppress(OSError):
            (folder / mark).touch()


def _could_overlap(config: Config) -> bool:
    if not is_shipped(config.algorithm) or usable_cores() < 2 or own_place():
        return False
    size = sum(path.stat().st_size for path in Sources(config.graph).files)
    return size >= _LARGE_BYTES and cache_folders().to_write is not None


def _mark_of_a_run(config: Config) -> str:
    """Only a hint that the kernels are there. Each is checked when it is loaded."""
    home = Path(sys.modules[config.algorithm.__module__].__file__ or "").parent
    sources = b"".join(path.read_bytes() for path in sorted(home.rglob("*.py")))
    return f"ran-{home.name}-{hashlib.sha256(sources + sys.version.encode()).hexdigest()[:16]}"
