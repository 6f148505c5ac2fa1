"""The kinds of result that PINE knows how to gather and show."""

from bisect import bisect_left
from collections.abc import Callable, ItemsView, Iterable, Iterator, Mapping, Sequence, ValuesView
from functools import cached_property, partial
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..graph.arrays.own_ids import as_integers, id_index, own_ids, pandas_column
from .shares import VertexShare, arrow_values


class Tree(NamedTuple):
    """Paths from one root, for the terminal, the HTML report and notebooks to draw."""

    title: str
    """A heading, such as ``"score 3"``."""
    paths: Mapping[str, Sequence[str]]
    """The vertex ids of each path, root first, under the label that its last vertex gets."""


class VertexValues(Mapping[str, Any]):
    """A per-vertex result: a read-only mapping from vertex id to value, backed by arrays in id order.

    A value is a number, an id or None, or a list of those for a row, or a dict for named columns.
    """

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
        """Return an Arrow table with the columns ``id`` and ``value``, null where there is no value.

        Rows give ``value_0``, ``value_1`` and so on, and named columns keep their names.
        """
        import pyarrow as pa

        return pa.table({"id": self.ids, **self._columns})

    def _first_rows(self, count: int) -> Any:
        """Return the top of `to_table`, without making the rest."""
        import pyarrow as pa

        return pa.table({"id": self.ids[:count], **self._columns_with(self.ids, count)})

    def to_dict(self, ids: Iterable[Any] | None = None) -> dict[Any, Any]:
        """Return a plain dict, with None where there is no value.

        Parameters
        ----------
        ids
            The objects that the graph's ids were made from, such as a NetworkX graph. They then stand in
            place of the text: ``nx.set_node_attributes(G, result.to_dict(G), "c")``.
        """
        keys = own_ids(self.ids, ids)
        if ids is None:
            return dict(zip(keys, self._column.to_pylist(), strict=True))
        columns = self._own_columns(keys)
        rows: Iterable[Any] = zip(*columns.values(), strict=True)
        if self.array.dtype.names:
            rows = (dict(zip(columns, row, strict=True)) for row in rows)
        else:
            rows = columns["value"] if self.array.ndim == 1 else map(list, rows)
        return dict(zip(keys, rows, strict=True))

    def to_pandas(self, ids: Iterable[Any] | None = None) -> Any:
        """Return a Series by id, or a DataFrame for several values a vertex.

        The ids are those of `ids`, as in :meth:`to_dict`. Without it they are integers if all are written
        as such. The rows are in id order, so those of a SciPy matrix keep their places.
        """
        import pandas as pd

        columns: dict[str, Any]
        if ids is None:
            keys = as_integers(self.ids)
            columns = {name: pandas_column(column) for name, column in self._columns_with(keys).items()}
        else:
            keys = own_ids(self.ids, ids)
            columns = self._own_columns(keys)
        frame = pd.DataFrame(columns, id_index(keys))
        return frame["value"] if self._is_single else frame

    @property
    def _is_single(self) -> bool:
        return self.array.ndim == 1 and not self.array.dtype.names

    def _own_columns(self, keys: list[Any]) -> dict[str, list[Any]]:
        columns = {}
        for name, share in self._share.columns().items():
            values = arrow_values(share).to_pylist()
            columns[name] = [None if at is None else keys[at] for at in values] if share.as_ids else values
        return columns

    def _columns_with(self, ids: Any, count: int | None = None) -> dict[str, Any]:
        first = self._share._replace(values=self.array[:count])
        return {
            name: ids.take(arrow_values(share)) if share.as_ids else arrow_values(share)
            for name, share in first.columns().items()
        }

    @cached_property
    def _columns(self) -> dict[str, Any]:
        return self._columns_with(self.ids)

    @cached_property
    def _column(self) -> Any:
        """Each vertex's whole value."""
        import pyarrow as pa

        if self._is_single:
            return self._columns["value"]
        if self.array.dtype.names:
            return pa.StructArray.from_arrays(self._columns.values(), list(self._columns))
        flat = arrow_values(self._share._replace(values=self.array.ravel()))
        flat = self.ids.take(flat) if self._share.as_ids else flat
        return pa.FixedSizeListArray.from_arrays(flat, self.array.shape[1])

    @cached_property
    def _id_order(self) -> Callable[[str], Any]:
        """The sort key that the ids are in order of."""
        import pyarrow.compute as pc

        if pc.all(pc.match_substring_regex(self.ids, r"^[-+]?[0-9]+$")).as_py():
            return lambda text: (int(text), text)
        return str

    def __getitem__(self, vertex: str) -> Any:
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
