"""From columns of any type to checked ids, weights and texts."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...arrays.arrow import from_numpy, scalar, to_numpy
from .headers import LABELS, STAND_IN_LABELS

WITHOUT_WEIGHTS = "To read the graph without weights, set `columns: {weight: null}`"
SPREADSHEET_ERROR = r"#(?:N/A|DIV/0!|REF!|VALUE!|NUM!|NULL!|NAME\?)"
_NUMBER = r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)"
_GROUPED = r"[+-]?[1-9]\d{0,2}([%s '’\xa0\u202f]\d{3})+(\%s\d*)?"
_INTEGER = re.compile(r"-?\d+", re.ASCII)
_SERIAL = re.compile(r"[a-z]?\d+|[0-9a-f-]{32,36}")
_ANY_NUMBER = re.compile(rf"{_NUMBER}|[+-]?\d[\d.,'’ \xa0\u202f]*(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


class BadRows(Exception):
    """Some rows are wrong; `problem` is about the first. Whoever catches this knows their file and line."""

    def __init__(self, rows: NDArray[np.int64], problem: str) -> None:
        self.rows = rows
        self.problem = problem


def refuse(bad: NDArray[np.bool_], problem: Callable[[int], str]) -> None:
    """Raise BadRows if any of `bad` is set."""
    if bad.any():
        rows = np.flatnonzero(bad)
        raise BadRows(rows, problem(int(rows[0])))


@contextmanager
def in_rows(rows: NDArray[np.int64]) -> Iterator[None]:
    """Blame a bad value on its row, where value i comes from row `rows[i]`."""
    try:
        yield
    except BadRows as bad:
        raise BadRows(rows[bad.rows], bad.problem) from None


def is_integer(cell: str) -> bool:
    return _INTEGER.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Return whether a cell looks like a number in any locale."""
    return _ANY_NUMBER.fullmatch(cell) is not None


def matches(column: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return to_numpy(pc.match_substring_regex(column, f"^({pattern})$", ignore_case=True))


def shown(column: pa.Array, row: int) -> str:
    return f"{column[row].as_py()!r:.60}"


def as_seconds(column: pa.Array) -> pa.Array:
    ticks = column.view(pa.int64() if column.type.bit_width == 64 else pa.int32())
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[column.type.unit]
    return pc.divide(ticks.cast(pa.float64(), safe=False), scalar(per_second).cast(pa.float64()))


def as_plain(column: pa.Array) -> pa.Array:
    """Undo a dictionary, and the views of strings that Polars has. A duration becomes its seconds."""
    if pa.types.is_dictionary(column.type):
        return as_plain(column.dictionary).take(column.indices)
    if pa.types.is_duration(column.type):
        return as_seconds(column)
    if column.type == pa.large_list(pa.string_view()):
        return column.cast(pa.large_list(pa.large_string()))
    return column.cast(pa.large_string()) if column.type == pa.string_view() else column


def as_strings(column: pa.Array) -> pa.Array:
    """Return any column as strings. Nulls stay."""
    column = as_plain(column)
    if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
        return pc.binary_join(column.cast(pa.list_(pa.string())), scalar(", "))
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    return _uuids(column) if column.type == pa.binary(16) else column.cast(pa.string())


def _uuids(column: pa.Array) -> pa.Array:
    """Spell ids of 16 bytes as UUIDs are spelled."""
    raw = np.frombuffer(column.buffers()[1] or b"", np.uint8)[16 * column.offset :][: 16 * len(column)]
    digits = np.frombuffer(raw.tobytes().hex().encode(), np.uint8).reshape(-1, 32)
    text = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1)
    buffers = [column.is_valid().buffers()[1], pa.py_buffer(text.tobytes())]
    return pa.Array.from_buffers(pa.binary(36), len(column), buffers).cast(pa.binary()).cast(pa.string())


def as_ids(column: pa.Array, role: str) -> pa.Array:
    """Return ids as int64 where that loses nothing, else as strings."""
    if column.null_count:
        refuse(to_numpy(column.is_null()), lambda _: f"the {role} is missing")
    if pa.types.is_floating(column.type):
        numbers = to_numpy(column).astype(np.float64)
        refuse(np.isnan(numbers), lambda _: f"the {role} is missing")
        exact = 2.0 ** (np.finfo(to_numpy(column).dtype).nmant + 1)
        inexact = (np.abs(numbers) >= exact) | (numbers != np.floor(numbers))
        advice = "is not a whole number that a float holds exactly. Give ids as integers or strings"
        refuse(inexact, lambda row: f"the {role} {numbers[row]} {advice}")
        return from_numpy(numbers.astype(np.int64))
    if pa.types.is_integer(column.type) and column.type != pa.uint64():
        return column.cast(pa.int64())
    column = as_strings(column)
    if not len(column):
        return column.cast(pa.int64())
    offsets = np.frombuffer(column.buffers()[1], np.int32, len(column) + 1, 4 * column.offset)
    lengths = np.diff(offsets)
    refuse(lengths == 0, lambda _: f"the {role} is empty")
    text = np.frombuffer(column.buffers()[2], np.uint8)[offsets[0] : offsets[-1]]
    if text.max() > ord("9") or lengths.max() > 20:
        return column
    # Arrow also reads 007 and -0 as numbers, but as ids they differ from 7 and 0.
    starts = offsets[:-1] - offsets[0]
    negative = text[starts] == ord("-")
    if ((text.take(starts + negative, mode="clip") == ord("0")) & (lengths > 1)).any():
        return column
    try:
        return column.cast(pa.int64()) if text.min() >= ord("-") else column
    except pa.ArrowInvalid:
        return column


