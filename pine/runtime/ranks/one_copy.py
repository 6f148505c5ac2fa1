"""Lets the replicas of an outside job that share a host map one copy of the graph and its indexes."""

import contextlib
import socket
from collections.abc import Callable
from pathlib import Path

from ...graph.building.peers import Peers, on_each
from ...graph.fragment import Fragment
from ...graph.store.generations import Generation, layout_name, write_generation, writing
from .launch import Site


def load_for_replicas(
    world: Peers, crew: Peers, load: Callable[[Peers], Fragment], held: contextlib.ExitStack
) -> Fragment:
    """Return this rank's fragment. The first crew on each host loads the graph, and the others map that.

    A crew that spans hosts loads its own. It shares only a store that the graph's keys name.
    """
    hosts = set(crew.all_gather(socket.gethostname()))
    home = hosts.pop() if len(hosts) == 1 else f" crew {world.rank // crew.size}"
    first = world.all_gather(home).index(home)
    is_first = world.rank - crew.rank == first
    is_shared = world.all_gather(home).count(home) > crew.size
    fragments: list[Fragment] = []

    def load_first() -> list[str] | None:
        if not is_first:
            return None
        fragments.append(load(crew))
        if not is_shared or all(crew.all_gather(fragments[0]._keeps_indexes())):
            return None
        folder = ""
        if not crew.rank:
            site = Site()
            held.callback(site.remove)
            folder = str(site.folder)
        store = Path(crew.all_gather(folder)[0], "graph.pine")
        with writing(store, crew):
            generation = write_generation(store, layout, [fragments.pop()], crew, durable=False)
        return [str(store), generation.name]

    def load_rest() -> Fragment:
        if copy:
            return Generation(Path(copy[0]), copy[1]).open(layout, crew.rank)
        return fragments[0] if is_first else load(crew)

    layout = layout_name("shared", crew.size)
    copy = world.all_gather(on_each(world, load_first))[first]
    return on_each(world, load_rest)
