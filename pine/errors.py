"""The errors and the warning that PINE raises."""

import difflib
from collections.abc import Iterable
from typing import Self

from . import hints


class InputError(ValueError):
    """A file, setting or query is wrong. The message names it and says how to mend it."""


class Damaged(InputError):
    """A store's file is missing, cut short or altered."""


class RunError(RuntimeError):
    """A query failed while it ran. The message holds the worker's traceback, if it has one."""


class PineWarning(UserWarning):
    """Something that the user should know, though the run goes on.

    One that is raised during a query is among its answer's hints as well.
    """

    def __new__(cls, *arguments: object, **keywords: object) -> Self:
        # Python makes a warning before it asks the filters, so here none is missed for being a repeat.
        warning = super().__new__(cls, *arguments)
        hints.add(warning)
        return warning


def unknown(kind: str, name: object, known: Iterable[str], where: str = "") -> InputError:
    """Return the error for a name that is not among `known`, with the nearest one that is."""
    choices = sorted(known)
    folded = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), folded, n=1)
    if nearest:
        hint = f"Did you mean {folded[nearest[0]]!r}?"
    else:
        hint = f"Choose from: {', '.join(choices)}." if choices else "It takes none."
    return InputError(f"{where}{': ' if where else ''}unknown {kind} {name!r}. {hint}")
