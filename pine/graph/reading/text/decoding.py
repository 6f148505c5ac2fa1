"""Text encodings: what a file marks is followed, and what it leaves open is never guessed in silence."""

import codecs
import re
import warnings

from ....errors import InputError, PineWarning

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_XML_DECLARATION = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")
_ONE_BYTE = ("cp125", "iso8859", "mac-", "koi8")


def find_encoding(head: bytes, given: str | None = None) -> str:
    """Return the encoding of a file that starts with `head`. A byte-order mark outranks `given`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if given is None or given in ("utf-16", "utf-32"):
        return _wide_encoding(head[:4096]) or _declared_encoding(head) or "utf-8"
    # One setting serves all of a graph's files, and a code page's text is next to never valid UTF-8.
    if given.startswith(_ONE_BYTE) and not head.isascii() and _is_utf8(head):
        return "utf-8"
    return given


def _wide_encoding(head: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 without a mark, by where the zeros of ASCII characters fall."""
    if len(head) >= 4 and not any(head[3::4]) and not any(head[2::4]) and all(head[:16:4]):
        return "utf-32-le"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 16, 1) and min(even, odd) <= max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _declared_encoding(head: bytes) -> str | None:
    declaration = _XML_DECLARATION.match(head)
    if not declaration:
        return None
    name = declaration[1].decode()
    try:
        # A declaration that was readable as ASCII cannot be right about UTF-16.
        return codecs.lookup(name).name if "<".encode(name) == b"<" else None
    except (LookupError, ValueError):
        return None


def _is_utf8(head: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return False
    return True


def _has_utf8(text: bytes) -> bool:
    return not text.decode(errors="ignore").isascii()


def is_western(text: bytes) -> bool:
    """Return whether text is not UTF-8, and looks like Windows-1252."""
    if text.isascii() or _has_utf8(text) or re.search(rb"[\x00\x81\x8d\x8f\x90\x9d\xff]", text):
        return False
    # Western words have an accent here and there; other scripts fill whole words with high bytes.
    runs = list(map(len, re.findall(rb"[\x80-\xff]+", text)))
    return 20 * sum(length for length in runs if length > 2) <= sum(runs)


def not_utf8(text: bytes) -> str:
    """Say that `text` is not UTF-8, and which setting reads it."""
    if _has_utf8(text) and not re.search(rb"[\x80-\xff]{4}", text):
        return f"{text[:60].decode(errors='replace')!r} mixes UTF-8 with another encoding. Type it again"
    return (
        f"the text is not UTF-8. If it should read {text[:60].decode('cp1252', 'replace')!r}, set "
        "`encoding: cp1252`; otherwise name its code page there (cp1250, cp1251, gbk, shift_jis, ...)"
    )


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Decode a short text that has no setting for its encoding, and end its lines with LF.

    Text that is not UTF-8 but looks Western is read as Windows-1252, with a warning.
    """
    found = find_encoding(data, encoding)
    try:
        text = data.decode(found)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(error.encoding, "replace").count("\n") + 1
        if found != "utf-8" or encoding or not is_western(data):
            raise InputError(f"{name}, line {line}: the text is not {found}. Save it as UTF-8") from None
        text = data.decode("cp1252")
        sample = text.split("\n")[line - 1].strip()[:80]
        message = f"{name} is not UTF-8, so it was read as Windows-1252. If line {line} is not {sample!r}"
        warnings.warn(f"{message}, save the file as UTF-8", PineWarning, stacklevel=2)
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
