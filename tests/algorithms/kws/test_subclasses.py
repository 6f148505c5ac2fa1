"""A subclass prepares the query and reworks the answers, through public names only."""

import random

import numpy as np
import pytest
from kws_oracle import Oracle, random_costs, random_oracle

import pine
from pine_algorithms.kws import KeywordSearch, Matches, SearchProgram

CHAIN = [("a", "b"), ("b", "c"), ("c", "d")]


class FarthestFirst(KeywordSearch):
    def setup(self):
        self.keywords, self.k = [keyword.rstrip("?") for keyword in self.keywords], self.k + 1
        super().setup()

    def combine(self, shares):
        return sorted(super().combine(shares), key=lambda answer: -answer["score"])[:-1]


class Tolls(SearchProgram, views={"direction": "both"}):
    """An edge is as long as the mean of its ends' tolls. It searches until it has as many as are `wanted`."""

    groups = pine.Argument(dict[str, dict[pine.Vertex, float]])
    wanted = pine.Argument(int)

    @pine.phases
    def answer(self):
        fragment, matches = self.fragment, {}
        for name, costs in self.groups.items():
            own = [id for id in costs if fragment.find(id) is not None]
            matches[name] = Matches(
                list(map(fragment.find, own)) * 2, [costs[id] + more for more in (1, 0) for id in own]
            )
        lengths = fragment.index("tolls", measure)
        k, self.answers = 1, []
        while len(self.answers) < self.wanted and k <= 16:
            self.answers = yield from self.search(matches, k=k, lengths=(lengths["out"], lengths["reverse"]))
            k *= 4

    def assemble(self):
        return self.answers[: self.wanted]


def measure(fragment):
    tolls = fragment.order % 4 + 0.5
    return {
        name: (tolls.repeat(np.diff(edges.offsets)) + tolls[edges.neighbors]) / 2
        for name, edges in (("out", fragment.out_edges), ("reverse", fragment.reverse_edges))
    }


@pytest.mark.parametrize("workers", [1, 2])
def test_a_subclass_of_kws_changes_the_query_and_reranks_the_list(workers):
    with pine.Session(pine.read_graph(CHAIN), workers) as session:
        result = session.run(FarthestFirst, keywords=["d?"], k=2).result
    assert [answer["root"] for answer in result] == ["b", "c"]


@pytest.mark.parametrize("seed", range(16))
def test_searches_with_costs_and_lengths_of_its_own(seed):
    oracle, chance = random_oracle(seed), random.Random(seed)
    edges = [(a, b, (int(a) % 4 + int(b) % 4 + 1) / 2) for a, b, *_ in oracle.edges]
    measured, queries, results = (
        Oracle(oracle.words, edges),
        [random_costs(oracle, chance) for _ in range(2)],
        {},
    )
    for workers, transport in [
        (1, "inline"),
        (2, "mpi") if seed == 3 else (chance.choice([2, 3, 7]), "inline"),
    ]:
        settings = {"transport": "inline", "seed": seed} if transport == "inline" else {}
        with pine.Session(oracle.graph(), workers, **settings) as session:
            for number, groups in enumerate(queries):
                plain, query = measured.asked(groups=groups, direction="both", k=9, tau=float("inf"))
                result = session.run(Tolls, groups=groups, wanted=9).result
                plain.check(result, plain.solve(**query))
                assert result == results.setdefault(number, result)
            assert session.run(Tolls, groups=queries[0], wanted=0).result == []


@pytest.mark.parametrize(
    ("matches", "arguments", "message"),
    [
        ({}, {}, "1 to 64 keywords"),
        ({"x": Matches([4])}, {}, "'x' must be inner vertices"),
        ({"x": Matches([0.5])}, {}, "'x' must be inner vertices"),
        ({"x": Matches([0], [1, 2])}, {}, "as many costs"),
        ({"x": Matches([0], [np.nan])}, {}, "costs of 'x' must be finite"),
        ({"x": Matches([0])}, {"lengths": ([1], [1])}, "each of 3 out_edges"),
        ({"x": Matches([0])}, {"lengths": ([1, 1, -1], [1, 1, -1])}, "not negative"),
    ],
)
def test_a_wrong_search_is_refused(matches, arguments, message):
    class Wrong(SearchProgram):
        @pine.phases
        def answer(self):
            yield from self.search(matches, **arguments)

    with pytest.raises(pine.RunError, match=message):
        pine.Session(pine.read_graph(CHAIN)).run(Wrong)
