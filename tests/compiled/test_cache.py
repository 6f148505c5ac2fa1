import os
import subprocess
import sys

import pytest

import pine
from pine.compiled.staleness import Stamp, Unhashable

CALLEE = """
import pine

@pine.kernel(allocates=False)
def add(numbers, place):
    print("adding at", place)
    numbers[place] += {amount}
    if place > 1:
        raise ValueError("too far")
"""

CALLER = """
import numpy as np
import pine
from callee import add

@pine.kernel(allocates=False)
def twice(numbers, place):
    add(numbers, 0)
    add(numbers, place)

numbers = np.zeros(3, np.int64)
twice(numbers, 1)
try:
    twice(numbers, 2)
except ValueError as error:
    print(error, numbers.tolist(), "cached" if twice.stats.cache_hits else "compiled")
"""


def test_a_kernel_comes_from_the_cache_until_its_callee_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for amount, ending in [(1, "[2, 1, 1] compiled"), (1, "[2, 1, 1] cached"), (10, "[20, 10, 10] compiled")]:
        (tmp_path / "callee.py").write_text(CALLEE.format(amount=amount))
        command = [sys.executable, tmp_path / "caller.py"]
        run = subprocess.run(
            command, env=environment, capture_output=True, text=True, timeout=300, check=True
        )
        printed = [f"adding at {place}" for place in (0, 1, 0, 2)]
        assert run.stdout.splitlines() == [*printed, f"too far {ending}"]


USED = {
    "constant": "import package.inner\npackage.inner.VALUE = {n}",
    "dtype": "KIND = np.dtype([np.int8, np.int16][{n} - 1]).type",
    "enum": "class Step(enum.IntEnum):\n    SIZE = {n}",
    "jitable": "@numba.extending.register_jitable\ndef helper():\n    return LEVEL",
    "vectorize": "@numba.vectorize\ndef scaled(x):\n    return x * LEVEL",
    "default": "@numba.njit\ndef defaulted(x=LEVEL):\n    return x",
    "array": "TABLE = np.zeros(2, np.int8).view([np.int16, np.int8][{n} - 1])",
}
USES = {
    "constant": "package.inner.VALUE",
    "dtype": "1 + (used.KIND(257) == 257)",
    "enum": "used.Step.SIZE.value",
    "jitable": "used.helper()",
    "vectorize": "used.scaled(1)",
    "default": "used.defaulted()",
    "array": "len(used.TABLE)",
}


def run_script(path, *arguments):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(path.parent / "cache")}
    command = [sys.executable, path, *arguments]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    return run.stdout.split()


def test_a_change_to_anything_that_a_kernel_uses_is_noticed(tmp_path):
    (tmp_path / "package").mkdir()
    (tmp_path / "package/inner.py").write_text("")
    # The level comes from outside, so that no file's text gives a change away.
    opening = "import enum, sys, numba, numba.extending, numpy as np\nLEVEL = int(sys.argv[1])\n"
    (tmp_path / "used.py").write_text(opening + "\n".join(USED.values()).format(n="LEVEL"))
    kernels = "".join(
        f"@pine.kernel\ndef of_{name}():\n    return {use}\n"
        f"print(of_{name}(), len(of_{name}.stats.cache_hits))\n"
        for name, use in USES.items()
    )
    (script := tmp_path / "script.py").write_text(f"import pine, package.inner, used\n{kernels}")
    assert run_script(script, "1") == ["1", "0"] * len(USES)
    assert run_script(script, "2") == ["2", "0"] * len(USES)
    assert run_script(script, "2") == ["2", "1"] * len(USES)


def test_what_cannot_be_hashed_is_not_cached():
    class Options:
        level = 1

    def uses():
        return Options.level

    with pytest.raises(Unhashable):
        Stamp(uses, b"")


FACTORY = """
import sys
import pine

def make(amount, inner=None):
    @pine.kernel
    def step(x):
        return x + amount
    @pine.kernel
    def outer(x):
        return inner(x) + amount
    return outer if inner else step

@pine.kernel(allocates=False)
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)

@pine.kernel(allocates=False)
def doubled(n):
    return 2 * factorial(n)

for amount in map(int, sys.argv[1:]):
    kernel = make(amount)
    print(kernel(0), len(kernel.stats.cache_hits))
print(make(100, make(10, make(5)))(0), doubled(4), factorial(3))
"""


def test_kernels_of_one_factory_and_recursive_kernels(tmp_path):
    (script := tmp_path / "script.py").write_text(FACTORY)
    ending = ["115", "48", "6"]
    assert run_script(script, "1") == ["1", "0", *ending]
    assert run_script(script, "2") == ["2", "0", *ending]
    assert run_script(script, "1", "2") == ["1", "1", "2", "1", *ending]


@pine.kernel(allocates=False)
def is_even(n):
    return True if n == 0 else is_odd(n - 1)


@pine.kernel(allocates=False)
def is_odd(n):
    return False if n == 0 else is_even(n - 1)


def test_lean_kernels_that_call_each_other_are_explained():
    with pytest.raises(TypeError, match="call each other in a circle"):
        is_even(4)
