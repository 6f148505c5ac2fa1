"""The JSON route, and what makes the server safe to leave running."""

import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from cli.served import PATIENCE, Server, reply_on
from session_fixtures import Processes, apart

from pine.api.arguments import convert_arguments
from pine.cli.config.address import Address
from pine.cli.queries.lines import line_to_query, query_to_line, split_lists
from pine.cli.serving.guards import Hosts
from pine.session.registry import find_algorithm


def errands(folder, *words):
    shutil.copy(Path(__file__).with_name("served.py"), folder)
    (folder / "links.tsv").write_text("a\tb\nb\tc\n")
    return Server(folder, "links.tsv", "algorithm=served.py:Errand", *words)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with errands(
        tmp_path_factory.mktemp("served"), "replicas=2", "retries=1", f"time_limit={PATIENCE}"
    ) as own:
        yield own


def test_the_route_returns_the_line_of_a_jsonl_output(server, run):
    status, record = server.ask({"say": "007", "k": 2})
    (line,) = run("links.tsv", f"algorithm={server.folder}/served.py:Errand", "007", "k=2", "--json").records
    assert status == 200 and list(record) == list(line) == ["query", "result", "hints", "stats"]
    assert (record["query"], record["hints"]) == (line["query"], ["about 007"])
    assert record["result"]["said"] == "007" and record["stats"].keys() == line["stats"].keys()


def test_the_page_takes_a_line_as_the_prompt_does(server):
    assert "ran-unasked" not in str(os.listdir(server.folder))
    page = server.request("GET", "/?q=%3Ci%3E%22+k%3D2").text
    assert "said: &lt;i&gt;&quot;" in page and "about &lt;i&gt;" in page and "<i>" not in page
    refused = server.request("GET", "/?q=x+kk%3D2")
    assert refused.status == 400 and "Did you mean &#x27;k&#x27;?" in refused.text
    assert server.request("GET", "/?q=%ff%00&vertex=%ff").status == 200
    assert server.request("GET", "/?q=" + "x" * 2001).status == 400


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({}, "the query needs 'say'"),
        ({"say": "x", "kk": 1}, "unknown argument 'kk'. Did you mean 'k'?"),
        ({"say": "x", "k": "many"}, "k must be a whole number"),
        ({"say": "x", "k": 1001}, "k must be at most 1000"),
        ({"say": "\ud800"}, "say must be text"),
        ({"say": "x", "values": "links.tsv"}, "values must be a per-vertex result"),
        ({"say": "x", "values": {"nobody": 1}}, "the graph has no vertex 'nobody'"),
        *(
            ({"say": "x", key: "links.tsv"}, f"unknown argument {key!r}")
            for key in ("algorithm", "output", "parts", "edges", "graph.edges", "time_limit", "serve")
        ),
        (b"", "not valid JSON"),
        (b"{say: x}", "not valid JSON"),
        (b'{"say": "\xff"}', "not valid JSON"),
        (b'["x"]', "must be a JSON object"),
        (b'{"say": "x", "say": "y"}', "given twice"),
        pytest.param(b'{"say": "x", "k": %s}' % (b"9" * 5000), "k must be", id="digits"),
        pytest.param(b'{"data": %s%s}' % (b"[" * 40, b"]" * 40), "nested more than 32 deep", id="deep"),
        pytest.param(b"[" * 500_000, "nested more than 32 deep", id="bottomless"),
    ],
)
def test_a_bad_query_gets_the_usual_message(server, query, message):
    status, reply = server.ask(query)
    assert status == 400 and list(reply) == ["error"] and message in reply["error"]


def test_a_large_body_is_refused_however_it_comes(server):
    assert server.ask(b" " * 8_000_000)[0] == 413
    assert server.ask(iter([b" " * 100_000] * 20))[0] == 413
    assert server.ask(None, Content_Length=str(10**12))[0] == 413
    assert server.ask(b'{"say": "x"}'.ljust(1 << 20))[0] == 200


