"""Opening a file whose first bytes say how it is compressed."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ....errors import InputError

_BYTES_A_READ = 1 << 13
_LONGEST_ZSTD_WINDOW = 31  # As a power of two: what `zstd --long=31` writes.


class _Streams(io.RawIOBase):
    """Compressed streams end to end. Python's own readers stop in silence at one that starts badly."""

    def __init__(self, raw: BinaryIO, begin: Callable[[], Any], error: type[Exception] = OSError) -> None:
        self._raw, self._begin, self._error = raw, begin, error
        self._stream = begin()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while True:
            data = b""
            if self._stream.eof:
                data = self._stream.unused_data
                while not (data := data.lstrip(b"\0")):  # Streams may be padded with zeros.
                    if not (data := self._raw.read(_BYTES_A_READ)):
                        return 0
                self._stream = self._begin()
            elif self._stream.needs_input and not (data := self._raw.read(_BYTES_A_READ)):
                raise EOFError("it ends inside a stream")
            try:
                text = self._stream.decompress(data, len(buffer))
            except self._error as error:
                raise OSError(str(error)) from None
            if text:
                buffer[: len(text)] = text
                return len(text)


def _open_zstd(raw: BinaryIO) -> BinaryIO:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    options: dict[int, int] = {zstd.DecompressionParameter.window_log_max: _LONGEST_ZSTD_WINDOW}
    return io.BufferedReader(_Streams(raw, lambda: zstd.ZstdDecompressor(options=options), zstd.ZstdError))


_OPENERS: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": lambda raw: io.BufferedReader(_Streams(raw, bz2.BZ2Decompressor)),
    rb"\xfd7zXZ\x00": lambda raw: io.BufferedReader(
        _Streams(raw, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ))
    ),
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _open_zstd,
}


@contextmanager
def opened(path: Path, name: Path | None = None) -> Iterator[tuple[BinaryIO, BinaryIO]]:
    """Give the file's content and the file on disk, which are one object unless it is compressed."""
    try:
        with open(path, "rb") as raw:
            magic = raw.peek(16)
            opener = next((opener for start, opener in _OPENERS.items() if re.match(start, magic)), None)
            if opener is None:
                yield raw, raw
            else:
                with opener(raw) as content:
                    yield content, raw
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        reason = getattr(error, "strerror", None) or f"the compressed data is damaged or cut short ({error})"
        raise InputError(f"{name or path}: {reason}") from None
