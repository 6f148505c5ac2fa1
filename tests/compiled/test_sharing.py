"""The cache among installs, users, processors and processes."""

import fcntl
import os
import shutil
from typing import NamedTuple

import numpy as np
import pytest

import pine
from pine.compiled import ahead, entries, folders
from pine.kernels import bind, heap_push

SCRIPT = """
import pine

@pine.kernel(allocates=False)
def double(number):
    return 2 * number

print(double(21), "cached" if double.stats.cache_hits else "compiled")
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    folders.cache_folders.cache_clear()
    yield tmp_path / "cache"
    folders.cache_folders.cache_clear()


def entries_in(folder):
    return sorted(path for path in folder.glob("*/*") if not path.suffix)


def new_kernels():
    """Return kernels that this process has not compiled."""

    @pine.kernel(allocates=False)
    def first(numbers):
        return numbers[0]

    @pine.kernel(allocates=False)
    def last(numbers):
        return numbers[-1]

    return first, last


def test_a_cache_moves_with_its_code_and_serves_each_processor_its_own(processes):
    def run(name, folder, **environment):
        cache = str(processes.folder / folder)
        done = processes.finish(processes.start(SCRIPT, name=name, NUMBA_CACHE_DIR=cache, **environment))
        return done.stdout.strip() or done.stderr

    assert run("built.py", "built") == "42 compiled"
    shutil.move(processes.folder / "built", processes.folder / "moved")
    assert run("moved.py", "moved", NUMBA_CPU_NAME="generic") == "42 compiled"
    assert run("moved.py", "moved") == "42 cached"
    assert len(entries_in(processes.folder / "moved")) == 2


def test_a_cache_that_cannot_be_written_is_read_and_the_next_takes_what_is_new(cache, monkeypatch):
    assert new_kernels()[0](np.arange(3)) == 0
    monkeypatch.setattr(os, "access", lambda path, mode: path != cache)
    folders.cache_folders.cache_clear()
    first, last = new_kernels()
    assert (first(np.arange(3)), last(np.arange(3))) == (0, 2)
    assert (len(first.stats.cache_hits), len(last.stats.cache_hits)) == (1, 0)
    assert len(entries_in(cache)) == len(entries_in(cache.parent / "home/pine")) == 1


@pytest.mark.parametrize(("mode", "is_read"), [(0o755, True), (0o777, False)])
def test_another_users_cache_is_read_only_if_it_was_named_and_is_not_open_to_all(
    cache, monkeypatch, mode, is_read
):
    cache.mkdir()
    cache.chmod(mode)
    monkeypatch.setattr(os, "getuid", lambda: 54321)
    monkeypatch.setattr(folders.tempfile, "tempdir", str(cache.parent))
    assert folders.cache_folders() == ([cache] * is_read, None)


def test_a_damaged_entry_is_replaced_and_an_unused_one_removed(cache):
    new_kernels()[0](np.arange(3))
    (entry,) = entries_in(cache)
    entry.write_bytes(entry.read_bytes()[:100])
    (unused := entry.with_name("earlier")).touch()
    os.utime(unused, (0, 0))
    for hits in (0, 1):
        first, _ = new_kernels()
        assert (first(np.arange(4, 6)), len(first.stats.cache_hits)) == (4, hits)
    assert entries_in(cache) == [entry]


def test_the_order_of_a_named_tuples_fields_is_part_of_a_signature(cache):
    first, _ = new_kernels()
    pairs = [NamedTuple("Pair", [(name, int) for name in names])(1, 2) for names in ("ab", "ba")]
    assert len({first._cache.entry((first.typeof_pyval(pair),)).name for pair in pairs}) == 2


def test_a_process_that_would_wait_compiles_a_bound_kernel_meanwhile(cache, monkeypatch):
    monkeypatch.setattr(ahead, "_foreseen", type(ahead._foreseen)())
    monkeypatch.setattr(ahead, "_handed_out", set())
    first, last = new_kernels()
    numbers = np.arange(3)
    needed, later = bind(first, numbers), bind(last, numbers)
    lock = (cache / first._cache.entry((first.typeof_pyval(numbers),)).name).with_suffix(".lock")
    lock.parent.mkdir()
    with open(lock, "w") as rival:
        fcntl.flock(rival, fcntl.LOCK_EX)
        write = entries.Entry.write
        monkeypatch.setattr(entries.Entry, "write", lambda *given: (write(*given), rival.close()))
        assert needed() == 0
    assert len(last.signatures) == 1 and later() == 2


def test_a_bound_kernel_is_looked_at_no_more_once_it_is_compiled(cache, monkeypatch):
    monkeypatch.setattr(ahead, "_foreseen", type(ahead._foreseen)())
    first, _ = new_kernels()
    calls = [bind(first, np.arange(3)) for _ in range(5)]
    ahead.compile_foreseen()
    assert len(first.signatures) == 1
    ahead.compile_foreseen()
    assert not ahead._foreseen and calls[0]() == 0


def test_a_helper_leaves_the_very_entry_that_the_call_will_look_for(cache, processes):
    arguments = (np.zeros(4), np.zeros(4, np.int32), 0, 1.0, 1)
    signature = tuple(map(heap_push.typeof_pyval, arguments))
    ahead.start_helper(ahead._compile_named, [(heap_push.__module__, "heap_push", signature)])
    processes.wait_for(heap_push._cache.entry(signature).exists)
