"""The part of a graph that one worker holds."""

import re
import warnings
import weakref
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from .. import hints, progress
from ..errors import InputError, PineWarning
from ..stopwatch import imported, untimed
from . import views
from .arrays import Array, csr
from .arrays.strings import Strings, offsets_of
from .attributes import Attribute
from .columns import Columns
from .edges import Copies, Edges
from .facts import Facts
from .rows import RowTable
from .words.excerpts import excerpt
from .words.fields import FieldIndex, FieldMatches
from .words.lookup import WordIndex, searched
from .words.rules import FIRST_INDEX, WordRules
from .words.tokens import split_words

_INTEGER = re.compile(r"[-+]?[0-9]+")


class Shelf(Protocol):
    """Somewhere to keep a fragment's indexes between runs."""

    def obtain(self, name: str, build: Callable[[], dict[str, Array]]) -> dict[str, Array]: ...

    def fetch(self, name: str) -> dict[str, Array] | None: ...

    def fetch_all(self) -> dict[str, dict[str, Array]]: ...

    def is_writable(self) -> bool: ...

    def find_in_relations(self, fragment: "Fragment") -> Array: ...


class Fragment:
    """The vertices that one worker owns, all their edges, and mirrors of their other neighbors.

    Vertices have local numbers. The *inner* ones, which this worker owns, come first, in id order.
    Then come the *mirrors*, grouped by their owner. Treat every array as read-only.

    Attributes
    ----------
    worker, workers : int
        This fragment's number, and how many there are.
    inner, size : int
        The number of inner vertices, and of inner vertices and mirrors together.
    order : int64 array
        Each local vertex's position in the whole graph's id order.
    owners, remote : int32 array
        For mirror ``v``, at ``v - inner``: its owner, and its local number there.
    mirror_offsets : int64 array
        The mirrors of worker ``w``'s vertices are those from ``mirror_offsets[w]`` to
        ``mirror_offsets[w + 1]``.
    out_edges, in_edges : Edges
        All edges from and to the inner vertices. A mirror's row is empty. In an undirected graph
        the two are one object.
    vertex_count, edge_count : int
        Of the whole graph. Parallel edges count once, and so does an undirected edge.
    directed, weighted, integer_weights : bool
        Of the whole graph.
    min_weight, max_weight : float
        Of the whole graph; 1 where it has no weights. In a view, bounds on its weights.
    """

    def __init__(
        self, worker: int, facts: Facts, partition: Mapping[str, Any], arrays: dict[str, Array]
    ) -> None:
        self._facts = facts
        self._partition = dict(partition)
        self._arrays = arrays
        self._indexes: dict[str, dict[str, Array]] = {}
        self._shelf: Shelf | None = None
        self._base: Fragment | None = None  # Of a view.
        self._view = views.View()
        self._views: dict[views.View, Fragment] = {}  # The latest used is last.
        self._is_evicted = False
        self._caveat = ""  # Of a view: a warning when it is built, and a hint of each query on it.
        self._ids = Strings(arrays["id_offsets"], arrays["id_bytes"])
        self._texts = self._strings("text")
        self._relations = self._strings("relation")
        self._word_rules = WordRules(facts.stem, facts.search_ids)

        self.order = arrays["order"]
        self.owners = arrays["owners"]
        self.remote = arrays["remote"]
        self.mirror_offsets = arrays["mirror_offsets"]
        self.worker = worker
        self.workers = len(self.mirror_offsets) - 1
        self.inner = len(self._ids)
        self.size = len(self.order)
        self.vertex_count = facts.vertex_count
        self.edge_count = facts.edge_count
        self.directed = facts.directed
        self.weighted = facts.weighted
        self.min_weight = facts.min_weight
        self.max_weight = facts.max_weight
        self.integer_weights = facts.integer_weights
        self.out_edges = self._edges(*(arrays[f"out_{name}"] for name in Edges._fields))
        self.in_edges = self.out_edges
        if self.directed:
            self.in_edges = self._edges(*(arrays[f"in_{name}"] for name in Edges._fields))

    def __repr__(self) -> str:
        return (
            f"<Fragment {self.worker} of {self.workers}: {self.inner:,} inner vertices, "
            f"{self.size - self.inner:,} mirrors, {len(self.out_edges.neighbors):,} out-edges>"
        )

    @property
    def partition(self) -> dict[str, Any]:
        """How the whole graph was split: ``method``, ``edge_cut``, ``balance`` and ``edge_balance``.

        The cut is the share of edges whose ends have different owners. A balance is the largest
        fragment's number of vertices, or of edges, over the mean.
        """
        quality = dict(self._partition)
        return {"method": quality.pop("partition"), **quality}

    @property
    def ignores_repeats(self) -> bool:
        """Whether some pair of the whole graph had several rows, of which only the lightest counts.

        An algorithm that takes weights for strengths should then tell its user of ``repeats: add``.
        """
        return self._facts.ignores_repeats

    @cached_property
    def vertex_attributes(self) -> Mapping[str, Attribute]:
        """The graph's `vertex_attributes` by name, each with a value for every local vertex."""
        return self._base.vertex_attributes if self._base else self._columns.of_vertices()

    @cached_property
    def edge_attributes(self) -> Mapping[str, Attribute]:
        """The graph's `edge_attributes` by name, and its relations as ``"relation"``, along `out_edges`.

        Of parallel rows, an edge has the values of the one that counts. For all, see `view`.
        """
        return self._columns.of_edges("out")

    @cached_property
    def in_edge_attributes(self) -> Mapping[str, Attribute]:
        """The same as `edge_attributes`, along `in_edges`."""
        return self._columns.of_edges("in") if self.directed else self.edge_attributes

    @cached_property
    def reverse_edges(self) -> Edges:
        """`out_edges` turned round: for any local vertex, the inner vertices with an edge to it."""
        if self.size == self.inner:
            return self.in_edges
        return self._edges(**self.index("pine.reverse-edges-v1", _build_reverse))

    @cached_property
    def copies(self) -> Copies:
        """Where each inner vertex has a mirror."""
        return Copies(**self.index("pine.copies-v1", _build_copies))

    @cached_property
    def in_portals(self) -> Array:
        """The inner vertices that have an edge from another fragment, ascending."""
        with untimed:
            offsets, neighbors, _ = self.in_edges
            filled = np.flatnonzero(np.diff(offsets))
            # Rows ascend, so a mirror shows at the row's end.
            return filled.compress(neighbors[offsets[filled + 1] - 1] >= self.inner).astype(np.int32)

    @cached_property
    def out_portals(self) -> Array:
        """The mirrors that have an edge from this fragment, ascending."""
        with untimed:
            reached = np.zeros(self.size, bool)
            reached[self.out_edges.neighbors] = True
            return (np.flatnonzero(reached[self.inner :]) + self.inner).astype(np.int32)

    def find(self, id: str) -> int | None:
        """Return the local number of the vertex with this id, or None if this worker does not own it."""
        id = str(id)
        if not self._facts.numeric_ids:
            return self._ids.find(id)
        # Decimal, since `int` refuses thousands of digits.
        return self._ids.find(id, lambda text: (Decimal(text), text)) if _INTEGER.fullmatch(id) else None

    def locate(self, positions: Any) -> Array:
        """Return the local number of the vertex at each position in id order, or -1 where it is not local."""
        wanted, module = np.atleast_1d(positions), imported(f"{__package__}.positions")
        if wanted.ndim != 1 or (wanted.dtype.kind not in "iu" and len(wanted)):
            raise TypeError(f"positions must be whole numbers, not {wanted.dtype}{list(wanted.shape)}")
        index = (self._base or self).index(
            "pine.positions-v1", lambda _: module.build_positions(self.order, self.vertex_count)
        )
        found = np.empty(len(wanted), np.int32)
        module.locate(index["words"], index["before"], index["vertices"], wanted.astype(np.int64), found)
        return found

    def ids(self, vertices: Any) -> list[str]:
        """Return the ids of inner vertices."""
        return self._ids.pick(vertices)

    def names(self, vertices: Any) -> list[str]:
        """Return the names of inner vertices: the first column of their text, or else their id."""
        if self._texts is None:
            return self.ids(vertices)
        chosen = vertices.tolist() if isinstance(vertices, np.ndarray) else list(vertices)
        texts = self._texts.pick(chosen)
        return [text.partition("\t")[0] or self._ids[v] for v, text in zip(chosen, texts, strict=True)]

    def words(self, vertex: int) -> list[str]:
        """Return the distinct words of an inner vertex, in the order of its text."""
        return list(dict.fromkeys(split_words(searched(self._ids, self._texts, vertex, self._word_rules))))

    @staticmethod
    def split_words(text: str) -> list[str]:
        """Return the words of a text or keyword, without case or accents. They are not stemmed."""
        return split_words(text)

    def relation(self, source: int, target: int) -> str | None:
        """Return the relation of the edge from inner vertex `source` to local vertex `target`, if any."""
        if self._relations is None:
            return None
        offsets, neighbors = self.out_edges.offsets.data, self.out_edges.neighbors.data
        edge = bisect_left(neighbors, int(target), offsets[source], offsets[source + 1])
        if edge == offsets[source + 1] or neighbors[edge] != target:
            return None
        return self._columns.relation_of(edge)

    def matching(self, keyword: str) -> Array:
        """Return the inner vertices that have all the words of `keyword`, ascending, as int32."""
        return self._words.matching(keyword)

    def matching_fields(self, keyword: str) -> FieldMatches:
        """Return the fields that have all the words of `keyword`, and how nearly each is the keyword itself.

        A vertex's fields are its name and each other column of its text. The result has the arrays
        ``vertices`` (ascending, with repeats), ``is_name``, ``lengths`` (in words, up to 255), ``others``
        (how many words the field has besides) and ``between`` (how many of those lie between the keyword's
        first and last words, or -1 if the last comes first). Without spaces, a character counts as a word.
        """
        return self._fields.matching(keyword)

    def similar_words(self, keyword: str) -> list[str]:
        """Return words of this fragment that are spelled nearly like those of `keyword` that it lacks."""
        return self._words.similar(keyword)

    @property
    def postings(self) -> tuple[Array, Array]:
        """``(offsets, vertices)``: word ``w`` is on ``vertices[offsets[w]:offsets[w + 1]]``, ascending."""
        return self._words.offsets, self._words.vertices

    def word_numbers(self, keyword: str) -> list[int] | None:
        """Return the rows of `postings` for a keyword, or None if this fragment lacks one of its words.

        Every match is in all of these rows. Where there is one row, it is exactly the matches. With
        `stem`, an accented word whose matches lie in two rows gives neither, so the list may be empty.
        """
        return self._words.numbers(keyword)

    def view(
        self,
        *,
        direction: str | None = None,
        relations: Iterable[str] | None = None,
        weight: str | None = None,
        parallel: bool | None = None,
    ) -> "Fragment":
        """Return this fragment with other edges. Its vertices, their numbers and their words are the same.

        The choice is made among all the rows of the input, and of the parallel ones that it leaves, the
        lightest counts, or with ``repeats: add`` their sum. What is not given stays as it is. A view is
        built on first use, and has indexes of its own. Those used longest ago make way for new ones. Its
        `edge_count` is the graph's.

        Parameters
        ----------
        direction
            ``"out"`` follows the graph's edges as they point, ``"in"`` against that, and ``"both"`` either
            way.
        relations
            Only the rows that have one of these are followed.
        weight
            The edge attribute that is the weight. A row that has no value is not followed.
        parallel
            True makes every row an edge of its own.

        Raises
        ------
        InputError
            For a relation or an attribute that the graph lacks, or a weight that is negative or infinite.
        """
        base, given = self._base or self, {"direction": direction, "weight": weight, "parallel": parallel}
        wanted = self._view._replace(**{key: value for key, value in given.items() if value is not None})  # type: ignore[arg-type]
        if relations is not None:
            names = [relations] if isinstance(relations, str) else map(str, relations)
            wanted = wanted._replace(relations=tuple(sorted(set(names))))
        if not base.directed and wanted.direction in views.DIRECTIONS:
            wanted = wanted._replace(direction="out")
        if wanted == base._view:
            return base
        view = base._views.pop(wanted) if wanted in base._views else base._build_view(wanted)
        base._views[wanted] = view
        base._evict_views()
        hints.add(view._caveat)
        return view

    def index(self, name: str, build: Callable[["Fragment"], Mapping[str, Array]]) -> dict[str, Array]:
        """Return an algorithm's index of this fragment, which is built on first use.

        The index stays in memory and, where the graph has a store that can be written, in the store.
        That of a view with `relations`, `weight` or `parallel` stays in memory, for as long as the view.
        Building does not count towards a query's time.

        Parameters
        ----------
        name
            Put in it whatever the index depends on besides the fragment and its words:
            ``"landmarks-v1-16"``. Names that start with ``pine.`` are the framework's.
        build
            Takes this fragment and returns arrays of numbers by name. It must not communicate.
        """
        if self._base and self._view.only_turns:
            return self._base.index(f"{name}, direction {self._view.direction}", lambda _: build(self))
        words = self._word_rules.index_name
        # An algorithm's index may hold word numbers, so it is kept under the rules that gave them.
        kept_as = name if name.startswith("pine.") else f"{name} with {words}"
        if kept_as not in self._indexes:

            def built() -> dict[str, Array]:
                if kept_as != name and (earlier := self._index_of_first_words(name)) is not None:
                    return earlier
                with progress.stage("Indexing words" if name == words else f"Building index {name}"):
                    return {key: _storable(name, key, array) for key, array in build(self).items()}

            with untimed:
                self._indexes[kept_as] = self._shelf.obtain(kept_as, built) if self._shelf else built()
        return self._indexes[kept_as]

    def _index_of_first_words(self, name: str) -> dict[str, Array] | None:
        """Return an index that was stored under the first rules for words, if those gave the same words."""
        if self._shelf is None or (index := self._shelf.fetch(name)) is None:
            return None
        then, now = self._shelf.fetch(FIRST_INDEX), self._word_arrays()
        return index if then and all(np.array_equal(then[key], now[key]) for key in then) else None

    def _word_arrays(self) -> dict[str, Array]:
        def build(fragment: Fragment) -> dict[str, Array]:
            from .words.indexing import build_word_index

            return build_word_index(self._ids, self._texts, self._word_rules)

        return self.index(self._word_rules.index_name, build)

    @cached_property
    def _words(self) -> WordIndex:
        if self._base:
            return self._base._words
        return WordIndex(self._word_arrays(), self._ids, self._texts, self._word_rules)

    @cached_property
    def _fields(self) -> FieldIndex:
        if self._base:
            return self._base._fields

        def build(_: Fragment) -> dict[str, Array]:
            from .words.indexing import build_field_index

            return build_field_index(self._ids, self._texts, self._word_rules)

        return FieldIndex(self.index(f"pine.fields-v1-{self._word_rules.index_name}", build), self._words)

    def _matched_text(self, vertex: int, keyword: str) -> str:
        """Return the short stretch of an inner vertex's text that made it match, or "" if its name did."""
        text = searched(self._ids, self._texts, vertex, self._word_rules)
        return excerpt(self.names([vertex])[0], text, keyword, self._word_rules)

    def _keeps_indexes(self) -> bool:
        return self._shelf is not None and self._shelf.is_writable()

    @cached_property
    def _columns(self) -> Columns:
        if self._base:
            return self._base._columns.viewed(self._view, self._arrays)
        weak = weakref.proxy(self)  # A cycle would keep the graph in memory until the next collection.
        table = RowTable(
            self._arrays,
            self.directed,
            lambda: weak.index("pine.in-relations-v1", _build_in_relations)["relations"],
        )
        return Columns(self._facts, table, self._ids.__getitem__, self._arrays, self._view)

    def _build_view(self, wanted: views.View) -> "Fragment":
        chooser = self._columns.chooser(wanted)
        facts = chooser.facts()

        def build(_: Fragment, numbered: bool = False) -> dict[str, Array]:
            return {
                f"{way}_{part}": array
                for way in ("out", "in")[: 1 + facts.directed]
                for part, array in chooser.edges(way, self.size, numbered).items()
                if numbered or part != "rows"
            }

        if wanted.only_turns:
            edges = views.turned(self._arrays) if facts.directed else self.index("pine.both-ways-v1", build)
        else:
            with untimed, progress.stage("Choosing edges"):
                edges = build(self, numbered=bool(facts.edge_attributes or self._relations))
        view = Fragment(self.worker, facts, self._partition, self._arrays | edges)
        view._base, view._view = self, wanted
        if chooser.skips_rows and wanted.relations is None and self.worker == 0:
            view._caveat = f"Edges that have no {wanted.weight!r} are not followed."
            warnings.warn(view._caveat, PineWarning, stacklevel=3)
        return view

    def _evict_views(self) -> None:
        """Let go of the views that were used longest ago, but never of the latest."""
        kept = [view for view in self._views.values() if not view._view.only_turns]
        if len(kept) < 2:
            return
        room = views.room_for_views(self._arrays)
        sizes = [view._own_bytes() for view in kept]
        while len(kept) > 1 and (len(kept) > views.MOST_VIEWS or sum(sizes[-len(kept) :]) > room):
            self._views.pop(kept.pop(0)._view)._is_evicted = True

    def _own_bytes(self) -> int:
        assert self._base is not None
        arrays = [array for name, array in self._arrays.items() if array is not self._base._arrays.get(name)]
        arrays += [array for index in self._indexes.values() for array in index.values()]
        return sum(array.nbytes for array in arrays) + self._columns.gathered_bytes

    def _shared(self, worker: int) -> tuple[Array, int]:
        """Return the inner vertices that `worker` mirrors, and the first one's local number there."""
        start, end = self._arrays["shared_offsets"][worker : worker + 2]
        return self._arrays["shared"][start:end], int(self._arrays["shared_starts"][worker])

    def _id_array(self) -> Any:
        return self._ids.to_arrow()

    def _strings(self, name: str) -> Strings | None:
        offsets = self._arrays.get(f"{name}_offsets")
        return None if offsets is None else Strings(offsets, self._arrays[f"{name}_bytes"])

    def _edges(self, offsets: Array, neighbors: Array, weights: Array) -> Edges:
        neighbors, weights = neighbors[: offsets[-1]], weights[: offsets[-1]]  # Parallel rows follow.
        if not self.weighted:
            # A broadcast of fewer than two elements is contiguous, which would be a third type to Numba.
            weights = np.broadcast_to(1.0, len(neighbors)) if len(neighbors) > 1 else np.ones(len(neighbors))
        return Edges(offsets, neighbors, weights)


