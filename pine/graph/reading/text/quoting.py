"""Where the quoted fields of delimited text are.

A field is quoted when a double quote opens it and another closes it. Any other quote is plain text,
as in ``12" single`` or ``"Weird Al" Yankovic``.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_NONE = np.empty(0, np.int64)


class Quotes(NamedTuple):
    opens: NDArray[np.int64] = _NONE
    closes: NDArray[np.int64] = _NONE
    strays: NDArray[np.int64] = _NONE  # quotes that start a field but do not enclose it
    pending: int | None = None  # the stray that text after the end may yet close

    def outside(self, positions: NDArray[np.int64]) -> NDArray[np.int64]:
        """Keep the positions that lie in no quoted field."""
        if not len(self.opens):
            return positions
        opened, closed = np.searchsorted(self.opens, positions), np.searchsorted(self.closes, positions)
        return np.compress(opened == closed, positions)


def find_quotes(data: bytes, delimiter: str) -> Quotes:
    """Find the quoted fields of `data`, which starts with a row and ends with a line break."""
    if b'"' not in data:
        return Quotes()
    separators = b" \t" if delimiter == " " else delimiter.encode()
    return _by_parity(data, separators) or _by_pattern(data, separators)


def _by_parity(data: bytes, separators: bytes) -> Quotes | None:
    """Pair the quotes off, if all of them stand where a CSV writer puts them."""
    text = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(text == ord('"'))
    opens, closes = quotes[::2], quotes[1::2]
    before, after = text[opens - 1], text[closes + 1]  # before the first byte comes the last, a line break
    borders = np.zeros(256, bool)
    borders[list(separators + b'"\r\n')] = True
    if not (borders[before].all() and borders[after].all()):
        return None
    opens, closes = opens[before != ord('"')], closes[after != ord('"')]
    if len(opens) > len(closes):
        return Quotes(opens[:-1], closes, opens[-1:], int(opens[-1]))
    return Quotes(opens, closes)


def _by_pattern(data: bytes, separators: bytes) -> Quotes:
    border = b"[%s]" % re.escape(separators)
    padding = b"" if b" " in separators else b" *+"
    body = rb'(?:[^"]++|"")*+(?:(")%s(?=%s|\r*$)|(\Z))' % (padding, border)
    field = rb'(?m)^[#%%] .*|(?:^|(?<=%s))%s(")(?:%s)?' % (border, padding, body)
    marks = [(match.start(1), match.start(2), match.start(3)) for match in re.finditer(field, data)]
    opens, closes, ends = np.array(marks, np.int64).reshape(-1, 3).T
    pending = int(opens[-1]) if len(ends) and ends[-1] >= 0 else None
    return Quotes(opens[closes >= 0], closes[closes >= 0], opens[(opens >= 0) & (closes < 0)], pending)


def row_ends(data: bytes, delimiter: str) -> NDArray[np.int64]:
    """Return the offsets at which rows are sure to have ended, whatever follows `data`."""
    quotes = find_quotes(data, delimiter)
    breaks = np.flatnonzero(np.frombuffer(data, np.uint8)[: quotes.pending] == ord("\n"))
    return quotes.outside(breaks) + 1
