"""``pine-run --list``: the algorithms and their arguments."""

import inspect
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..api.algorithm import Program
from ..api.arguments import Argument, declared_arguments
from ..errors import InputError
from ..report.outline import Line
from ..report.values import printable, shown
from ..session.registry import find_algorithm, registered


def listing(references: Sequence[str]) -> list[Line]:
    """Describe the algorithms named, or all that are installed."""
    lines: list[Line] = []
    for reference in references or registered():
        try:
            lines += _described(reference, find_algorithm(reference, Path()))
        except InputError as error:
            if references:
                raise
            lines.append([(printable(reference), "bold"), (f"  {printable(str(error))}", "red")])
        lines.append([])
    return lines[:-1]


def _described(reference: str, algorithm: type[Program]) -> Iterator[Line]:
    summary = " ".join(inspect.cleandoc(algorithm.__doc__ or "").split("\n\n")[0].split())
    yield [(printable(reference), "bold"), (f"  {printable(summary)}".rstrip(), "")]
    if algorithm.needs:
        yield [(f"  The graph must be {' and '.join(algorithm.needs)}.", "")]
    arguments = declared_arguments(algorithm)
    for name, argument in arguments.items():
        help = f"{printable(argument._help)} " if argument._help else ""
        yield [
            (f"  {name:{max(map(len, arguments))}}  ", "cyan"),
            (help, ""),
            (f"({_terms(argument)})", "dim"),
        ]


def _terms(argument: Argument[Any]) -> str:
    choices, default = argument._choices, argument._default
    terms = [argument._kind_in_words() if choices is None else " | ".join(map(shown, choices))]
    least, most, unit = argument._minimum, argument._maximum, " of them" * argument._is_list
    if least is not None and most is not None:
        terms.append(f"{shown(least)} to {shown(most)}{unit}")
    elif least is not None or most is not None:
        terms.append(f"at least {shown(least)}{unit}" if most is None else f"at most {shown(most)}{unit}")
    if default is ... or default is None:
        return f"{', '.join(terms)}; {'optional' if default is None else 'required'}"
    return f"{', '.join(terms)}; default {'inf' if default == float('inf') else shown(default)}"
