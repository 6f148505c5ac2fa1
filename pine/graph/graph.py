"""A whole graph in the calling process."""

import os
import warnings
from collections.abc import Iterable
from numbers import Integral
from pathlib import Path
from typing import Any

from .. import progress
from ..errors import Damaged, InputError, PineWarning
from .building.fragments import assemble_all, share_of
from .building.peers import Alone
from .building.share import Vertices
from .fragment import Fragment
from .partitioning.methods import assign_owners, describe_partition, partition_name
from .store.generations import Generation, layout_name, write_generation, writing

HANDED_OVER = "_generation"
"""The key by which `Graph._hand_over` names the very graph in a store, which another job may replace."""


class Graph:
    """A graph that `read_graph` has loaded, for a `Session` to run queries on.

    Attributes
    ----------
    vertex_count, edge_count : int
        Parallel edges count once, and so does an undirected edge.
    directed, weighted : bool
    """

    def __init__(self, fragments: list[Fragment], layout: str, generation: Generation | None) -> None:
        self._base = fragments
        self._base_layout = layout
        self._generation = generation
        self._inputs: list[Path] = []  # What it was read from, which no answer may overwrite.
        # Only the latest other layout is kept, or trying several would hold as many copies of the graph.
        self._latest: tuple[str, list[Fragment]] = (layout, fragments)
        self.vertex_count = fragments[0].vertex_count
        self.edge_count = fragments[0].edge_count
        self.directed = fragments[0].directed
        self.weighted = fragments[0].weighted

    def __repr__(self) -> str:
        facts = self._base[0]._facts
        return f"<Graph: {facts.counts()}, {facts.kind()}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the graph as a store, which ``read_graph(path)`` opens without the graph's sources.

        A store that is at `path` is replaced in one step. Anything else there is refused.
        """
        store = Path(path).expanduser().absolute()
        with writing(store, Alone()):
            for fragment in self._base:
                _ = fragment.postings
            write_generation(store, self._base_layout, self._base, Alone())

    def fragments(self, workers: int = 1, partition: Any = "auto") -> list[Fragment]:
        """Return every worker's fragment, in this process. The one fragment of one worker is the whole graph.

        Parameters
        ----------
        partition
            ``"auto"``, ``"hash"``, ``"fennel"`` or ``"metis"``; a mapping from id to worker, or a file of
            the two; or a function ``(graph, workers)`` that returns each vertex's worker, in id order.
        """
        if not isinstance(workers, Integral) or workers < 1:
            raise InputError(f"workers must be a whole number, at least 1, not {workers!r}.")
        workers = int(workers)
        name = partition_name(partition)
        layout = layout_name(name, workers)
        if layout == self._base_layout and (workers == 1 or name != "custom"):
            fragments = self._base
        elif workers > 1 and name == "custom":
            fragments = self._split(workers, partition(self, workers) if callable(partition) else partition)
        elif layout == self._latest[0]:
            fragments = self._latest[1]
        else:
            self._latest = (self._base_layout, self._base)
            fragments = self._open_or_split(layout, workers, partition)
            self._latest = (layout, fragments)
        if workers > 1:
            progress.report("note", describe_partition(fragments[0]))
        return fragments

    def subgraph(self, vertices: Any) -> "Graph":
        """Return some of the vertices and all the edges between them, with text, relations and attributes.

        Parameters
        ----------
        vertices
            Ids; or a mask, in id order or as a pandas Series by id; or a per-vertex result, which chooses the
            vertices whose value is true or, if it is not of booleans, those that have a value.

        Examples
        --------
        >>> import pine
        >>> pine.read_graph([("a", "b"), ("b", "c")]).subgraph(["a", "b"])
        <Graph: 2 vertices, 1 edge, directed, unweighted>
        """
        from .building.subgraph import induced, mask_of

        graph = Graph(
            [induced(self._base, mask_of(vertices, self._id_array()))], layout_name("auto", 1), None
        )
        graph._inputs = self._inputs
        return graph

    def to_pandas(self, ids: Iterable[Any] | None = None, *, vertices: bool = False) -> Any:
        """Return a DataFrame of every row: ``source``, ``target``, any ``weight``, and `edge_attributes`.

        Parameters
        ----------
        ids
            The objects that the graph's ids were made from, such as a NetworkX graph, to stand in place of
            the text. Without it the ids are integers if all are written as such.
        vertices
            True returns the vertices instead, by id and in id order: any ``text``, and their attributes.
        """
        from .exporting import to_pandas

        return to_pandas(self.fragments()[0], ids, vertices)

    def to_scipy(self, *, relations: Iterable[str] | None = None, weight: str | None = None) -> Any:
        """Return the weights as a SciPy CSR array in id order, with edges chosen as by `Fragment.view`."""
        from .exporting import to_scipy

        return to_scipy(self.fragments()[0].view(relations=relations, weight=weight))

    def to_networkx(self, ids: Iterable[Any] | None = None) -> Any:
        """Return a NetworkX graph with the values of `to_pandas`. Parallel rows make a multigraph."""
        from .exporting import to_networkx

        return to_networkx(self.fragments()[0], ids)

    def _hand_over(
        self, folder: str | os.PathLike[str], workers: int, partition: Any = "auto", for_many: bool = False
    ) -> tuple[dict[str, Any], str]:
        """Return the keys and the partition from which other processes can `load_fragment` this graph.

        `for_many` crews, the store must take their indexes, and this process maps it too.
        """
        name = partition_name(partition)
        layout = layout_name(name, workers)
        fragments = self.fragments(workers, partition)
        self._latest = (self._base_layout, self._base)
        generation = self._generation
        is_stored = fragments[0]._keeps_indexes() if for_many else fragments[0]._shelf is not None
        if generation is None or not is_stored or not (generation.path / layout).exists():
            store = Path(folder).absolute() / "graph.pine"
            with writing(store, Alone()):
                generation = write_generation(store, layout, fragments, Alone(), durable=False)
            if for_many and self._generation is None:
                self._base, self._base_layout = (
                    [generation.open(layout, worker) for worker in range(workers)],
                    layout,
                )
                self._latest = (layout, self._base)
        return {"store": str(generation.store), HANDED_OVER: generation.name}, name

    def _id_array(self) -> Any:
        """Return all ids in id order, as an Arrow array."""
        parts = [Vertices(fragment.order[: fragment.inner], fragment._ids, None) for fragment in self._base]
        return Vertices.merge(parts).ids.to_arrow()

    def _open_or_split(self, layout: str, workers: int, partition: Any) -> list[Fragment]:
        generation, damaged = self._generation, False
        if generation is not None and (generation.path / layout).exists():
            try:
                return [generation.open(layout, worker) for worker in range(workers)]
            except Damaged as damage:
                warnings.warn(f"{damage} That partition is made again.", PineWarning, stacklevel=4)
                damaged = True
        fragments = self._split(workers, partition)
        if generation is not None:
            for fragment in fragments:
                _ = fragment.postings
            generation.add(layout, fragments, Alone(), replace=damaged)
        return fragments

    def _split(self, workers: int, partition: Any) -> list[Fragment]:
        share = share_of([(fragment, 0, 1) for fragment in self._base])
        owners, method = assign_owners(share, workers, partition, Alone())
        with progress.stage("Building fragments"):
            return assemble_all(share, owners, method, workers)