def test_there_are_only_two_routes(server):
    asked = [("GET", "/links.tsv"), ("GET", "/../served.py"), ("GET", "/query"), ("PUT", "/"), ("BREW", "/")]
    replies = [server.request(*each) for each in asked]
    assert [reply.status for reply in replies] == [404, 404, 405, 405, 405]
    assert all("error" in json.loads(reply.text) for reply in replies)
    assert server.request("HEAD", "/").status == 200


def test_other_sites_are_kept_out(server):
    query, own = {"say": "x"}, f"localhost:{server.port}"
    assert server.ask(query, Host=own, Origin=f"http://{own}")[0] == 200
    for host in ("other.example", f"localhost.other.example:{server.port}", "127.0.0.2"):
        assert server.ask(query, Host=host)[0] == server.request("GET", "/", Host=host).status == 403
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert server.ask(query, Origin=origin)[0] == 403
    assert server.request("GET", "/?q=x", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="image").status == 403
    followed = server.request("GET", "/?q=x", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="document")
    assert followed.status == 200 and "frame-ancestors 'none'" in followed.headers["Content-Security-Policy"]
    assert not any(name.startswith("Access-Control") for name in followed.headers)


def test_only_a_server_on_other_addresses_has_other_names():
    everywhere, local = Hosts("0.0.0.0", ["0.0.0.0"]), Hosts("127.0.0.1", ["127.0.0.1"])
    assert socket.gethostname() in everywhere and "192.0.2.1" in everywhere
    assert "other.example" not in everywhere and "192.0.2.1" not in local and "[::1]" in local


def test_listening_beyond_loopback_warns(processes):
    unreachable = apart("--net")
    processes.write("links.tsv", "a\tb\n")
    shutil.copy(Path(__file__).with_name("served.py"), processes.folder)
    words = ["links.tsv", "algorithm=served.py:Errand", "serve=0.0.0.0:8000"]
    process = processes.start(f"from pine.cli.main import main; main({words})", unreachable)
    assert "no login" in next(line for line in process.stderr if line.startswith(("warning", "Serving")))


def test_callers_at_once_each_get_their_own_answer(server):
    with ThreadPoolExecutor(12) as callers:
        replies = list(callers.map(server.ask, [{"say": str(number)} for number in range(200)]))
    assert [(reply["result"]["said"], reply["hints"]) for _, reply in replies] == [
        (str(number), [f"about {number}"]) for number in range(200)
    ]
    assert "no login" not in server.errors


def test_both_replicas_work_and_a_full_queue_is_refused_at_once(server):
    body = json.dumps({"say": "x", "act": "wait"})
    connections = [server.send("POST", "/query", body) for _ in range(2 + 64 + 1)]
    try:
        Processes.wait_for(lambda: len(list(server.folder.glob("ran-wait-*"))) == 2)
        (answered,) = select.select([each.sock for each in connections], [], [], PATIENCE)[0]
        refused = reply_on(connections.pop([each.sock for each in connections].index(answered)))
        assert (refused.status, refused.headers["Retry-After"]) == (429, "1")
        assert server.request("GET", "/").status == 200
    finally:
        (server.folder / "go").touch()
    assert {reply_on(each).status for each in connections} == {200}


def test_a_failure_or_a_death_costs_only_that_request(server):
    assert server.ask({"say": "x", "act": "raise"}) == (
        422,
        {"error": "worker 0 failed: KeyError: 'on purpose'"},
    )
    assert "Traceback" in server.errors
    status, reply = server.ask({"say": "x", "act": "die"})
    assert status == 422 and "died" in reply["error"]
    os.kill(server.ask({"say": "x"})[1]["result"]["process"], signal.SIGKILL)
    assert [server.ask({"say": "x"})[0] for _ in range(6)] == [200] * 6


