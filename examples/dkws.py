"""DKWS in plain Python, to be read beside the paper. It returns what the built-in `kws` does.

Jiang, Choi, Huang, Xu and Bhowmick, "DKWS: A Distributed System for Keyword Search on Massive Graphs".
docs/dkws.md walks through this file, and docs/departures.md lists the slips that it corrects.
"""

import heapq
import math
from bisect import bisect_right
from collections import defaultdict

import numpy as np

import pine
from pine_algorithms.kws import distinct_keywords

NULL = 2**60
"""The paper's null: no path is known. Distances are whole numbers, and this is above them all."""


class Bkws(pine.Subtask):
    """Backward search: spreads each keyword's distances from its search origins, against the edges."""

    def setup(self):
        # The paper's match b. It goes back to the mirrors too, where fkws and the paths read it.
        self.match = pine.Variable(np.int64, "min", start=NULL, shape=self.program.width, ship="both")

    def peval(self):
        """Algorithm 2."""
        queue = []
        for keyword, origins in enumerate(self.program.origins):
            for vertex in origins:
                self.refine(queue, vertex, keyword, 0)
        self.backward_expand(queue)

    def inceval(self, inbox):
        """Algorithm 3."""
        self.backward_expand(entries(self.match, inbox.match[inbox.match < self.fragment.inner]))

    def staleness(self, inbox):
        """SI b: the average distance in the buffer."""
        distances = inbox.match["value"]
        return distances[distances < NULL].mean()

    def backward_expand(self, queue):
        program = self.program
        heapq.heapify(queue)
        while queue and program.is_within_radius(queue[0][0]):
            distance, vertex, keyword = heapq.heappop(queue)
            if distance == self.match[vertex, keyword]:
                self.count("backward")
                program.consider(vertex)
                for source, weight in self.fragment.in_edges.of(vertex):
                    self.refine(queue, source, keyword, distance + program.length(weight))

    def refine(self, queue, vertex, keyword, distance):
        if distance <= self.program.longest and distance < self.match[vertex, keyword]:
            self.match[vertex, keyword] = distance
            if vertex < self.fragment.inner:
                heapq.heappush(queue, (distance, vertex, keyword))


class Fkws(pine.Subtask):
    """Forward search: completes the partial matches that bkws left, along the edges."""

    def setup(self):
        width = self.program.width
        # The paper's two messages: the match f, and the forward distance, which is how far to search.
        self.match = pine.Variable(np.int64, "min", start=NULL, shape=width, ship="to_mirrors")
        self.budget = pine.Variable(np.int64, "max", start=-1, shape=width)
        # The backtrack graph: by vertex and keyword, the vertices that expanded to it, with the lengths.
        self.backtrack = defaultdict(dict)

    def peval(self):
        """Algorithm 4. It takes the distances within the radius as exact, and the others as beyond it."""
        program, queue = self.program, []
        self.radius = program.greatest(lambda distance: [distance] * program.width)
        nearest = self.subtask(Bkws).match[: self.fragment.inner].min(axis=1)
        for root in np.flatnonzero(nearest <= self.radius).tolist():
            program.consider(root)
            for keyword in range(program.width):
                self.request(queue, root, keyword, self.budget_of(root, keyword))
        self.forward_expand(queue)

    def inceval(self, inbox):
        """Algorithm 5."""
        self.propagate_update(entries(self.match, inbox.match))
        requests = entries(self.budget, inbox.budget)
        self.forward_expand([(-budget, vertex, keyword) for budget, vertex, keyword in requests])

    def staleness(self, inbox):
        """SI f: the average forward distance in the buffer. Refinements alone go first."""
        budgets = inbox.budget["value"]
        return budgets[budgets >= 0].mean() if len(budgets) else 0

    def budget_of(self, root, keyword):
        """Return how far a root may be from a keyword, if the others are as near as they can be."""
        match = self.program.match(root)
        least = [min(distance, self.radius + 1) for distance in match]
        budget = self.program.greatest(lambda distance: [*least[:keyword], distance, *least[keyword + 1 :]])
        return min(budget, match[keyword])

    def request(self, queue, vertex, keyword, budget):
        """Have a vertex expanded, unless that is of no use. A larger budget expands it again."""
        is_open = min(budget, self.program.match(vertex)[keyword]) > self.radius
        if is_open and budget > self.budget[vertex, keyword]:
            self.budget[vertex, keyword] = budget
            if vertex < self.fragment.inner:
                heapq.heappush(queue, (-budget, vertex, keyword))

    def forward_expand(self, queue):
        """One search serves all the roots. The largest budget goes first."""
        program = self.program
        heapq.heapify(queue)
        while queue:
            negated, vertex, keyword = heapq.heappop(queue)
            if -negated == self.budget[vertex, keyword]:
                self.count("forward")
                refined = []
                for target, weight in self.fragment.out_edges.of(vertex):
                    length = program.length(weight)
                    self.backtrack[target, keyword][vertex] = length
                    self.refine(refined, vertex, keyword, length + program.match(target)[keyword])
                    self.request(queue, target, keyword, -negated - length)
                self.propagate_update(refined)

    def propagate_update(self, queue):
        """Pass refined distances back along the backtrack graph."""
        heapq.heapify(queue)
        while queue:
            distance, vertex, keyword = heapq.heappop(queue)
            if distance == self.match[vertex, keyword]:
                self.program.consider(vertex)
                for source, length in self.backtrack[vertex, keyword].items():
                    self.refine(queue, source, keyword, distance + length)

    def refine(self, queue, vertex, keyword, distance):
        if distance <= self.program.longest and distance < self.program.match(vertex)[keyword]:
            self.match[vertex, keyword] = distance
            heapq.heappush(queue, (distance, vertex, keyword))


