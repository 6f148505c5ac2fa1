"""Per-vertex results as text, a slice at a time, with no Python object for each vertex."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..api.results import VertexValues
from ..graph.arrays.arrow import from_strings, scalar
from .values import EXACT_INTEGERS, UNPRINTABLE, printable, to_json

_ROWS_A_SLICE = 1 << 16


def json_members(result: VertexValues) -> Iterator[bytes]:
    """Yield the inside of the JSON object that maps each id to its value."""
    for number, (ids, values) in enumerate(_slices(result)):
        if _is_text(values):
            values = _joined('"', _escaped(values, _inside_quotes), '"')
        members = _bytes(_joined(', "', _escaped(ids, _inside_quotes), '": ', _texts(values)))
        yield members if number else members[2:]


def text_rows(result: VertexValues) -> Iterator[str]:
    """Yield lines of an id, a tab and a value."""
    for ids, values in _slices(result):
        if _is_text(values):
            values = _escaped(values, printable)
        yield _bytes(_joined(_escaped(ids, printable), "\t", _texts(values), "\n")).decode()


def _slices(result: VertexValues) -> Iterator[list[Any]]:
    for batch in result.to_table().to_batches(_ROWS_A_SLICE):
        if batch.num_rows:
            yield batch.columns


def _is_text(column: Any) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def _texts(values: Any) -> Any:
    if pa.types.is_floating(values.type):
        values = values.cast(pa.float64())
        # Arrow writes 3.0 as "3", but 1e10 with an exponent. Integers are quicker, too.
        whole = pc.and_(
            pc.equal(pc.floor(values), values), pc.less_equal(pc.abs(values), scalar(float(EXACT_INTEGERS)))
        )
        integers = values.cast(pa.int64(), safe=False).cast(pa.string())
        values = integers if pc.all(whole).as_py() else pc.if_else(whole, integers, values.cast(pa.string()))
    return pc.coalesce(values.cast(pa.string()), scalar("null"))


def _inside_quotes(text: str) -> str:
    return to_json(text)[1:-1]


def _escaped(texts: Any, escape: Callable[[str], str]) -> Any:
    texts = texts.cast(pa.string())
    special = pc.match_substring_regex(texts, f'["\\\\{UNPRINTABLE}]')
    if not pc.any(special).as_py():
        return texts
    return pc.replace_with_mask(texts, special, from_strings(map(escape, texts.filter(special).to_pylist())))


def _joined(*parts: Any) -> Any:
    return pc.binary_join_element_wise(*(scalar(p) if isinstance(p, str) else p for p in (*parts, "")))


def _bytes(texts: Any) -> bytes:
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
    return bytes(data[int(bounds[0]) : int(bounds[-1])].to_pybytes())
