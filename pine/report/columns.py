"""Per-vertex results as text, a slice at a time, with no Python object for each vertex."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..api.results import VertexValues
from ..graph.arrays.arrow import from_strings, scalar
from .values import EXACT_INTEGERS, UNPRINTABLE, printable, to_json

_VALUES_A_SLICE = 1 << 16


def json_members(result: VertexValues) -> Iterator[bytes]:
    """Yield the inside of the JSON object that maps each id to its value."""
    names = result.array.dtype.names
    brackets = ("{", "}") if names else ("[", "]") if result.array.ndim > 1 else ("", "")
    for number, (ids, *columns) in enumerate(_slices(result)):
        parts = [', "', _escaped(ids, _inside_quotes), f'": {brackets[0]}']
        for place, values in enumerate(columns):
            if _is_text(values):
                values = _joined('"', _escaped(values, _inside_quotes), '"')
            parts += [", " * bool(place) + (f"{to_json(names[place])}: " if names else ""), _texts(values)]
        members = _bytes(_joined(*parts, brackets[1]))
        yield members if number else members[2:]


def text_rows(result: VertexValues) -> Iterator[str]:
    """Yield lines of an id and its values, with tabs between. Several values get a line of their names."""
    if not result._is_single:
        yield "\t".join(["# id", *map(printable, result._columns)]) + "\n"
    for columns in _slices(result):
        cells = [_texts(_escaped(column, printable) if _is_text(column) else column) for column in columns]
        yield _bytes(_joined(*[part for cell in cells for part in ("\t", cell)][1:], "\n")).decode()


def _slices(result: VertexValues) -> Iterator[list[Any]]:
    for batch in result.to_table().to_batches(max(_VALUES_A_SLICE // len(result._columns), 1)):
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
    pieces = [scalar(part) if isinstance(part, str) else part for part in parts if len(part)]
    return pc.binary_join_element_wise(*pieces, scalar(""))


def _bytes(texts: Any) -> bytes:
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
    return bytes(data[int(bounds[0]) : int(bounds[-1])].to_pybytes())