def _build_reverse(fragment: Fragment) -> dict[str, Array]:
    offsets, neighbors, weights = fragment.out_edges
    rows = csr.Adjacency(offsets, neighbors, weights if fragment.weighted else np.empty(0), neighbors[:0])
    return dict(zip(Edges._fields, csr.transpose(rows, fragment.size), strict=False))


def _build_in_relations(fragment: Fragment) -> dict[str, Array]:
    if fragment._shelf is None:
        raise InputError("relations: " + views.FIRST_FORMAT.format("the relations of in-edges"))
    return {"relations": fragment._shelf.find_in_relations(fragment)}


def _build_copies(fragment: Fragment) -> dict[str, Array]:
    offsets = offsets_of(np.bincount(fragment._arrays["shared"], minlength=fragment.inner))
    copies = Copies(offsets, np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.int32))
    cursors = offsets[:-1].copy()
    for worker in range(fragment.workers):
        vertices, first = fragment._shared(worker)
        places = cursors[vertices]
        copies.workers[places] = worker
        copies.vertices[places] = np.arange(first, first + len(places), dtype=np.int32)
        cursors[vertices] = places + 1
    return copies._asdict()


def _storable(index: str, key: str, values: Array) -> Array:
    array = np.require(values, requirements=["C", "W"])
    if not isinstance(key, str) or array.dtype.hasobject:
        raise TypeError(f"index {index!r} must map names to arrays of numbers, and {key!r} does not")
    return array
