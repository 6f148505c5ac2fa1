"""Numbers the vertices in id order. Several processes do it together, by a sample sort."""

import re
from bisect import bisect_left
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Array
from ..arrays.arrow import from_numpy, to_numpy
from ..arrays.csr import EdgeList, renumber
from ..arrays.id_order import all_integers, number_sorted, numeric_keys, sort_numbered
from ..arrays.memory import give_back
from ..arrays.strings import Strings, check_count, offsets_of
from ..facts import Facts
from ..reading.settings import Settings
from ..reading.tables import Tables
from .attributes import edge_columns, number_texts, pass_over, vertex_columns
from .peers import Peers
from .share import Share, Vertices, exchange_strings

_SAMPLES = 64  # From each rank.
_CODE = r"[A-Za-z]+_?[0-9]+"  # A relation such as Wikidata's P69 or an ontology's RO_0002211.


def number_vertices(tables: Tables, peers: Peers, fingerprint: str, settings: Settings) -> Share:
    """Turn what each process read into its share. This empties `tables`, to free their memory.

    Each process ends up with one range of the id order.
    """
    give_back()
    nothing = pa.chunked_array([], pa.int64())
    declared = nothing if tables.vertices is None else tables.vertices
    owners = {id(p.owners): pa.chunked_array([p.owners]) for p in tables.vertex_attributes if len(p.values)}
    ids, numbered = number_sorted([tables.sources, tables.targets, declared, *owners.values()], _own_keys)
    sources, targets, described, *owned = numbered
    tables.sources = tables.targets = tables.vertices = declared = nothing
    give_back()

    mine = {
        "numeric": all_integers(ids),
        "int64": len(ids) == 0 or ids.type == pa.int64(),
        "weights": tables.weights is not None,
        "relations": tables.relations is not None,
        "texts": tables.texts is not None,
        "statements": tables.precedence is not None,
        "edges": len(sources),
        "header": [tables.directed, tables.description],
    }
    everyones = peers.all_gather(mine)
    numeric, int64 = (all(each[key] for each in everyones) for key in ("numeric", "int64"))
    weighted, related, has_texts = (
        any(each[key] for each in everyones) for key in ("weights", "relations", "texts")
    )

    starts = np.array([0, len(ids)])
    if peers.size > 1:
        if mine["numeric"] and not numeric:  # Another rank has shown that the order is not numeric.
            ids = sort_numbered(ids.cast(pa.large_string()), numbered)
        ids, positions, starts = _sort_together(ids, peers, numeric, int64)
        for column in numbered:
            renumber(column, positions)
    texts = _gather_texts(described, tables, starts, peers) if has_texts else None
    relations, codes = _number_relations(tables.relations, len(sources), peers) if related else (None, None)
    if relations and codes is not None and texts and any(each["statements"] for each in everyones):
        relations = _label_relations(relations, codes, ids, texts, peers)
    weights = None
    if weighted:
        weights = np.ones(len(sources)) if tables.weights is None else tables.weights
        weights = np.require(weights, np.float64, ["C", "W"])
    tables.weights = tables.relations = tables.texts = None

    directed, description = everyones[0]["header"]
    passed = (
        pass_over(tables.vertex_attributes, settings.vertex_attributes, "vertex", peers),
        pass_over(tables.edge_attributes, settings.edge_attributes, "edge", peers),
    )
    description = "; ".join(filter(None, [description, *passed]))
    edges_read = sum(each["edges"] for each in everyones)
    own_ids, places = Strings.from_arrow(ids), dict(zip(owners, owned, strict=True))
    of_vertices = vertex_columns(
        tables.vertex_attributes, settings.vertex_attributes, places, starts, own_ids, peers
    )
    of_edges = edge_columns(tables.edge_attributes, settings.edge_attributes, len(sources), peers)
    facts = Facts(int(starts[-1]), bool(directed), weighted, numeric, edges_read, description, fingerprint)
    facts = replace(
        facts, keeps_parallel=True, vertex_attributes=of_vertices.schema, edge_attributes=of_edges.schema
    )
    dictionaries = {} if relations is None else {"relation": relations}
    for owner, columns in (("vertex", of_vertices), ("edge", of_edges)):
        dictionaries |= {f"{owner}_{name}": strings for name, strings in columns.texts.items()}
    vertices = Vertices(
        np.arange(starts[peers.rank], starts[peers.rank + 1]), own_ids, texts, of_vertices.values
    )
    give_back()
    return Share(facts, vertices, EdgeList(sources, targets, weights, codes, of_edges.values), dictionaries)


def _own_keys(ids: pa.Array) -> pa.Array:
    return numeric_keys(ids) if ids.type != pa.int64() and all_integers(ids) else ids


