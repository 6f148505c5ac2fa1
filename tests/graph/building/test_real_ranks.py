"""One job of three MPI ranks loads every case, and one of them is killed in the last."""

import json
import pickle
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from graph_oracle import arrays_of, contents, write_in_every_format, write_random_graph

import pine
from pine.graph.fragment import Fragment

RANKS = 3
FORMATS = ["triples", "gzip", "quoted", "n-triples", "parquet", "glob"]
SEEDS = [2, 3]
BAD_ROWS = {
    "bad.tsv": ("{0}\t{1}\t1", "1\t2\t-5"),
    "bad.nt": ("<http://e.org/{0}> <http://e.org/p> <http://e.org/{1}> .", "<http://e.org/1> oops ."),
}


def start(folder, name, cases, ranks):
    (folder / f"{name}.json").write_text(json.dumps(cases))
    launcher, script = Path(sys.executable).with_name("mpiexec"), Path(__file__).with_name("rank_job.py")
    command = [launcher, "-n", str(ranks), sys.executable, "-m", "mpi4py", script, folder / f"{name}.json"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def outdated_store(folder, name):
    keys = {"edges": str(folder / f"{name}.tsv"), "store": str(folder / f"{name}.pine")}
    Path(keys["edges"]).write_text("a\tb\n")
    pine.read_graph(**keys)
    Path(keys["edges"]).write_text("a\tb\nb\tc\nc\td\n")
    return keys


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")
    edges = np.random.default_rng(0).integers(0, 3000, (15_000, 2))
    np.savetxt(folder / "common.txt", edges, "%d")
    common = {"keys": {"edges": str(folder / "common.txt"), "store": str(folder / "common.pine")}}
    cases, models = {"common": common}, {}
    for number, (name, keys) in enumerate(write_in_every_format(folder).items()):
        cases[name] = {"keys": keys, "partition": ["fennel", "hash"][number % 2]}
    for name, (good, bad) in BAD_ROWS.items():
        lines = [bad if line == 2900 else good.format(line, line + 1) for line in range(1, 3001)]
        (folder / name).write_text("\n".join(lines))
        cases[name] = {"keys": {"edges": str(folder / name)}}
    cases["full"] = {"keys": outdated_store(folder, "full"), "fault": "no room"}
    for seed in SEEDS:
        (folder / str(seed)).mkdir()
        keys, models[seed] = write_random_graph(folder / str(seed), seed)
        cases[seed] = {"keys": keys, "partition": "fennel", "large": True}
    np.savetxt(folder / "log.txt", np.c_[edges % 7, edges[:, 0] / 7], "%d %d %.17g")
    cases["added"] = {"keys": {"edges": str(folder / "log.txt"), "repeats": "add"}, "partition": "hash"}
    cases["killed"] = {"keys": outdated_store(folder, "killed"), "fault": "kill"}

    jobs = [start(folder, "first", cases, RANKS), start(folder, "second", {"common": common}, 2)]
    try:
        outputs = [process.communicate(timeout=300)[0] for process in jobs]
    finally:
        for process in jobs:
            process.terminate()

    def outcomes(name, of="first", ranks=RANKS):
        paths = [folder / f"{of}-{name}-{rank}.pickle" for rank in range(ranks)]
        assert all(path.exists() for path in paths), outputs
        return [pickle.loads(path.read_bytes()) for path in paths]

    statuses = [process.returncode for process in jobs]
    return SimpleNamespace(cases=cases, models=models, edges=edges, outcomes=outcomes, statuses=statuses)


def fragments(outcomes):
    return [Fragment(*outcome["parts"]) for outcome in outcomes]


@pytest.mark.parametrize("seed", SEEDS)
def test_ranks_build_the_models_graph(job, seed):
    assert contents(fragments(job.outcomes(seed))) == job.models[seed]


@pytest.mark.parametrize("name", [*FORMATS, "added"])
def test_ranks_build_the_very_arrays_of_one_process(job, name):
    alone = pine.read_graph(**job.cases[name]["keys"]).fragments(RANKS, job.cases[name]["partition"])
    assert list(map(arrays_of, fragments(job.outcomes(name)))) == list(map(arrays_of, alone))


@pytest.mark.parametrize("name", BAD_ROWS)
def test_every_rank_names_a_bad_line_of_the_last_share(job, name):
    (message,) = set(job.outcomes(name))
    assert f"{name}, line 2900" in message


def test_two_jobs_share_one_graph_in_a_store(job):
    for outcomes in (job.outcomes("common"), job.outcomes("common", "second", 2)):
        edges = set()
        for fragment in fragments(outcomes):
            offsets, neighbors, _ = fragment.out_edges
            ends = np.repeat(fragment.order, np.diff(offsets)), fragment.order[neighbors]
            edges |= set(map(tuple, np.unique(job.edges)[np.column_stack(ends)].tolist()))
        assert edges == set(map(tuple, job.edges.tolist()))
    (generation,) = Path(job.cases["common"]["keys"]["store"]).glob("graph-*")
    assert sorted(path.name for path in generation.glob("*-*")) == ["hash-2", "hash-3"]
    assert job.statuses[1] == 0


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_rank_maps_only_its_own_files(job):
    """The job that came second made its layout from the other's, so only the first's is looked at."""
    jobs = [job.outcomes("common"), job.outcomes("common", "second", 2)]
    layouts = [f"hash-{len(outcomes)}" for outcomes in jobs]
    own = [
        {Path(path).name.split(".")[0] for path in outcome["mapped"] if Path(path).parent.name == layout}
        == {str(rank)}
        for outcomes, layout in zip(jobs, layouts, strict=True)
        for rank, outcome in enumerate(outcomes)
    ]
    assert all(own[:RANKS]) or all(own[RANKS:])


def test_a_write_that_fails_on_one_rank_leaves_the_old_graph(job):
    (message,) = set(job.outcomes("full"))
    store = Path(job.cases["full"]["keys"]["store"])
    assert "the store cannot be written" in message
    assert pine.read_graph(store).edge_count == 1 and len(list(store.glob("graph-*"))) == 1


def test_a_killed_rank_leaves_the_old_graph_and_the_next_job_tidies(job):
    keys = job.cases["killed"]["keys"]
    assert job.statuses[0] != 0 and list(Path(keys["store"]).rglob("*.partial"))
    assert pine.read_graph(keys["store"]).edge_count == 1
    assert pine.read_graph(**keys).edge_count == 3
    assert not list(Path(keys["store"]).rglob("*.partial"))