def test_the_time_limit_stops_even_a_lone_worker_that_hears_nothing(tmp_path):
    with errands(tmp_path, "time_limit=1") as server:
        assert server.ask({"say": "x", "act": "stick"}) == (
            422,
            {"error": "the query passed its time limit of 1 s"},
        )
        assert server.ask({"say": "x"})[0] == 200


@pytest.mark.parametrize(("number", "workers"), [(signal.SIGINT, 1), (signal.SIGTERM, 2)])
def test_a_signal_during_a_query_leaves_no_process(tmp_path, number, workers):
    with errands(tmp_path, f"workers={workers}", f"time_limit={PATIENCE}") as server:
        connection = server.send("POST", "/query", json.dumps({"say": "x", "act": "stick"}))
        Processes.wait_for(lambda: len(list(tmp_path.glob("ran-stick-*"))) == workers)
        unfinished = server.send("POST", "/query", None, Content_Length="9")
        assert server.request("GET", "/").status == 200
        family = server.family()
        server.process.send_signal(number)
        assert server.process.wait(PATIENCE) == 128 + number
        connection.close()
        unfinished.close()
    assert len(family) > workers
    Processes.wait_for(lambda: Processes.are_gone(family))
    assert server.errors.endswith("until Ctrl-C.\nInterrupted.\n")


def test_a_bad_address_is_refused_before_the_graph_is_read(run, server):
    for address in ("yes", "70000", "localhost", "-1", "a b:80"):
        assert "serve must be a port or HOST:PORT" in run("sssp.yaml", f"serve={address}").refusal
    taken = run("sssp.yaml", f"serve={server.port}")
    assert "already in use" in taken.refusal and "Read" not in taken.err
    assert "leave out 'a'" in run("links.tsv", "a", "algorithm=sssp", "serve=0").refusal
    assert [str(Address.parse(given)) for given in (80, "[::1]:80")] == ["127.0.0.1:80", "[::1]:80"]


def test_a_plugin_keeps_an_argument_that_is_named_like_a_later_key(run):
    Path("own.py").write_text(
        "import pine\nclass Own(pine.Subtask):\n    serve, threads = pine.Argument(str), pine.Argument(str)\n"
        "    def assemble(self):\n        return [self.serve, self.threads]\n"
    )
    assert run("links.tsv", "algorithm=own.py:Own", "serve=ace", "threads=silk", "--json").results == [
        ["ace", "silk"]
    ]
    Path("laps.py").write_text(
        "import pine\nclass Laps(pine.Subtask):\n"
        "    repeats, threads = pine.Argument(int), pine.Argument(int)\n"
        "    def assemble(self):\n        self.count('laps', self.repeats * self.threads)\n"
    )
    sweep = "sweep={repeats: [2, 3], threads: [5], algorithm: ['laps.py:Laps']}"
    assert [row["counts.laps"] for row in run("links.tsv", sweep, "--json").records] == [10, 15]


def test_other_runs_do_not_import_the_server(folder):
    source = (
        "import sys; from pine.cli.main import main; main(['echo.yaml']); sys.exit('tornado' in sys.modules)"
    )
    assert (
        subprocess.run([sys.executable, "-c", source], capture_output=True, timeout=PATIENCE).returncode == 0
    )


@pytest.mark.parametrize(
    "name", ["Ann", "Ann Lee", "Paris, Texas", "E=mc2", 'a "b" c', "[x]", "{", "a\nb", "null"]
)
def test_a_link_s_line_is_read_as_its_query(name):
    for algorithm, query in [
        ("kws", {"keywords": [name], "k": 2}),
        ("path", {"source": name, "target": "b"}),
    ]:
        program = find_algorithm(algorithm)
        line = query_to_line(program, query, ())
        assert convert_arguments(program, split_lists(program, line_to_query(program, line, "", ()))) == query
        assert name != "Ann" or line in ("Ann k=2", "Ann, b")
