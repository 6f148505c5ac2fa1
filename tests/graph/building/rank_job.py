"""Loads graphs on real MPI ranks: ``mpiexec -n 3 python rank_job.py CASES.json``.

Each rank leaves a pickle of every case's fragment or error beside the cases.
"""

import json
import os
import pickle
import resource
import sys
from pathlib import Path

from mpi4py import MPI

import pine
from pine.graph.loading import load_fragment
from pine.graph.store import generations
from pine.runtime.transport import mpi

sys.path.insert(0, str(Path(__file__).parents[2]))
from graph_oracle import treat_as_large


def load(peers, keys, partition="hash", fault=None):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    if fault == "no room" and peers.rank == 1:
        resource.setrlimit(resource.RLIMIT_FSIZE, (200, limits[1]))
    if fault == "kill" and peers.rank == 1:
        generations.write_arrays = lambda *arguments: os.kill(os.getpid(), 9)
    try:
        fragment = load_fragment(keys, partition, peers)
    except pine.InputError as error:
        return str(error)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    maps = Path("/proc/self/maps")
    mapped = {line.split()[-1] for line in maps.read_text().splitlines()} if maps.exists() else set()
    parts = fragment.worker, fragment._facts, fragment._partition, fragment._arrays
    return {"parts": parts, "mapped": {path for path in mapped if path.endswith(".arrays")}}


def main():
    cases = Path(sys.argv[1])
    mpi.CHUNK_BYTES = 1000
    peers = mpi.MpiPeers(MPI.COMM_WORLD)
    for name, case in json.loads(cases.read_text()).items():
        if case.pop("large", False):
            treat_as_large(setattr)
        outcome = pickle.dumps(load(peers, **case))
        cases.with_name(f"{cases.stem}-{name}-{peers.rank}.pickle").write_bytes(outcome)


if __name__ == "__main__":
    main()
