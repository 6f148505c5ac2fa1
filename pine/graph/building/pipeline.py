"""Gets from the keys of ``graph:`` to fragments, by way of the store where there is one.

One process and many take the same steps: read a share, number the vertices, partition, assemble.
"""

import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ... import progress
from ...errors import Damaged, InputError, PineWarning
from .. import reading
from ..databases.address import changed_since
from ..fragment import Fragment
from ..graph import HANDED_OVER, Graph
from ..keys import Sources, is_paths
from ..partitioning.methods import assign_owners, describe_partition, partition_name
from ..reading.settings import settings_from
from ..store.generations import Generation, layout_name, workers_of, write_generation, writing
from ..store.manifest import read_manifest
from .fragments import assemble_together, share_of
from .peers import Alone, Peers, on_each, on_first
from .share import Share

if TYPE_CHECKING:
    from ..reading.tables import Tables

T = TypeVar("T")


def load_whole(sources: Sources) -> Graph:
    """Load a graph into this process."""

    def open_graph(generation: Generation) -> Graph:
        layout = generation.layouts()[0]
        fragments = [generation.open(layout, worker) for worker in range(workers_of(layout))]
        _announce(fragments[0], sources, generation)
        return Graph(fragments, layout, generation)

    def build(fingerprint: str) -> Fragment:
        return _read(sources, fingerprint, "auto", Alone())

    if sources.store is None:
        return Graph([build(sources.fingerprint())], layout_name("auto", 1), None)
    return _through_store(sources, sources.store, "auto", Alone(), build, open_graph)


def load_together(keys: Mapping[str, Any], partition: str, peers: Peers) -> Fragment:
    """Load one fragment on each rank."""
    if HANDED_OVER in keys:
        generation = Generation(Path(keys["store"]), keys[HANDED_OVER])
        return on_each(peers, lambda: generation.open(layout_name(partition, peers.size), peers.rank))

    # Only rank 0 need see the files, so its view is the one that counts.
    checked = on_each(peers, lambda: Sources(keys) if peers.rank == 0 else None)
    sources = Sources.from_message(peers.all_gather(checked and checked.to_message())[0], keys)
    sources.database = checked.database if checked else None
    name = on_first(peers, lambda: partition_name(partition))

    def open_fragment(generation: Generation) -> Fragment:
        layout = layout_name(name, peers.size)
        layouts = on_first(peers, generation.layouts)
        fragment = None
        if layout in layouts:
            try:
                fragment = on_each(peers, lambda: generation.open(layout, peers.rank))
            except Damaged as damage:
                if layout == layouts[0]:
                    raise
                if peers.rank == 0:
                    warnings.warn(f"{damage} That partition is made again.", PineWarning, stacklevel=2)
        if fragment is None:
            fragment = _distribute(_stored_share(generation, layouts[0], peers), partition, peers)
            _ = fragment.postings
            generation.add(layout, [fragment], peers, replace=layout in layouts)
        on_first(peers, lambda: _announce(fragment, sources, generation))
        return fragment

    def build(fingerprint: str) -> Fragment:
        return _read(sources, fingerprint, partition, peers)

    if sources.store is None:
        fragment = build(on_first(peers, sources.fingerprint))
    else:
        fragment = _through_store(sources, sources.store, name, peers, build, open_fragment)
    if peers.rank == 0 and peers.size > 1:
        progress.report("note", describe_partition(fragment))
    return fragment


def _through_store(
    sources: Sources,
    store: Path,
    partition: str,
    peers: Peers,
    build: Callable[[str], Fragment],
    open_generation: Callable[[Generation], T],
) -> T:
    """Open the store's graph, having built it if it is missing, outdated or damaged."""
    fingerprint = on_first(peers, sources.fingerprint)

    def current() -> str | None:
        manifest = read_manifest(store)
        return manifest.generation if manifest and sources.is_current(manifest, fingerprint) else None

    def current_or_replaceable() -> str | None:
        try:
            if (name := current()) is None and (manifest := read_manifest(store)):
                sources.check_replacing(manifest)
        except Damaged:
            return None
        return name

    tried = None
    try:
        while (name := on_first(peers, current)) not in (None, tried):
            tried = name
            try:
                return open_generation(Generation(store, name))
            except Damaged:
                # Another job may just have replaced the graph.
                if on_first(peers, current) == name:
                    raise
    except Damaged as damage:
        if not sources.readable:
            raise InputError(f"{damage} Build it again from its sources.") from None
        if peers.rank == 0:
            warnings.warn(f"{damage} It is built again.", PineWarning, stacklevel=4)

    with writing(store, peers):
        name = on_first(peers, current_or_replaceable)
        if name in (None, tried):
            fragment = build(fingerprint)
            _ = fragment.postings
            layout = layout_name(partition, peers.size)
            marks = sources.marks if peers.rank == 0 else None
            generation = write_generation(store, layout, [fragment], peers, sources.settings(), sources=marks)
            generation.announced = True
            del fragment
        else:  # Another job built it while this one waited.
            generation = Generation(store, name)
    return open_generation(generation)


