"""Turns the pieces of attributes that the ranks have read into columns of one kind on all of them."""

import warnings
from collections.abc import Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...errors import InputError, PineWarning, unknown
from ..arrays import Array
from ..arrays.arrow import to_numpy
from ..arrays.id_order import number_sorted
from ..arrays.strings import Strings, offsets_of
from ..attributes import DTYPES, MISSING, are_present, blank, column_name
from ..reading.attributes.kinds import doubt_text, is_attribute, joined_kind, parse
from ..reading.columns.values import as_strings
from ..reading.combining import in_parallel
from ..reading.settings import ALL, Wanted
from ..reading.tables import Piece
from .peers import Peers


class Columns(NamedTuple):
    """The attributes of edges, or of vertices, under their `column_name`."""

    schema: list[dict[str, Any]]
    values: dict[str, Array]
    texts: dict[str, Strings]


class _Column(NamedTuple):
    name: str
    kind: str
    values: Array
    texts: Strings | None = None


def pass_over(pieces: list[Piece], wanted: Wanted, owner: str, peers: Peers) -> str:
    """Take out the columns that can't be attributes, and say so. One that is asked for by name is refused."""
    if not wanted:
        return ""
    own = {piece.name: str(piece.values.type) for piece in pieces if not is_attribute(piece.values.type)}
    unfit = {name: kind for some in peers.all_gather(own) for name, kind in some.items()}
    for name in unfit if wanted != ALL else ():
        raise InputError(
            f"graph.{owner}_attributes: {name!r} holds {unfit[name]}, but an attribute is a number, "
            "a boolean, a date or text"
        )
    pieces[:] = [piece for piece in pieces if piece.name not in unfit]
    return f"{owner} attributes pass over {', '.join(map(repr, unfit))}" if unfit else ""


def edge_columns(pieces: list[Piece], wanted: Wanted, edges: int, peers: Peers) -> Columns:
    """Return columns that line up with this rank's edges. This empties `pieces`."""
    columns = Columns([], {}, {})
    for name, own in _by_name(pieces, wanted, "edge", peers):
        _add(columns, _column(name, own, edges, peers))
    return columns


def vertex_columns(
    pieces: list[Piece],
    wanted: Wanted,
    positions: dict[int, Array],
    starts: Array,
    ids: Strings,
    peers: Peers,
) -> Columns:
    """Return columns for this rank's range of vertices. `positions` has each `Piece.owners` by its id()."""
    columns = Columns([], {}, {})
    for name, own in _by_name(pieces, wanted, "vertex", peers):
        owners = np.concatenate([np.empty(0, np.int32), *(positions[id(piece.owners)] for piece in own)])
        firsts = accumulate((len(piece.values) for piece in own), initial=0)
        own = [piece._replace(start=first) for piece, first in zip(own, firsts, strict=False)]
        column = _column(name, own, len(owners), peers)
        values = column.values
        rows = np.flatnonzero(are_present(column.kind, values))
        if peers.size > 1:
            rows = rows[np.argsort(owners[rows], kind="stable")]
        cuts = np.searchsorted(owners[rows], starts[1:-1])
        owners, values = (np.concatenate(peers.all_to_all(np.split(a[rows], cuts))) for a in (owners, values))
        owners -= int(starts[peers.rank])
        whole = blank(column.kind, len(ids))
        whole[owners] = values
        rivals = owners[whole[owners] != values]
        if len(rivals):  # Which came first would depend on how the files were shared out.
            np.minimum.at(whole, owners, values)
        examples = [id for some in peers.all_gather(ids.pick(np.sort(rivals)[:1])) for id in some]
        if examples and peers.rank == 0:
            problem = f"some vertices, such as {examples[0]!r:.60}, have several values of {column.name!r}"
            warnings.warn(f"{problem}. The least is kept.", PineWarning, stacklevel=2)
        _add(columns, column._replace(values=whole))
    return columns


