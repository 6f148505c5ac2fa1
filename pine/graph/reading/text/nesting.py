"""The limit on nesting, for the parsers that recurse and would overflow their stack."""

import re
from collections.abc import Iterable, Iterator

from ....errors import InputError

MAX_DEPTH = 200
TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"

# Each pattern passes over strings and comments. Its groups open a level, close one, and close all.
_STRING = rb'"(?:[^"\\\n]++|\\.)*+"'
JSON = re.compile(_STRING + rb"|([\[{])|([\]}])")
TRIPLE_TERMS = re.compile(
    rb'(<<)|(>>)|(\.\r?\n)|(?s:""".*?""")|' + _STRING + rb"|'(?:[^'\\\n]++|\\.)*+'|<[^<>\s]*+>|#.*"
)


def within_depth(pieces: Iterable[bytes], marks: re.Pattern[bytes], name: object) -> Iterator[bytes]:
    """Pass on a file's text, having checked that each piece stays within the limit."""
    depth, line = 0, 1
    for piece in pieces:
        may_nest = marks is not TRIPLE_TERMS or depth or b"<<" in piece
        for mark in marks.finditer(piece) if may_nest else ():
            if mark.lastindex:
                depth = (depth + 1, max(depth - 1, 0), 0)[mark.lastindex - 1]
            if depth > MAX_DEPTH:
                line += piece.count(b"\n", 0, mark.start())
                raise InputError(f"{name}, line {line}: {TOO_DEEP}")
        line += piece.count(b"\n")
        yield piece


def is_too_deep(line: bytes) -> bool:
    """Return whether one statement nests its triple terms past the limit."""
    try:
        list(within_depth([line], TRIPLE_TERMS, ""))
    except InputError:
        return True
    return False
