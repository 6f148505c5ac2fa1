"""Paths that are followed across workers."""

import networkx as nx
import pytest

import pine
import pine.testing


class ToWords(pine.Tracer):
    """From every vertex to a word, where every edge is a way. A dead end ends a path too."""

    WORDS = ("red", "blue")

    def peval(self):
        for vertex in range(self.fragment.inner):
            for label in range(len(self.WORDS)):
                self.start(vertex, label)

    def ways(self, vertex, label):
        is_there = self.WORDS[label] in self.fragment.words(vertex)
        return [] if is_there else [neighbor for neighbor, _ in self.fragment.out_edges.of(vertex)]

    def assemble(self):
        return self.share()

    def combine(self, shares):
        return list(self.paths(shares).values())


def first_of_the_shortest(graph):
    network, place = graph.to_networkx(), list(graph.vertices).index

    def path(start, word):
        ends = [end for end, text in graph.vertices.items() if word in text]
        paths = [path for end in ends for path in nx.all_shortest_paths(network, start, end)]
        return min(paths, key=lambda path: (len(path), list(map(place, path))))

    return [path(start, word) for start in graph.vertices for word in ToWords.WORDS]


def mesh(side):
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    texts = {
        vertex: {0: "red", 7: "red blue", side * side - 1: "blue"}.get(vertex, "gold") for vertex in grid
    }
    return pine.testing.SmallGraph(list(grid.edges), texts, directed=False)


def test_a_path_takes_the_fewest_hops_and_then_the_first_in_id_order():
    pine.testing.check(ToWords, reference=first_of_the_shortest, graphs=[mesh(3), mesh(5)], trials=4)


def test_ways_that_only_circle_are_refused(three):
    with pytest.raises(pine.RunError, match="every way from '0' leads in a circle"):
        three.run(ToWords)
