"""The errors and the warning that PINE raises."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, setting or query is wrong. The message names it and says how to mend it."""


class Damaged(InputError):
    """A store's file is missing, cut short or altered."""


class RunError(RuntimeError):
    """A query failed while it ran. The message holds the worker's traceback, if it has one."""


class PineWarning(UserWarning):
    """Something that the user should know, though the run goes on."""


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
