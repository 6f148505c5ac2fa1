"""A text file as blocks of whole rows in UTF-8, whatever its compression, encoding and line ends."""

import codecs
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....errors import InputError, PineWarning
from .compression import opened
from .decoding import decode, find_encoding
from .quoting import row_ends

MAX_LINE_BYTES = 64 << 20
MAX_OPENING_BYTES = 4 << 20
BLOCK_BYTES = 1 << 20
HEAD_BYTES = 1 << 16

_ACCENTED = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,20}")

Span = tuple[int, int]  # a range of a file's bytes on disk


def share_spans(sizes: Sequence[int], share: tuple[int, int]) -> list[Span]:
    """Lay files end to end, cut them into equal shares, and return what one share has of each."""
    index, count = share
    start, stop = sum(sizes) * index // count, sum(sizes) * (index + 1) // count
    spans = []
    for size in sizes:
        spans.append((min(max(start, 0), size), min(max(stop, 0), size)))
        start, stop = start - size, stop - size
    return spans


class Block(NamedTuple):
    """Whole rows of a file. The last one ends with a line break too."""

    file: "TextFile"
    offset: int
    data: bytes

    def line(self, position: int) -> int:
        return self.file.line(self.offset) + self.data.count(b"\n", 0, position)

    def error(self, position: int, problem: str) -> InputError:
        return InputError(f"{self.file.path}, line {self.line(position)}: {problem}")


