"""Queries that are typed at a terminal: with a hint, history and line editing, and compiled beforehand."""

import contextlib
import itertools
import sys
from collections.abc import Iterator

from ..runtime.alarms import spare_interrupts
from ..session.registry import is_shipped
from ..session.warming import warm_up
from .config.config import Config
from .console import Console
from .interrupts import Terminated
from .queries.lines import is_query, what_to_type
from .queries.reading import Query, checked


def prompted_queries(config: Config, console: Console, workers: int) -> Iterator[Query]:
    with contextlib.suppress(ImportError):
        import readline  # noqa: F401  # It gives `input` its editing and history.
    if is_shipped(config.algorithm):
        warm_up(config.algorithm, workers > 1)
    console.note(f"Type {what_to_type(config.algorithm) or '{}'}. Ctrl-C stops a query, and Ctrl-D ends.")
    spare_interrupts.release()
    try:
        for number in itertools.count(1):
            try:
                # `input` edits lines only on the process's own streams. The second leads to standard error.
                with console.cleared(), contextlib.redirect_stdout(sys.__stdout__):
                    line = input("> ")
            except EOFError:
                console.write("\n")
                return
            except KeyboardInterrupt as interrupt:
                if isinstance(interrupt, Terminated):
                    raise
                spare_interrupts.release()
                console.write("\n")
                continue
            if is_query(line):
                yield checked(config, f"standard input, line {number}", line)
    finally:
        spare_interrupts.acquire(blocking=False)
