"""What kind of values an attribute has, and those values as numbers.

Each piece is judged alone, and their kinds are then joined. Where the pieces were cut makes no difference.
"""

import contextlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Array
from ...arrays.arrow import from_numpy, from_strings, to_numpy
from ...attributes import CLOCK, MISSING, blank
from ..columns import evidence
from ..columns.values import BadRows, as_seconds, as_strings, matches, parse_numbers
from ..tables import Piece

_MARKS = (*evidence.MISSING, "nan", "nat", "<na>")
_DAY = r"\d{4}-\d\d-\d\d|\d{4}/\d\d/\d\d|\d\d\.\d\d\.\d{4}"
_DATE = rf"({_DAY})([T ]\d\d:\d\d(:\d\d(\.\d+)?)?( ?(Z|UTC|[+-]\d\d(:?\d\d)?))?)?"
_OTHER_DATE = r"(\d\d?[/.-]\d\d?[/.-]\d{4}|\d{4}[/.-]\d\d?[/.-]\d\d?|\d\d?[ -]\pL{3,9}[ -]\d{4})([T ].*)?"
_LOOKS_NUMERIC = r"[+−-]?([\d.,][\d.,'’ \x{a0}\x{202f}]*(e[+-]?\d+)?|inf|infinity)"


class Parsed(NamedTuple):
    kind: str
    """An attribute's kind, "none" for no values, "huge" for integers past 64 bits, or "clock" for seconds."""
    values: Array | None = None


def joined_kind(kinds: Iterable[str]) -> str:
    found = set(kinds) - {"none"}
    if found <= {"clock"} or ("number" in found and found <= {"number", "integer", "huge"}):
        return "number"
    return found.pop() if len(found) == 1 and found != {"huge"} else "text"


