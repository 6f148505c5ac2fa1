"""Two hosts, made of network namespaces with nothing but a link between them."""

import json
import os
import random
import shutil
import subprocess

import networkx as nx
import pytest

ADDRESSES = ("10.213.0.1", "10.213.0.2")
OVER_TCP = {"MPIR_CVAR_CH4_NETMOD": "ofi", "FI_PROVIDER": "tcp"}

# Stands in for ssh. The second host has its own name and its own temporary folder.
REMOTE_SHELL = """\
#!/bin/sh
while [ "${{1#-}}" != "$1" ]; do shift; done
host=$1; shift
[ "$host" = {addresses[0]} ] && exec sh -c "$*"
exec ip netns exec {names[1]} unshare --uts sh -c "hostname second && mount -t tmpfs tmpfs '{private}' && $*"
"""


def ip(*words):
    return subprocess.run(["ip", *words], capture_output=True, text=True, check=True, timeout=60).stdout


class Hosts:
    def __init__(self, processes):
        self.names = [f"pine-{os.getpid()}-{number}" for number in range(2)]
        private = processes.folder / "tmp"
        private.mkdir()
        shell = processes.write(
            "rsh", REMOTE_SHELL.format(addresses=ADDRESSES, names=self.names, private=private)
        )
        shell.chmod(0o700)
        listed = processes.write("hosts.txt", "".join(f"{address}:1\n" for address in ADDRESSES))
        self.on_first = ["ip", "netns", "exec", self.names[0]]
        self.mpiexec = [processes.mpiexec, "-f", str(listed), "-iface", "link0"]
        self.mpiexec += ["-launcher", "ssh", "-launcher-exec", str(shell)]
        self.environment = {**OVER_TCP, "TMPDIR": str(private)}

    def connect(self):
        for name in self.names:
            ip("netns", "add", name)
        ip(
            "-n",
            self.names[0],
            "link",
            "add",
            "link0",
            "type",
            "veth",
            "peer",
            "link0",
            "netns",
            self.names[1],
        )
        for name, address in zip(self.names, ADDRESSES, strict=True):
            ip("-n", name, "address", "add", f"{address}/30", "dev", "link0")
            for link in ("lo", "link0"):
                ip("-n", name, "link", "set", link, "up")

    def are_linked(self):
        """The kernel takes up to a second to see the carrier, and until then MPI passes the link over."""
        return all("state UP" in ip("-n", name, "link", "show", "link0") for name in self.names)


@pytest.fixture
def hosts(processes):
    if not shutil.which("ip") or not shutil.which("unshare"):
        pytest.skip("network namespaces need Debian's iproute2 and util-linux")
    hosts = Hosts(processes)
    try:
        try:
            hosts.connect()
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces can't be made here: {error.stderr.strip()}")
        processes.wait_for(hosts.are_linked)
        yield hosts
    finally:
        for name in hosts.names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True, timeout=60)


SCRIPT = """
import json, pathlib, socket, warnings
import pine

class Host(pine.Subtask):
    def assemble(self):
        if self.fragment.worker == 1:
            print("printed afar")
            warnings.warn("warned afar")
        return socket.gethostname()

    def combine(self, shares):
        return shares

def on_link():
    counters = pathlib.Path("/sys/class/net/link0/statistics")
    return sum(int((counters / name).read_text()) for name in ("rx_bytes", "tx_bytes"))

def measured(algorithm, **query):
    before = on_link()
    answer = session.run(algorithm, **query)
    result = answer.result.to_dict() if algorithm == "sssp" else answer.result
    return dict(result=result, counted=answer.stats.bytes, crossed=on_link() - before)

keys = dict(edges="links.tsv", vertices="words.tsv", directed=True)
with {session} as session:
    seen = dict(hosts=session.run(Host).result, sssp=measured("sssp", source="0"))
    seen["kws"] = measured("kws", keywords=["w1", "w2", "w3"], k=20, tau=12)
pathlib.Path("seen.json").write_text(json.dumps(seen))
"""


@pytest.mark.parametrize("launched_by", ["mpiexec", "session"])
def test_keyword_search_and_sssp_on_two_hosts(processes, hosts, launched_by):
    draw, graph = random.Random(1), nx.gnm_random_graph(3000, 12_000, seed=1, directed=True)
    nx.set_edge_attributes(graph, {edge: draw.randint(1, 9) for edge in graph.edges}, "weight")
    processes.write(
        "links.tsv", "".join(f"{a}\t{b}\t{weight}\n" for a, b, weight in graph.edges(data="weight"))
    )
    processes.write("words.tsv", "".join(f"{vertex}\tw{vertex % 50}\n" for vertex in graph))
    if launched_by == "mpiexec":
        session, launcher = "pine.Session(keys, partition='hash')", [*hosts.mpiexec, "-n", 2]
    else:
        session = f"pine.Session(pine.read_graph(**keys), 2, partition='hash', mpiexec={hosts.mpiexec!r})"
        launcher = []
    done = processes.run(SCRIPT.format(session=session), [*hosts.on_first, *launcher], **hosts.environment)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("printed afar") == done.stderr.count("UserWarning: warned afar") == 1

    seen = json.loads((processes.folder / "seen.json").read_text())
    assert seen["hosts"][0] != seen["hosts"][1] == "second"
    distances = nx.single_source_dijkstra_path_length(graph, 0)
    assert seen["sssp"]["result"] == {str(vertex): distances.get(vertex) for vertex in graph}
    near = [
        nx.multi_source_dijkstra_path_length(graph.reverse(), set(range(word, 3000, 50)), 12)
        for word in (1, 2, 3)
    ]
    best = sorted(
        (sum(each[root] for each in near), root) for root in graph if all(root in each for each in near)
    )
    assert [(tree["score"], int(tree["root"])) for tree in seen["kws"]["result"]] == best[:20]
    for query in ("sssp", "kws"):
        assert seen[query]["crossed"] >= seen[query]["counted"] > 1000