def as_integers(column: pa.Array, role: str) -> NDArray[np.int64]:
    """Return the whole numbers of a format that allows nothing else."""
    try:
        return to_numpy(column.cast(pa.int64()))
    except pa.ArrowInvalid:
        bad = ~matches(column, r"[+-]?\d{1,18}")
        refuse(bad, lambda row: f"the {role} {shown(column, row)} is not a whole number of at most 18 digits")
        return to_numpy(pc.ascii_ltrim(column, "+").cast(pa.int64()))


def as_weights(column: pa.Array, decimal: str | None = None, advice: str = "") -> NDArray[np.float64]:
    """Return weights that are finite and not negative.

    `decimal` is the decimal mark. Once it is known, the other mark may group thousands; ".," allows both
    as decimal marks.
    """
    if column.null_count:
        refuse(to_numpy(column.is_null()), lambda _: f"the weight is missing. {WITHOUT_WEIGHTS}")
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type) or column.type == pa.bool_():
        weights = to_numpy(column).astype(np.float64, copy=False)
    else:
        weights = parse_numbers(as_strings(column), decimal, advice)
    if len(weights) and not (weights.min() >= 0 and weights.max() < np.inf):
        rule = f"A weight must be finite and not negative. {WITHOUT_WEIGHTS}"
        kind = {True: "negative", False: "not finite"}
        refuse(
            ~(weights >= 0) | np.isinf(weights),
            lambda row: f"the weight {column[row].as_py()!s:.40} is {kind[bool(weights[row] < 0)]}. {rule}",
        )
    return weights + 0.0  # turns -0.0 into 0.0


def decimal_mark(cells: Sequence[str]) -> str | None:
    """Return the decimal mark that some numbers show. 1,234 shows none, since either may group thousands."""
    for cell in cells:
        marks = re.findall("[.,]", cell)
        if marks and is_number(cell) and not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell):
            return str(marks[-1] if cell.count(marks[-1]) == 1 else ".,".replace(marks[-1], ""))
    return None


def parse_numbers(column: pa.Array, decimal: str | None, advice: str = "") -> NDArray[np.float64]:
    if decimal != ",":
        try:
            return to_numpy(column.cast(pa.float64()))
        except pa.ArrowInvalid:
            pass
    plain = pc.replace_substring(pc.utf8_trim_whitespace(column), "−", "-")
    thousands = {".": ",", ",": "."}.get(decimal or "", "")
    grouped = _GROUPED.replace(r"\xa0\u202f", "\xa0\u202f") % (thousands, "," if decimal == "," else ".")
    if (is_grouped := matches(plain, grouped)).any():
        bare = pc.replace_substring_regex(plain, f"[{thousands} '’\xa0\u202f]", "")
        plain = pc.if_else(from_numpy(is_grouped), bare, plain)
    bad = to_numpy(pc.match_substring(plain, ".")) if decimal == "," else np.zeros(len(plain), bool)
    if decimal in (",", ".,"):
        plain = pc.replace_substring(plain, ",", ".")

    def problem(row: int) -> str:
        cell = column[row].as_py()
        if not cell:
            return f"the weight is missing, as its cell is empty. {WITHOUT_WEIGHTS}"
        if is_number(cell) and ("," in cell or "." in cell):
            mend = "Set `decimal: comma` or `decimal: point`"
            return f"the weight {cell!r:.60} has an unclear decimal mark. {mend}"
        return f"the weight {cell!r:.60} is not a number. {advice or WITHOUT_WEIGHTS}"

    refuse(bad | ~matches(plain, _NUMBER), problem)
    return to_numpy(plain.cast(pa.float64()))


def as_relations(column: pa.Array) -> pa.Array:
    """Return relation names as a dictionary of strings, null for an empty one."""
    column = as_strings(column)
    # Not `if_else` with a null: before Arrow 24 it garbles a slice of strings.
    is_named = pc.fill_null(pc.binary_length(column), scalar(0).cast(pa.int32())).cast(pa.bool_())
    rows = [is_named.buffers()[1], pa.py_buffer(np.arange(len(column)))]
    if not pc.all(is_named, min_count=0).as_py():
        column = column.take(pa.Array.from_buffers(pa.int64(), len(column), rows))
    return column.dictionary_encode()


def as_texts(columns: Sequence[pa.Array]) -> pa.Array:
    """Join text columns with tabs."""
    cells = [pc.fill_null(as_strings(column), scalar("")) for column in columns]
    cells[0] = pc.replace_substring_regex(cells[0], r"[\t\r\n]+", " ")  # a name has one line
    return pc.ascii_rtrim(pc.binary_join_element_wise(*cells, scalar("\t")), "\t")


def prefixed(prefix: str, ids: pa.Array) -> pa.Array:
    """Put ids into a space of their own."""
    if not prefix:
        return ids
    return pc.binary_join_element_wise(scalar(prefix), ids.cast(pa.string()), scalar(""))


def attribute_text(id: object, attributes: dict[str, Any], chosen: Sequence[object] | None) -> str:
    """Return the text of a vertex that has named attributes: its label, if it has one, then the others."""
    if chosen is not None:
        values = [attributes.get(str(name)) for name in chosen]
    else:
        names = {name.lower(): name for name in attributes if attributes[name] not in (None, "")}
        # An id that is a word makes a better name than a description does, and a serial number a worse one.
        stand_ins = STAND_IN_LABELS if _SERIAL.fullmatch(str(id)) else ()
        label = next((names[name] for name in (*LABELS, "text", *stand_ins) if name in names), None)
        values = [attributes.get(label or ""), *(attributes[name] for name in attributes if name != label)]
    return "\t".join("" if value is None else " ".join(str(value).split()) for value in values).rstrip("\t")