def number_texts(chunks: list[pa.Array], peers: Peers) -> tuple[Strings, list[Array]]:
    """Return all ranks' distinct texts, sorted, and each chunk as places among them, with -1 for none."""
    chunks = [chunk.dictionary_encode() for chunk in chunks]
    dictionaries = [Strings.from_arrow(chunk.dictionary).to_arrow() for chunk in chunks]
    own, (places,) = number_sorted([pa.chunked_array(dictionaries, pa.large_string())])
    own = Strings.from_arrow(own)
    everyones = [Strings(*arrays).to_arrow() for arrays in peers.all_gather([own.offsets, own.data])]
    texts, shared_places = number_sorted([pa.chunked_array([each]) for each in everyones])
    numbers = shared_places[peers.rank][places]
    if len(texts) and texts[0].as_py() == "":
        texts, numbers = texts[1:], numbers - 1
    codes = []
    for chunk, first in zip(chunks, offsets_of(np.array(list(map(len, dictionaries)), int)), strict=False):
        codes.append(blank("text", len(chunk)))
        codes[-1][to_numpy(chunk.indices.is_valid())] = numbers[first:][to_numpy(chunk.indices.drop_null())]
    return Strings.from_arrow(texts), codes


def _add(columns: Columns, column: _Column) -> None:
    key = column_name(len(columns.schema))
    columns.schema.append({"name": column.name, "kind": column.kind})
    values = columns.values[key] = column.values
    if column.kind == "number":
        values += 0.0  # Turns -0.0 into 0.0, which would tie with it among parallel rows.
    if column.texts is not None:
        columns.texts[key] = column.texts


def _by_name(
    pieces: list[Piece], wanted: Wanted, owner: str, peers: Peers
) -> Iterator[tuple[str, list[Piece]]]:
    """Take out the pieces of each attribute in turn, in the same order on every rank."""
    if not wanted:
        return
    names = peers.all_gather(list(dict.fromkeys(piece.name for piece in pieces)))
    known = list(dict.fromkeys(name for some in names for name in some))
    for name in () if wanted == ALL else wanted:
        if name not in known:
            raise _not_found(name, known, owner)
    for name in known if wanted == ALL else wanted:
        own = [piece for piece in pieces if piece.name == name and len(piece.values)]
        pieces[:] = [piece for piece in pieces if piece.name != name]
        yield name, own


def _column(name: str, pieces: list[Piece], length: int, peers: Peers) -> _Column:
    """Put pieces at their starts, as the kind that those of all the ranks have in common."""
    # Each goes to its place as soon as it is parsed, in eight bytes that fit any kind but text.
    whole = np.empty(length, np.int64)
    spans = [slice(piece.start, piece.start + len(piece.values)) for piece in pieces]

    def put(place: int) -> str:
        kind, values = parse(pieces[place])
        if values is not None:
            whole.view(np.float64 if kind in ("number", "huge", "clock") else np.int64)[spans[place]] = values
        return kind

    kinds = list(in_parallel(put, range(len(pieces)), alone=peers.size == 1))
    kind = joined_kind(each for some in peers.all_gather(kinds) for each in some)
    if kind == "text":
        texts, codes = number_texts([as_strings(piece.values) for piece in pieces], peers)
        whole = blank(kind, length)
        for span, some in zip(spans, codes, strict=True):
            whole[span] = some
        is_spelled = any(peers.all_gather(any(piece.decimal is not None for piece in pieces)))
        if is_spelled and peers.rank == 0 and (doubt := doubt_text(texts.to_arrow())):
            warnings.warn(
                f"the attribute {name!r} is read as text, since {doubt}.", PineWarning, stacklevel=2
            )
        return _Column(name, kind, whole, texts)
    values, filled = whole.view(np.float64) if kind == "number" else whole, 0
    for span, own_kind in zip(spans, kinds, strict=True):
        if own_kind == "integer" and kind == "number":
            values[span] = np.where(are_present(own_kind, whole[span]), whole[span], np.nan)
        if own_kind != "none":
            values[filled : span.start], filled = MISSING[kind], span.stop
    values[filled:] = MISSING[kind]
    return _Column(name, kind, values.astype(DTYPES[kind], copy=False))


def _not_found(name: str, known: list[str], owner: str) -> InputError:
    key = f"graph.{owner}_attributes"
    if not known:
        source = "in a file or table under `vertices`" if owner == "vertex" else "beside the ends"
        return InputError(f"{key}: no {owner} has {name!r}, or any other attribute. Give them {source}.")
    if all(map(str.isdecimal, known)):
        header = "vertex_header" if owner == "vertex" else "header"
        return InputError(
            f"{key}: there is no column {name!r}, as no header was found. Set `{header}: true`, "
            f"or give a position from 1 to {len(known)}."
        )
    return unknown("column", name, known, key)