def doubt_text(texts: pa.Array) -> str:
    """Return why an attribute with these distinct texts may have been meant as numbers or dates, or ""."""
    texts = texts.filter(
        pc.invert(pc.is_in(pc.ascii_lower(texts), value_set=from_strings(_MARKS).cast(texts.type)))
    )
    some = texts.take(from_numpy(np.arange(0, len(texts), len(texts) // 1000 + 1)))
    if len(some) and matches(some, _OTHER_DATE).mean() > 0.6:
        others = texts.filter(from_numpy(~matches(texts, _DATE)))
        example = f"{others[0].as_py()!r:.40} is" if len(others) else "some of its values are"
        return f"{example} not a date that can be read. Write dates as 2024-03-31"
    number = r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|" + CLOCK
    if len(some) and matches(some, number).mean() > 0.6:
        others = texts.filter(from_numpy(~matches(texts, number)))
        return f"{others[0].as_py()!r:.40} is not a number" if len(others) else ""
    return ""


def is_attribute(kind: pa.DataType) -> bool:
    """Return whether a column of this type has one value a row. An embedding or an image has not."""
    if pa.types.is_dictionary(kind) or isinstance(kind, pa.BaseExtensionType):
        return is_attribute(kind.value_type if pa.types.is_dictionary(kind) else kind.storage_type)
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return kind.value_type in (pa.string(), pa.large_string(), pa.string_view())
    return kind == pa.binary(16) or not (pa.types.is_nested(kind) or "binary" in str(kind))  # 16 are a UUID.


def parse(piece: Piece) -> Parsed:
    column = piece.values
    if column.null_count:
        return _parse_some(piece, to_numpy(column.is_valid()))
    kind = column.type
    if not len(column):
        return Parsed("none")
    if pa.types.is_boolean(kind):
        return Parsed("boolean", to_numpy(column).view(np.int8))
    if pa.types.is_integer(kind):
        numbers = to_numpy(column)
        fits = kind.bit_width < 64 or MISSING["integer"] < int(numbers.min()) <= int(numbers.max()) < 2**63
        return Parsed("integer", numbers) if fits else Parsed("huge", numbers.astype(np.float64))
    if pa.types.is_floating(kind):
        numbers = to_numpy(column)
        return Parsed("none") if np.isnan(numbers).all() else Parsed("number", numbers)
    if pa.types.is_decimal(kind):
        return _parse_spelled(column.cast(pa.string()), "")
    if pa.types.is_date(kind) or pa.types.is_timestamp(kind):
        return Parsed("date", _microseconds(column, getattr(kind, "tz", None)))
    if pa.types.is_duration(kind) or pa.types.is_time(kind):
        return Parsed("clock" if pa.types.is_time(kind) else "number", to_numpy(as_seconds(column)))
    column = as_strings(column)
    if not (is_filled := to_numpy(pc.binary_length(column)) > 0).all():
        return _parse_some(piece, is_filled)
    return Parsed("text") if piece.decimal is None else _parse_spelled(column, piece.decimal)


def _parse_some(piece: Piece, present: Array) -> Parsed:
    kind, some = parse(piece._replace(values=piece.values.filter(from_numpy(present))))
    if some is None:
        return Parsed(kind)
    values = blank("number" if kind in ("huge", "clock") else kind, len(present))
    values[present] = some
    return Parsed(kind, values)


def _parse_spelled(cells: pa.Array, decimal: str) -> Parsed:
    """Parse text that has no empty cell."""
    if parsed := _plain_numbers(cells, decimal):
        return parsed
    lower = pc.ascii_lower(cells)
    if (is_mark := to_numpy(pc.is_in(lower, value_set=from_strings(_MARKS)))).any():
        return _parse_some(Piece("", cells, decimal), ~is_mark)
    if _all_match(cells, "true|false"):
        return Parsed("boolean", to_numpy(pc.starts_with(lower, "t")).view(np.int8))
    with contextlib.suppress(BadRows, pa.ArrowInvalid):
        if _all_match(cells, _DATE):
            return Parsed("date", _dates(cells))
        if _all_match(cells, CLOCK):
            return Parsed("clock", _clock_seconds(lower))
        # A leading zero shows a code, such as a postcode.
        if _all_match(cells, _LOOKS_NUMERIC) and not matches(cells, r"[+−-]?0\d.*").any():
            if not _all_match(cells, r"[+−-]?\d+"):
                return Parsed("number", parse_numbers(cells, decimal or None))
            return _integers(pc.ascii_ltrim(pc.replace_substring(cells, "−", "-"), "+"))
    return Parsed("text")


def _plain_numbers(cells: pa.Array, decimal: str) -> Parsed | None:
    """Parse cells that have only digits, signs and points, without a regular expression for each."""
    offsets = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset)
    text = np.frombuffer(cells.buffers()[2], np.uint8, offsets[-1])
    own = text[offsets[0] :]
    if own.max() > ord("9") or own.min() < ord("-") or not _all_match(cells[:1], r"-?[\d.]+"):
        return None
    starts = offsets[:-1] + (text.take(offsets[:-1]) == ord("-"))
    zeros = np.flatnonzero(text.take(starts, mode="clip") == ord("0"))
    seconds = starts[zeros] + 1
    if (text[seconds[seconds < offsets[zeros + 1]]] != ord(".")).any():
        return None
    with contextlib.suppress(pa.ArrowInvalid):
        if not (own == ord(".")).any():
            return _integers(cells)
        if decimal != ",":
            return Parsed("number", to_numpy(cells.cast(pa.float64())))
    return None


def _integers(cells: pa.Array) -> Parsed:
    try:
        return parse(Piece("", cells.cast(pa.int64())))
    except pa.ArrowInvalid:
        return Parsed("huge", to_numpy(cells.cast(pa.float64())))


def _all_match(cells: pa.Array, pattern: str) -> bool:
    return all(matches(some, pattern).all() for some in (cells[:8], cells[8:]))


def _dates(cells: pa.Array) -> Array:
    cells = pc.replace_substring_regex(
        pc.replace_substring(cells, "/", "-"), r"^(..)\.(..)\.(....)", r"\3-\2-\1"
    )
    cells = pc.replace_substring_regex(pc.ascii_upper(cells), r"(\.\d{6})\d+", r"\1")
    cells = pc.replace_substring_regex(pc.replace_substring(cells, "UTC", "Z"), " ([Z+-])", r"\1")
    is_zoned = matches(cells, r".*:.*[Z+-].*")
    values = np.empty(len(cells), np.int64)
    for rows, zone in ((is_zoned, "UTC"), (~is_zoned, None)):
        values[rows] = _microseconds(cells.filter(from_numpy(rows)), zone)
    return values


def _clock_seconds(cells: pa.Array) -> Array:
    *parts, half = pc.extract_regex(cells, f"^{CLOCK}$").flatten()
    hours, minutes, seconds = (to_numpy(pc.ascii_lpad(part, 1, "0").cast(pa.float64())) for part in parts)
    hours = np.where(matches(half, ""), hours, hours % 12 + 12 * matches(half, "pm"))
    return np.asarray(3600 * hours + 60 * minutes + seconds)


def _microseconds(column: pa.Array, zone: str | None) -> Array:
    options = pc.CastOptions(pa.timestamp("us", zone), allow_time_truncate=True)
    return to_numpy(pc.cast(column, options=options).view(pa.int64()))
