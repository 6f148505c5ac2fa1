"""Finds the words of a text that a phrase matched, to mark them."""

import os
import re
from collections.abc import Iterator, Sequence

from ...graph.words.tokens import is_unspaced, split_words
from .markup import tag

_WORD = re.compile(r"(?:[^\W_]|[\u0300-\u036f\u0900-\u0963])+")
_SHORTEST_STEM, _LONGEST_ENDING = 3, 3


def marked(text: str, phrases: Sequence[str], element: str = "mark") -> Iterator[str]:
    """Yield the pieces of a text that is known to match `phrases`, with their words inside an `element`."""
    end = 0
    for start, stop in sorted(set(_spans(text, phrases))):
        if start >= end:
            yield from (text[end:start], tag(element, text[start:stop], class_="matched"))
            end = stop
    yield text[end:]


def _spans(text: str, phrases: Sequence[str]) -> Iterator[tuple[int, int]]:
    words = (
        [(found.span(), "".join(split_words(found[0]))) for found in _WORD.finditer(text)] if phrases else []
    )
    for wanted in split_words(" ".join(phrases)):
        spans = [span for span, word in words if word == wanted]
        # Failing that it is a plural, a stem, or a part of an id or of a script without spaces.
        spans = spans or [span for span, word in words if _is_inflected(word, wanted)]
        if not spans and (len(wanted) >= _SHORTEST_STEM or is_unspaced(wanted)):
            spans = [found.span() for found in re.finditer(re.escape(wanted), text, re.IGNORECASE)]
        yield from spans


def _is_inflected(one: str, other: str) -> bool:
    shared = len(os.path.commonprefix([one, other]))  # noqa: RUF071  # These are no paths.
    return not is_unspaced(other) and shared >= max(
        _SHORTEST_STEM, min(len(one), len(other)) - _LONGEST_ENDING
    )
