"""The ways into the graph layer. Quick to import: NumPy, Arrow and Numba come when a graph is loaded."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .keys import Sources

if TYPE_CHECKING:
    from .arrays import Array
    from .building.peers import Peers
    from .fragment import Fragment
    from .graph import Graph

_IDS_A_ROUND = 1 << 20


def read_graph(edges: Any = None, **keys: Any) -> "Graph":
    """Read a graph into this process.

    Parameters
    ----------
    edges
        A file, a list of files, a glob or a store. Or a NetworkX graph, a SciPy sparse matrix, a pandas
        or Arrow table, a NumPy array, or a list of ``(source, target)`` or ``(source, target, weight)``.
    **keys
        The other keys of a config's ``graph:``, such as `vertices`, `format`, `directed` and `store`.

    Raises
    ------
    InputError
        If a file or a key is wrong. The message names it.

    Examples
    --------
    >>> read_graph([("a", "b", 2.5), ("b", "c", 1)])
    <Graph: 3 vertices, 2 edges, directed, weighted>
    """
    sources = Sources({"edges": edges, **keys})
    from .building.pipeline import load_whole

    graph = load_whole(sources)
    graph._inputs = [path.absolute() for path in sources.inputs()]
    return graph


def check_keys(keys: Mapping[str, Any]) -> None:
    """Raise `InputError` for an unknown key or a missing file, without reading the graph."""
    Sources(keys)


def fingerprint(keys: Mapping[str, Any]) -> str:
    """Return a digest of the sources and reading options. A store has that of what it was built from."""
    return Sources(keys).fingerprint()


def input_paths(keys: Mapping[str, Any]) -> list[Path]:
    """Return the files, folders and globs that a graph is read from, and its store."""
    return [path.absolute() for path in Sources(keys).inputs()]


def load_fragment(keys: Mapping[str, Any], partition: str, peers: "Peers") -> "Fragment":
    """Load this rank's fragment. Every rank calls it, and all raise the same `InputError`."""
    from .building.pipeline import load_together

    return load_together(keys, partition, peers)


def ids_in_order(fragment: "Fragment", positions: "Array", peers: "Peers") -> Any:
    """Return an Arrow array of the ids at any positions in id order. Every rank calls it, with its own."""
    import numpy as np

    from .arrays.strings import Strings
    from .building.share import Vertices, route_vertices

    own = Vertices(fragment.order[: fragment.inner], fragment._ids, None)
    wanted, places = np.unique(np.asarray(positions, np.int64), return_inverse=True)
    found = [Strings.blank(0)]
    # No rank knows every vertex's owner, so each asks all the others, a little at a time.
    step = max(_IDS_A_ROUND // peers.size, 1)
    for start in range(0, max(peers.all_gather(len(wanted))), step):
        rows = []
        for asked in peers.all_to_all([wanted[start : start + step]] * peers.size):
            nearest = np.searchsorted(own.positions, asked)
            nearest = nearest[nearest < fragment.inner]
            rows.append(nearest[own.positions[nearest] == asked[: len(nearest)]])
        askers = np.repeat(np.arange(peers.size), [len(some) for some in rows])
        found.append(Vertices.merge(route_vertices(peers, own.take(np.concatenate(rows)), askers)).ids)
    return Strings.concatenate(found).take(places).to_arrow()