def _sort_together(ids: pa.Array, peers: Peers, numeric: bool, int64: bool) -> tuple[pa.Array, Array, Array]:
    """Return this rank's range of all ids, the positions of the sorted `ids`, and each range's start."""

    def keys_of(some: pa.Array) -> pa.Array:
        return numeric_keys(some) if numeric and not int64 else some

    ids = ids.cast(pa.int64() if int64 else pa.large_string())

    def key_at(row: int) -> Any:
        return keys_of(ids[row : row + 1])[0].as_py()

    rows = range(len(ids))
    drawn = [key_at(row) for row in rows[:: len(rows) // _SAMPLES + 1]]
    samples = sorted(key for some in peers.all_gather(drawn) for key in some)
    cuts = np.zeros(peers.size - 1, np.int64)
    for rank in range(1, peers.size if samples else 0):
        cuts[rank - 1] = bisect_left(rows, samples[rank * len(samples) // peers.size], key=key_at)
    if int64:
        arrived = [from_numpy(part) for part in peers.all_to_all(np.split(to_numpy(ids), cuts))]
    else:
        arrived = [part.to_arrow() for part in exchange_strings(peers, Strings.from_arrow(ids), cuts)]
    mine, places = number_sorted([pa.chunked_array([part]) for part in arrived], keys_of)
    starts = offsets_of(np.array(peers.all_gather(len(mine))))
    check_count(int(starts[-1]))
    positions = np.concatenate(peers.all_to_all([part + int(starts[peers.rank]) for part in places]))
    return mine, positions, starts


def _gather_texts(positions: Array, tables: Tables, starts: Array, peers: Peers) -> Strings:
    """Return the text of each vertex in this rank's range. A vertex's several texts are joined by tabs."""
    texts = Strings.blank(len(positions))
    if tables.texts is not None:
        tables.texts = pc.ascii_rtrim(tables.texts.cast(pa.large_string()), "\t ")
        texts, tables.texts = Strings.from_arrow(tables.texts), None
    rows = np.flatnonzero(np.diff(texts.offsets))
    texts = Strings(np.append(texts.offsets[rows], len(texts.data)), texts.data)
    # A key is a position and, in its low byte, the text's precedence among that vertex's.
    keys = (positions[rows].astype(np.int64) << 8) + 128
    if tables.precedence is not None:
        keys += tables.precedence[rows]
    keys, texts = _sorted_by(keys, texts)
    if peers.size > 1:
        cuts = np.searchsorted(keys, starts[1:-1] << 8)
        keys = np.concatenate(peers.all_to_all(np.split(keys, cuts)))
        keys, texts = _sorted_by(keys, Strings.concatenate(exchange_strings(peers, texts, cuts)))
    keys, texts = _without_repeats(keys, texts)
    first, end = starts[peers.rank : peers.rank + 2].tolist()
    counts = np.bincount((keys >> 8) - first, minlength=end - first)
    if counts.max(initial=0) <= 1:
        return Strings(texts.offsets[offsets_of(counts)], texts.data)
    lists = pa.LargeListArray.from_arrays(from_numpy(offsets_of(counts)), texts.to_arrow())
    return Strings.from_arrow(pc.binary_join(lists, Strings.from_list("\t").to_arrow()[0]))


def _sorted_by(keys: Array, texts: Strings) -> tuple[Array, Strings]:
    if np.all(keys[:-1] <= keys[1:]):
        return keys, texts
    order = np.argsort(keys, kind="stable")
    return keys[order], texts.take(order)


def _without_repeats(keys: Array, texts: Strings) -> tuple[Array, Strings]:
    """Drop a text that repeats the one before it, as an IRI's name does for each share that met the IRI."""
    rows = np.flatnonzero(keys[1:] == keys[:-1])
    repeats = rows[to_numpy(pc.equal(texts.take(rows).to_arrow(), texts.take(rows + 1).to_arrow()))]
    if len(repeats) == 0:
        return keys, texts
    kept = np.delete(np.arange(len(keys)), repeats)
    return keys[kept], texts.take(kept)


def _number_relations(column: pa.ChunkedArray | None, edges: int, peers: Peers) -> tuple[Strings, Array]:
    """Return all ranks' relation names, sorted, and each edge's place among them.

    An edge without a relation gets the place after the last, so a named parallel edge wins over it.
    """
    names, parts = number_texts([] if column is None else [c for c in column.chunks if len(c)], peers)
    codes = np.full(edges, len(names), np.min_scalar_type(len(names)))
    for part, start in zip(parts, offsets_of(np.array(list(map(len, parts)), int)), strict=False):
        codes[start : start + len(part)] = np.where(part < 0, len(names), part)
    return names, codes


def _label_relations(
    relations: Strings, codes: Array, ids: pa.Array, texts: Strings, peers: Peers
) -> Strings:
    """Give each relation that is a mere code the name that statements give to it. This changes `codes`."""
    names = relations.pick(range(len(relations)))
    coded = Strings.from_list(name for name in names if re.fullmatch(_CODE, name))
    if not len(coded):
        return relations
    ends = pc.replace_substring_regex(ids.cast(pa.large_string()), "^.*[/#]", "", max_replacements=1)
    rows = np.flatnonzero(to_numpy(pc.is_in(ends, value_set=coded.to_arrow())))
    pairs = zip(Strings.from_arrow(ends).pick(rows), texts.pick(rows), strict=True)
    own = [[code, label] for code, text in pairs if (label := text.partition("\t")[0]) not in ("", code)]
    labels = dict(reversed([pair for some in peers.all_gather(own) for pair in some]))
    names = [labels.get(name, name) for name in names]
    places = {name: place for place, name in enumerate(sorted(set(names)))}
    renumber(codes, np.array([*map(places.__getitem__, names), len(places)], codes.dtype))
    return Strings.from_list(places)