class TextFile:
    """A file that can be read many times. Offsets count bytes of its text in UTF-8.

    `path` is how the user knows it. It differs from `stored` for a file that was taken out of an archive.
    """

    def __init__(self, path: Path, encoding: str | None = None, stored: Path | None = None) -> None:
        self.path, self.stored = path, stored or path
        with opened(self.stored, path) as (content, raw):
            self.magic = content.read(HEAD_BYTES)
            self.compressed = content is not raw
            self.size = self.stored.stat().st_size
        self.encoding = find_encoding(self.magic, encoding)
        start = self.magic.decode(self.encoding, "replace")
        self._ends_lines_with_cr = len(re.findall(r"\r[^\r\n]", start)) > start.count("\n")
        self.binary = "\0" in start[:4096]
        self.start = start[:8192]
        is_unmarked = encoding is None and self.encoding == "utf-8"
        self.may_be_western = is_unmarked and self.magic.decode(errors="ignore").isascii()
        self._first_warning = threading.Lock()
        self.magic = self.magic[:512]
        self._is_utf8 = self.encoding in ("utf-8", "utf-8-sig")
        self._seekable = self._is_utf8 and not self.compressed and not self._ends_lines_with_cr

    def warn_of_western(self, block: Block) -> None:
        """Say, once, that text which is not UTF-8 is read as Windows-1252."""
        if self._first_warning.acquire(blocking=False) and (word := _ACCENTED.search(block.data)):
            problem = (
                f"the text is not UTF-8, so it was read as Windows-1252. If {word[0].decode('cp1252')!r} is "
                "right, set `encoding: cp1252`; otherwise name its code page there (cp1250, mac_roman, ...)"
            )
            warnings.warn(str(block.error(word.start(), problem)), PineWarning, stacklevel=2)

    def read(self) -> bytes:
        """Return the whole text, for a format whose parser holds it all."""
        return b"".join(piece for piece, _ in self.pieces())

    def text(self) -> str:
        return decode(self.read(), str(self.path))

    def head(self, comments: bytes = b"#%") -> Block:
        """Return the file's first lines: enough to reach well past its opening comments."""
        data = bytearray()
        content = re.compile(rb"(?m)^[ \t]*+[^\s%s]" % re.escape(comments))
        rows = 0
        for block, _ in self._cut(0, None, HEAD_BYTES):
            data += block.data
            rows += len(list(islice(content.finditer(block.data), 2)))
            # A short file is taken whole, as its last line comes by itself if no line break ends it.
            if (rows > 1 and len(data) > HEAD_BYTES // 2) or (rows and len(data) > MAX_OPENING_BYTES):
                break
            if len(data) > MAX_OPENING_BYTES:
                limit = f"the limit of {MAX_OPENING_BYTES >> 20} MiB"
                raise InputError(f"{self.path} opens with comments or blank lines past {limit}")
        return Block(self, 0, bytes(data))

    def line(self, offset: int) -> int:
        """Return the number of the line at `offset`. Only messages need it, so it is counted on demand."""
        line = 1
        for piece, _ in self.pieces(0, HEAD_BYTES) if offset else ():
            line += piece.count(b"\n", 0, offset)
            offset -= len(piece)
            if offset <= 0:
                break
        return line

    def blocks(
        self, start: int = 0, span: Span | None = None, quoted_by: str | None = None
    ) -> Iterator[Block]:
        """Yield the rows from offset `start` on that belong to `span`.

        Spans that tile the file get every row once, in order. `quoted_by` is the delimiter of a file
        whose quoted fields may hold line breaks.
        """
        low, high = span or (0, self.size)
        if low >= high:
            return
        if self._seekable:
            first = self._row_start(low, start, quoted_by)
            stop = None if high == self.size else self._row_start(high, first, quoted_by)
            yield from (block for block, _ in self._cut(first, quoted_by, BLOCK_BYTES, stop))
            return
        # Such a file is only readable from its start. A block goes to the span in which its reading began.
        for block, position in self._cut(start, quoted_by, min(BLOCK_BYTES, max(self.size // 8, 4096))):
            if min(position, self.size - 1) >= high:
                return
            if min(position, self.size - 1) >= low:
                yield block

    def pieces(self, start: int = 0, size: int = BLOCK_BYTES) -> Iterator[tuple[bytes, int]]:
        """Yield the text from offset `start`, cut anywhere, each piece with the position reached on disk."""
        with opened(self.stored, self.path) as (content, raw):
            if self.encoding == "utf-8-sig":
                content.read(len(codecs.BOM_UTF8))
            if self._seekable:
                content.seek(start, 1)
                start = 0
            pieces: Iterator[bytes] = iter(lambda: content.read(size), b"")
            for piece in pieces if self._is_utf8 else self._transcode(pieces):
                if self._ends_lines_with_cr:
                    piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                if start < len(piece):
                    yield piece[start:], raw.tell()
                start = max(start - len(piece), 0)

    def _transcode(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self.encoding)()
        line = 1
        try:
            for piece in pieces:
                text = decoder.decode(piece).encode()
                line += text.count(b"\n")
                yield text
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object.count(b"\n", 0, error.start)
            problem = f"the text is not {self.encoding}. Is the file cut short, or `encoding` wrong?"
            raise InputError(f"{self.path}, line {line}: {problem}") from None

    def _cut(
        self, offset: int, quoted_by: str | None, size: int, stop: int | None = None
    ) -> Iterator[tuple[Block, int]]:
        held = bytearray()
        began = 0
        retry_at = 0
        for piece, position in self.pieces(offset, size):
            held += piece
            if stop is not None and offset + len(held) >= stop:
                del held[stop - offset :]
                break
            if len(held) < retry_at:
                continue
            data = bytes(memoryview(held)[: held.rfind(b"\n") + 1])
            if quoted_by and b'"' in data:
                data = data[: row_ends(data, quoted_by).max(initial=0)]
            if data:
                yield Block(self, offset, data), began
                offset, began = offset + len(data), position
                del held[: len(data)]
            elif len(held) > MAX_LINE_BYTES:
                raise self._too_long(offset, b"\n" in held)
            retry_at = min(2 * len(held), MAX_LINE_BYTES + 1)  # so a long row is not searched over and over
        if held := held.rstrip(b"\x1a"):  # DOS marks the end of a file so.
            yield Block(self, offset, bytes(held if held.endswith(b"\n") else held + b"\n")), began

    def _too_long(self, offset: int, in_quotes: bool) -> InputError:
        limit = f"the limit of {MAX_LINE_BYTES >> 20} MiB"
        unclosed = f"a quote is not closed within {limit}. If quotes are plain text here, set `quotes: false`"
        return Block(self, offset, b"").error(
            0, unclosed if in_quotes else f"the line is longer than {limit}"
        )

    def _row_start(self, offset: int, known: int, quoted_by: str | None) -> int:
        """Return the first start of a row at or after `offset`, given that a row starts at `known`."""
        if offset <= known:
            return known
        # No row outgrows the limit, so with no quote in that reach before it, `offset` is outside quotes.
        if quoted_by and self._has_quote(max(known, offset - MAX_LINE_BYTES - 2 * BLOCK_BYTES), offset):
            for block, _ in self._cut(known, quoted_by, BLOCK_BYTES):
                if block.offset + len(block.data) >= offset:
                    return _first_end(block, offset, quoted_by)
            return self.size
        for block, _ in self._cut(offset - 1, None, HEAD_BYTES):
            end = block.offset + block.data.index(b"\n") + 1
            if quoted_by and self._has_quote(offset - 1, end):
                return self._row_start(end, known, quoted_by)
            return end
        return self.size

    def _has_quote(self, start: int, stop: int) -> bool:
        for piece, _ in self.pieces(start):
            if piece.find(b'"', 0, stop - start) >= 0:
                return True
            start += len(piece)
            if start >= stop:
                break
        return False


def _first_end(block: Block, offset: int, delimiter: str) -> int:
    ends = np.append(row_ends(block.data, delimiter), len(block.data)) + block.offset
    return int(ends[np.searchsorted(ends, offset)])
