"""The kinds of result that PINE knows how to gather and show."""

from collections.abc import Callable, ItemsView, Iterator, Mapping, Sequence, ValuesView
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Tree(NamedTuple):
    """Paths from one root, for the terminal, the HTML report and notebooks to draw."""

    title: str
    """A heading, such as ``"score 3"``."""
    paths: Mapping[str, Sequence[str]]
    """The vertex ids of each path, root first, under the label that its last vertex gets."""


class VertexShare(NamedTuple):
    """A value for each of some vertices, in id order, before their ids are attached."""

    values: NDArray[Any]
    missing: Any
    as_ids: bool


class VertexValues(Mapping[str, Any]):
    """A per-vertex result: a read-only mapping from vertex id to value, backed by arrays in id order."""

    def __init__(self, share: VertexShare, ids: Callable[[], Any]) -> None:
        self._share = share
        self._fetch_ids = ids

    def __reduce__(self) -> tuple[Any, ...]:
        return VertexValues, (self._share, partial(_itself, self.ids))

    @cached_property
    def ids(self) -> Any:
        """The vertex ids in id order, as an Arrow array."""
        return self._fetch_ids()

    @property
    def array(self) -> NDArray[Any]:
        """The values as the algorithm left them, such as infinity for no value, as a NumPy array."""
        return self._share.values

    def to_table(self) -> Any:
        """Return an Arrow table with the columns ``id`` and ``value``, null where there is no value."""
        import pyarrow as pa

        return pa.table({"id": self.ids, "value": self._column})

    def to_dict(self) -> dict[str, Any]:
        """Return a plain dict, with None where there is no value."""
        return dict(zip(self.ids.to_pylist(), self._column.to_pylist(), strict=True))

    @cached_property
    def _column(self) -> Any:
        column = arrow_values(self._share)
        return self.ids.take(column) if self._share.as_ids else column

    @cached_property
    def _id_order(self) -> Callable[[str], Any]:
        """The sort key that the ids are in order of."""
        import pyarrow.compute as pc

        if pc.all(pc.match_substring_regex(self.ids, r"^[-+]?[0-9]+$")).as_py():
            return lambda text: (int(text), text)
        return str

    def __getitem__(self, vertex: str) -> Any:
        from bisect import bisect_left

        text, order = str(vertex), self._id_order
        try:
            position = bisect_left(self.ids, order(text), key=lambda found: order(found.as_py()))
        except ValueError:
            raise KeyError(vertex) from None
        if position == len(self) or self.ids[position].as_py() != text:
            raise KeyError(vertex)
        return self._column[position].as_py()

    def __iter__(self) -> Iterator[str]:
        return _in_batches(self.ids)

    def __len__(self) -> int:
        return len(self._share.values)

    def items(self) -> ItemsView[str, Any]:
        return _Items(self)

    def values(self) -> ValuesView[Any]:
        return _Values(self)

    def __repr__(self) -> str:
        shown = [f"{self.ids[at].as_py()!r}: {self._column[at].as_py()!r}" for at in range(min(len(self), 5))]
        if len(self) > len(shown):
            shown.append(f"... {len(self):,} vertices")
        return f"VertexValues({{{', '.join(shown)}}})"


def _itself(value: Any) -> Any:
    return value


def arrow_values(share: VertexShare) -> Any:
    """Return the values as an Arrow array with nulls. `pyarrow.array` would import pandas."""
    import pyarrow as pa

    values = np.ascontiguousarray(share.values)
    present = np.isfinite(values)
    if share.missing is not None:
        present &= values != share.missing
    data = np.packbits(values, bitorder="little") if values.dtype.kind == "b" else values
    buffers = [pa.py_buffer(np.packbits(present, bitorder="little")), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def _in_batches(column: Any, size: int = 65536) -> Iterator[Any]:
    for start in range(0, len(column), size):
        yield from column.slice(start, size).to_pylist()


class _Items(ItemsView[str, Any]):
    _mapping: VertexValues

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return zip(self._mapping, _in_batches(self._mapping._column), strict=True)


class _Values(ValuesView[Any]):
    _mapping: VertexValues

    def __iter__(self) -> Iterator[Any]:
        return _in_batches(self._mapping._column)
