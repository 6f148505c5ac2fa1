"""Phases that start when all is quiet, and messages to any vertex."""

import networkx as nx
import numpy as np
import pytest

import pine
import pine.testing


class Strong(pine.Subtask):
    """Strongly connected components: colour forward, then claim backward within a colour."""

    needs = ("directed",)
    colour = pine.Variable(np.int64, "min", ship="both")
    component = pine.Variable(np.int64, "min", ship="both")
    left = pine.Aggregator(np.int64, "sum")

    def peval(self):
        self.forward = self.pending = self.is_new = True

    def on_quiet(self):
        self.forward = not self.forward
        if self.forward:
            self.reset(self.colour)
        self.pending = self.is_new = self.left.value > 0

    def inceval(self, inbox):
        fragment, is_open = self.fragment, self.component == np.iinfo(np.int64).max
        waiting = [*inbox.colour, *inbox.component]
        if self.is_new:
            self.is_new, waiting = False, np.flatnonzero(is_open[: fragment.inner]).tolist()
            if self.forward:
                self.colour[waiting] = np.minimum(self.colour[waiting], fragment.order[waiting])
            else:
                roots = [vertex for vertex in waiting if self.colour[vertex] == fragment.order[vertex]]
                self.component[roots] = fragment.order[roots]
                waiting = [*roots, *inbox.component]
        label = self.colour if self.forward else self.component
        for vertex in waiting:
            for other, _ in (fragment.out_edges if self.forward else fragment.in_edges).of(vertex):
                may = is_open[other] and (self.forward or self.colour[other] == label[vertex])
                if may and label[vertex] < label[other]:
                    label[other] = label[vertex]
                    waiting.append(other)
        self.left.hold(np.count_nonzero(self.component[: fragment.inner] > fragment.vertex_count))

    def assemble(self):
        return self.per_vertex(self.component, as_ids=True)


def strong_components(graph):
    network, order = nx.DiGraph([edge[:2] for edge in graph.edges]), list(graph.vertices)
    network.add_nodes_from(order)
    parts = nx.strongly_connected_components(network)
    return {vertex: min(part, key=order.index) for part in parts for vertex in part}


def test_the_checker_understands_a_reset():
    pine.testing.check(Strong, reference=strong_components)


class Jumping(pine.Subtask):
    """Each vertex asks one far away for its id, which only the owner knows."""

    asks = pine.Messages(asker=np.int64)
    replies = pine.Messages(id=np.int64)
    rounds = pine.Aggregator(np.int64, "sum")

    def peval(self):
        inner = self.fragment.order[: self.fragment.inner]
        self.found = np.zeros(len(inner), np.int64)
        self.asks.to_positions(inner * 7 % self.fragment.vertex_count, asker=inner)
        self.rounds.add(len(inner))

    def inceval(self, inbox):
        if len(inbox.asks) and self.superstep == 1:
            assert self.rounds.value == self.fragment.vertex_count
        ids = list(map(int, self.fragment.ids(inbox.asks["vertex"])))
        self.replies.to_positions(inbox.asks["asker"], id=ids)
        self.found[inbox.replies["vertex"]] = inbox.replies["id"]

    def assemble(self):
        return self.per_vertex(self.found)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"workers": 6, "transport": "inline", "seed": 3},
        {"workers": 2},
        {"workers": 5, "partition": "hash"},
    ],
    ids=str,
)
def test_phases_and_positions_at_every_worker_count(options):
    network = nx.relabel_nodes(nx.gnm_random_graph(60, 90, seed=2, directed=True), lambda v: 10 * v)
    with pine.Session(pine.read_graph(network), time_limit=60, **options) as session:
        for _ in range(2):
            jumped = session.run(Jumping)
            assert jumped.result.to_dict(network) == {v: v * 7 % 600 for v in network}
        assert "seed" in options or jumped.stats.supersteps == 3
        parts = nx.strongly_connected_components(network)
        assert session.run(Strong).result.to_dict(network) == {v: min(part) for part in parts for v in part}


def run(algorithm):
    graph = pine.read_graph([(1, 2), (2, 3)])
    return pine.Session(graph, 2, transport="inline", seed=0, superstep_limit=20).run(algorithm)


def test_a_message_from_on_quiet_starts_a_phase():
    class Echo(pine.Subtask):
        pings = pine.Messages()
        quiet = heard = 0

        def on_quiet(self):
            self.quiet += 1
            if self.quiet < 3 and self.fragment.worker == 1:
                self.pings.to_positions([0, 1, 2])

        def inceval(self, inbox):
            self.heard += len(inbox)

        def assemble(self):
            return self.quiet, self.heard

        def combine(self, shares):
            return [quiet for quiet, _ in shares], sum(heard for _, heard in shares)

    assert run(Echo).result == ([3, 3], 6)


@pytest.mark.parametrize(
    ("hook", "step", "message"),
    [
        ("peval", lambda self: self.reset(self.value), "call reset in pine.phases or on_quiet"),
        ("on_quiet", lambda self: self.reset(self.value[:]), "reset takes a variable's own array"),
        ("on_quiet", lambda self: self.fragment.worker and self.reset(self.value), "on only some workers"),
        ("on_quiet", lambda self: 1 / self.fragment.worker, "ZeroDivisionError"),
        ("on_quiet", lambda self: setattr(self, "pending", True), "limit of 20 supersteps"),
        ("peval", lambda self: self.pings.to_positions(3), "only for positions below 3"),
    ],
)
def test_a_misused_phase_fails(hook, step, message):
    members = {"value": pine.Variable(float, "min"), "pings": pine.Messages(), hook: step}
    members |= {"inceval": lambda self, inbox: None, "assemble": lambda self: 0}
    with pytest.raises(pine.RunError, match=message):
        run(type("Wrong", (pine.Subtask,), members))


def test_arguments_may_have_the_names_of_newer_methods():
    class Older(pine.Subtask):
        reset = pine.Argument(float, 0.15)
        on_quiet = pine.Argument(str, "stop")

        def assemble(self):
            return self.reset, self.on_quiet

    assert run(Older).result == (0.15, "stop")
