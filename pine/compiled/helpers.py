"""Processes that fill the cache for this one, and end with it. Nothing depends on their finishing."""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

MOST_HELPERS = 3
"""Each takes two seconds and 200 MB before it is of use."""


def start_helper(task: Callable[..., None], *arguments: Any) -> None:
    """Call a module's function in a new process."""
    # Only the package's folder joins the search path, and last: the caller's may shadow a library.
    package = str(Path(__file__).parents[2])
    start = f"import sys; sys.path.append({package!r}); from {__name__} import _serve; _serve()"
    with contextlib.suppress(OSError, pickle.PicklingError, AttributeError):
        request = pickle.dumps((task, arguments))
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", start],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            process_group=0,
        )
        threading.Thread(target=_attend, args=(process, request), daemon=True).start()


def _attend(process: "subprocess.Popen[bytes]", request: bytes) -> None:
    assert process.stdin is not None
    with contextlib.suppress(OSError), process:
        process.stdin.write(request)
        process.stdin.flush()
        process.wait()


def _serve() -> None:
    gc.set_threshold(100_000)
    task, arguments = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_caller, daemon=True).start()
    try:
        task(*arguments)
    finally:
        os._exit(0)


def _end_with_caller() -> None:
    os.read(0, 1)  # Returns when the pipe closes, which the kernel sees to however the caller dies.
    os._exit(0)
