import os
import subprocess
import sys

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