class Paths(pine.Tracer):
    """Follows the distances down from a root to a keyword."""

    def ways(self, vertex, keyword):
        program, order = self.program, self.fragment.order
        if vertex in program.origins[keyword]:
            return []
        distance, nearer, as_near = program.match(vertex)[keyword], [], []
        for target, weight in self.fragment.out_edges.of(vertex):
            if program.length(weight) + program.match(target)[keyword] == distance:
                (nearer if program.length(weight) else as_near).append(target)
        # Edges of length 0 may lead in a circle, so the tracer chooses among those.
        return [min(nearer, key=order.item)] if nearer else as_near


class DKWS(pine.Program, views=True):
    """The k roots of least score that are within tau of every keyword, each with its paths."""

    keywords = pine.Argument(list[str], minimum=1, help="what each answer must reach")
    k = pine.Argument(int, 10, minimum=1, help="the number of answers")
    tau = pine.Argument(float, 3.0, minimum=0, help="the farthest that a root may be from a keyword")
    subtasks = {"bkws": Bkws, "fkws": Fkws, "paths": Paths}

    def score(self, distances):
        """Return a root's score. It may be any function that never falls when a distance rises."""
        return sum(distances)

    def setup(self):
        distinct, self.numbers = distinct_keywords(self.keywords)
        self.origins = [set(keyword.matches(self.fragment).tolist()) for keyword in distinct]
        self.width = len(distinct)
        self.scale, self.longest = whole_units(self.fragment, self.tau, self.width)
        # The answer so far, as (score, position) pairs. Notify and Push (Algorithm 1) carry it.
        self.top_k = pine.Channel("top", k=self.k)

    def length(self, weight):
        return int(min(weight * self.scale + 0.5, NULL))

    def match(self, vertex):
        """Return the least distance to each keyword that either search has found."""
        return np.minimum(self.subtask(Bkws).match[vertex], self.subtask(Fkws).match[vertex]).tolist()

    def consider(self, vertex):
        """Notify a complete match that is within the bound. A root counts once, at its owner."""
        match = self.match(vertex)
        if vertex < self.fragment.inner and NULL not in match and self.score(match) <= self.bound():
            self.top_k.notify([(self.score(match), self.fragment.order.item(vertex))])

    def bound(self):
        """Return the paper's S, the k-th score, after taking in what was pushed."""
        best = self.top_k.poll()
        return best[-1][0] if len(best) == self.k else math.inf

    def is_within_radius(self, distance):
        """Past the radius bkws stops: a root that is so far from every keyword can't be in the answer."""
        return self.score([distance] * self.width) <= self.bound()

    def greatest(self, match_with):
        """Return the greatest distance up to tau that keeps a match within the bound, or -1."""
        distances = range(self.longest + 1)
        return bisect_right(distances, self.bound(), key=lambda at: self.score(match_with(at))) - 1

    @pine.phases
    def finish(self):
        """All is quiet, so the distances within the radius are exact at last. Run fkws on those."""
        fkws = self.subtask(Fkws)
        self.reset(fkws.budget)
        fkws.peval()
        yield
        for root in self.fragment.locate([position for _, position in self.top_k.value]):
            if 0 <= root < self.fragment.inner:
                for keyword in range(self.width):
                    self.subtask(Paths).start(root, keyword)

    def assemble(self):
        return self.subtask(Paths).share()

    def combine(self, shares):
        """Assemble. The coordinator has the top k already, and now gets their paths."""
        paths, answers = Paths.paths(shares), []
        for score, position in self.top_k.value:
            tree = as_tree([paths[position, keyword] for keyword in range(self.width)])
            named = {name: list(tree[number]) for name, number in self.numbers.items()}
            answers.append({"root": tree[0][0], "score": self.unscaled(score), "paths": named})
        return answers

    def unscaled(self, score):
        value = score if self.scale == 1 else score / self.scale
        return int(value) if value == int(value) else value

    @staticmethod
    def trees(result):
        return [pine.Tree(f"score {answer['score']:.12g}", answer["paths"]) for answer in result]


def entries(variable, vertices):
    """Return (value, vertex, keyword) for each value that these vertices have in a variable."""
    return [
        (value, vertex, keyword)
        for vertex in vertices.tolist()
        for keyword, value in enumerate(variable[vertex].tolist())
        if 0 <= value < NULL
    ]


def as_tree(paths):
    """Give each vertex one parent. Over edges of length 0, two shortest paths may part and meet again."""
    way_to, tree = {}, []
    for path in paths:
        last_shared = max((hop for hop, vertex in enumerate(path) if vertex in way_to), default=0)
        earlier = way_to.get(path[last_shared], path)
        tree.append(earlier[: earlier.index(path[last_shared])] + path[last_shared:])
        way_to.update(dict.fromkeys(tree[-1], tree[-1]))
    return tree


def whole_units(fragment, tau, width):
    """Return the units in a weight of 1, and tau in units, as `kws` has them. So 0.1 + 0.2 ties with 0.3."""
    most = 2.0**59 / width
    reach = min(tau, fragment.max_weight * fragment.vertex_count, 1e300)
    if fragment.integer_weights and reach < most:
        return 1, int(reach + min(reach * 1e-12, 0.5))
    heaviest = max(min(reach, fragment.max_weight), 1e-280)
    finest = min(2.0**50 / heaviest, most / max(reach, heaviest))
    scale = 9009 * 10.0 ** math.floor(math.log10(finest / 9009))  # Thirds and sevenths are whole too.
    if 0 < (fragment.min_weight or fragment.integer_weights) * scale < 1e6:
        raise pine.InputError("the weights span too many digits for one unit: lower tau, or use kws")
    return scale, int(reach * scale * (1 + 1e-12))