def _announce(fragment: Fragment, sources: Sources, generation: Generation) -> None:
    if sources.directed not in (None, fragment.directed) and not sources.keys:
        raise InputError(
            f"{generation.store} holds a{' ' if fragment.directed else 'n un'}directed graph. "
            "To change `directed`, give `edges` as well."
        )
    if sources.repeats and (sources.repeats == "add") != fragment._facts.adds_repeats:
        raise InputError(
            f"{generation.store} was built without `repeats: {sources.repeats}`. "
            "To change it, give `edges` as well."
        )
    for key, wanted, kept in zip(sources.words._fields, sources.words, fragment._word_rules, strict=True):
        if wanted and wanted != kept:
            raise InputError(
                f"{generation.store} was built without that `{key}`. To change it, give `edges` as well."
            )
    if sources.missing:
        message = f"{generation.store} is used as it was built, since a source is gone: {sources.missing}"
        warnings.warn(message, PineWarning, stacklevel=2)
    for file in () if sources.keys else changed_since(sources.manifest().sources):
        message = (
            f"{file} has changed since {generation.store} was built. To follow it, give `edges` as well."
        )
        warnings.warn(message, PineWarning, stacklevel=2)
    if not generation.announced:
        progress.report("note", f"Opened {generation.store.name}: {fragment._facts.describe()}")


def _read(sources: Sources, fingerprint: str, partition: str, peers: Peers) -> Fragment:
    from .numbering import number_vertices

    name = _name_of(sources)
    shared = peers.size > 1 and _can_share(sources, peers)
    with progress.stage(f"Reading {name}"):
        tables = on_each(peers, lambda: _read_tables(sources, peers, shared))
        share = number_vertices(tables, peers, fingerprint, settings_from(sources.keys))
    share.facts = replace(share.facts, **sources.words._asdict())
    if sources.repeats == "add":
        share.facts = replace(share.facts, adds_repeats=True, weighted=True)
        if share.edges.weights is None:
            share.edges.weights = np.ones(len(share.edges.sources))
    fragment = _distribute(share, partition, peers)
    if peers.rank == 0:
        progress.report("note", f"Read {name}: {fragment._facts.describe()}")
    return fragment


def _name_of(sources: Sources) -> str:
    edges = str(sources.database) if sources.database else sources.keys.get("edges")
    if isinstance(edges, str | os.PathLike):
        return Path(edges).name
    return f"{len(sources.files)} file{'s' * (len(sources.files) > 1)}" if sources.files else "the graph"


def _can_share(sources: Sources, peers: Peers) -> bool:
    """Tell whether each rank can read a share: the format allows it, and all see the same files."""
    if not sources.files or sources.objects:
        return False
    try:
        files = reading.source_files(sources.keys)
        seen = [[str(path), path.stat().st_size] for path in files]
        able = all(path.is_file() for path in files) and reading.can_share(sources.keys)
    except (InputError, OSError):
        seen, able = [], False
    return all(list(view) == [able, seen] and able for view in peers.all_gather([able, seen]))


def _read_tables(sources: Sources, peers: Peers, shared: bool) -> "Tables":
    keys = sources.keys
    if shared:
        return reading.read_tables(keys, (peers.rank, peers.size))
    if peers.rank > 0:
        import pyarrow as pa

        from ..reading.tables import Tables

        return Tables(pa.chunked_array([], pa.int64()), pa.chunked_array([], pa.int64()))
    if "generate" in keys:
        from ..reading.generate import generate_tables

        return generate_tables(**keys["generate"])
    if sources.database:
        from ..databases.reader import read_database

        return read_database(sources.database, keys)
    if is_paths(keys["edges"]):
        return reading.read_tables(keys)
    from ..reading.objects import tables_from

    return tables_from(keys["edges"], {key: value for key, value in keys.items() if key != "edges"})


def _stored_share(generation: Generation, layout: str, peers: Peers) -> Share:
    """Return this rank's share of a layout that was made for another number of workers, or another way."""
    stored = workers_of(layout)
    # With more ranks than fragments, several ranks divide one fragment between them.
    pieces = -(-peers.size // stored)
    mine = range(peers.rank, stored * pieces, peers.size)
    fragments = on_each(peers, lambda: [generation.open(layout, piece // pieces) for piece in mine])
    return share_of(
        [(fragment, piece % pieces, pieces) for fragment, piece in zip(fragments, mine, strict=True)]
    )


def _distribute(share: Share, partition: str, peers: Peers) -> Fragment:
    owners, method = assign_owners(share, peers.size, partition, peers)
    with progress.stage("Building fragments" if peers.size > 1 else "Sorting edges"):
        return assemble_together(share, owners, method, peers)
