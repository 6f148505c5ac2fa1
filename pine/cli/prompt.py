"""Queries that are typed at a terminal: with a hint, history and line editing, and compiled beforehand."""

import contextlib
import itertools
import sys
from collections.abc import Iterator

from ..api.arguments import declared_arguments
from ..runtime.alarms import spare_interrupts
from ..session.registry import is_shipped
from ..session.warming import warm_up
from .config.config import Config
from .console import Console
from .interrupts import Terminated
from .queries.lines import is_query, required_arguments
from .queries.reading import Query, checked


def prompted_queries(config: Config, console: Console, workers: int) -> Iterator[Query]:
    with contextlib.suppress(ImportError):
        import readline  # noqa: F401  # It gives `input` its editing and history.
    if is_shipped(config.algorithm):
        warm_up(config.algorithm, workers > 1)
    console.note(_hint(config))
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


def _hint(config: Config) -> str:
    declared, required = declared_arguments(config.algorithm), required_arguments(config.algorithm)
    others = [
        f"{name}={argument._default}"
        for name, argument in declared.items()
        if argument._default not in (None, ...)
    ]
    parts = [" and ".join(required), f"name=value as in {' '.join(others[:2])}" if others else ""]
    what = ", then any ".join(filter(None, parts)) or "{}"
    return f"Type {what}. Ctrl-C stops a query, and Ctrl-D ends."
