"""Makes the crews of a session whose workers are other processes."""

import contextlib
import os
from typing import Any

from ..cores import ThreadChoice
from ..errors import InputError
from ..graph.graph import Graph
from ..runtime.ranks.launch import find_launcher
from ..runtime.ranks.outside import OutsideJob, OutsideRanks
from ..runtime.ranks.spawned import SpawnedRanks
from .crew import Crew
from .rank_crew import RankCrew, Source
from .replicas import Replicas

_MOST_LOCAL_RANKS = 256


def hire(
    graph: Graph | dict[str, Any],
    partition: Any,
    workers: int,
    replicas: int,
    threads: ThreadChoice,
    retries: int,
    launcher: Any,
) -> Crew:
    """`launcher` is the outside job that this process is part of, or else the setting `mpiexec`."""
    # The ranks of an outside job all see each other. Those that are started here see only their own crew.
    threads = threads._replace(sharers=1 if isinstance(launcher, OutsideJob) else replicas)
    source, crews = Source(graph, partition, replicas, threads), []
    if isinstance(launcher, OutsideJob):
        everyone = OutsideRanks(launcher, range(launcher.size))
        everyone.begin(source.request(everyone, replicas)).result()
        for first in range(0, launcher.size, workers):
            crews.append(
                RankCrew(OutsideRanks(launcher, range(first, first + workers)), source, 0, is_loaded=True)
            )
    else:
        _check_room(workers, replicas, bool(launcher or os.environ.get("PINE_MPIEXEC")))
        command = find_launcher(launcher) if workers > 1 else []
        with contextlib.ExitStack() as unless_all_start:
            for _ in range(replicas):
                ranks = SpawnedRanks(command, workers, replicas)
                crews.append(RankCrew(ranks, source, retries))
                unless_all_start.callback(crews[-1].close)
                ranks.launch()
            for crew in crews:
                crew.start()
            unless_all_start.pop_all()
    return crews[0] if replicas == 1 else Replicas(crews)


def _check_room(workers: int, replicas: int, has_launcher: bool) -> None:
    most = max(_MOST_LOCAL_RANKS, os.cpu_count() or 1)
    if workers > most and not has_launcher:
        raise InputError(
            f"{workers} workers are too many for one host: set mpiexec to spread them over several"
        )
    if replicas * (1 if has_launcher else workers) > most:
        raise InputError(f"{replicas} replicas are too many for one host: start them with an outside mpiexec")
