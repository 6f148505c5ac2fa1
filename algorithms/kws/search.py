"""DKWS as a program: `SearchProgram` for an algorithm that makes its own queries, and `kws` itself."""

import math
from collections.abc import Generator, Mapping
from typing import Any, ClassVar

import numpy as np

import pine

from .answers import build_answers
from .bkws import BackwardSearch
from .bound import LONGEST_LIST, list_length
from .driver import Driver
from .explaining import Explanation
from .fkws import ForwardSearch
from .keywords import MOST_KEYWORDS, Keyword, Matches, checked_matches, distinct_keywords
from .lengths import Weights
from .query import GroupQuery, Query, trees
from .variants import Experiments, switches_of
from .workspace import workspace_for


class SearchProgram(pine.Program):
    """The base of an algorithm that prepares its own keyword queries, and reworks their answers.

    It has no arguments. A subclass calls :meth:`search` from its :func:`~pine.phases`, and returns its
    result from ``assemble``. A result in the shape of the answers is drawn as trees. A subclass that has a
    ``setup`` or an ``after_superstep`` calls this class's too, and adds any subtasks to its ``subtasks``.
    """

    subtasks: ClassVar[Mapping[str, type[pine.Subtask]]] = {"bkws": BackwardSearch, "fkws": ForwardSearch}
    trees = staticmethod(trees)
    dkws: Driver
    """:meta private:"""

    def setup(self) -> None:
        channel = pine.Channel("top", k=LONGEST_LIST) if self.fragment.workers > 1 else None
        self.dkws = Driver(self, MOST_KEYWORDS, channel)

    def after_superstep(self) -> None:
        self.dkws.after_superstep()

    def search(
        self,
        matches: Mapping[str, Matches],
        *,
        k: int = 10,
        tau: float = math.inf,
        lengths: tuple[Any, Any] | None = None,
    ) -> Generator[Any, Any, list[dict[str, Any]]]:
        """Search :attr:`~pine.Program.fragment`: ``answers = yield from self.search(...)``.

        Every worker gets the same list, which is what ``kws`` returns. It is empty if a keyword matches
        nothing. A query may search any number of times.

        Parameters
        ----------
        matches
            This worker's matches of each keyword. The names, their order, `k` and `tau` are the same on all.
        k, tau
            As in ``kws``.
        lengths
            Two arrays to use in place of the weights: one along ``fragment.out_edges``, and one with the same
            lengths along ``fragment.reverse_edges``. Keep them, as in an index: other arrays than the last
            query's cost a pass over the edges.
        """
        if not 1 <= len(matches) <= MOST_KEYWORDS or k < 1 or not tau >= 0:
            raise ValueError(f"search needs 1 to {MOST_KEYWORDS} keywords, k from 1 and tau from 0")
        fragment, names = self.fragment, {name: number for number, name in enumerate(matches)}
        checked = [checked_matches(fragment, name, own) for name, own in matches.items()]
        parts = [workspace_for(self, fragment, len(names), lengths).own_weights]
        parts += [Weights.of_costs(own.costs) for own in checked]
        weights = Weights.merged((yield pine.reduce(list(Weights.merged(parts)), "stack")))
        query = Query(
            fragment, list(map(Keyword, names)), checked, k=k, tau=tau, weights=weights, lengths=lengths
        )
        found = self.dkws.begin(query)
        yield
        shares = yield pine.reduce(found.shares, "stack")
        return build_answers(shares, found.units, k, len(names), names)()


class KeywordSearch(Experiments, GroupQuery, SearchProgram, views=True):
    """Exact top-k keyword search: the k roots nearest to all the keywords, each with its tree.

    A subclass may set `keywords`, `groups`, `k` and `tau` in its ``setup`` before it calls this class's, and
    may rework the list that ``super().combine(shares)`` returns.
    """

    _finest = pine.Aggregator(np.float64, "min")

    def setup(self) -> None:
        fragment, switches = self.fragment, switches_of(self)
        keywords, self._typed = distinct_keywords(self.keywords or (), self.groups)
        matches = [keyword.matches_with_costs(fragment) for keyword in keywords]
        weights, skips = Weights.of_graph(fragment), self.unmatched == "skip"
        self._query = Query(
            fragment,
            keywords,
            matches,
            k=self.k,
            tau=self.tau,
            weights=weights,
            switches=switches,
            skips=skips,
        )
        self.selector = "staleness" if switches.preemption else "pie"
        listed = list_length(self.k, switches.bound == "merged" and fragment.workers > 1)
        channel = pine.Channel("top", k=listed, threshold=switches.notify_threshold)
        self.dkws = Driver(self, len(keywords), channel if switches.notify_push else None)
        self._is_begun = False
        if weights.finest < math.inf:
            self._begin_search(weights.finest)
        else:
            self._finest.hold(workspace_for(self, fragment, len(keywords), None).own_weights.finest)

    def after_superstep(self) -> None:
        if self._is_begun:
            self.dkws.after_superstep()
        else:
            self._begin_search(self._finest.value)

    def _begin_search(self, finest: float) -> None:
        query, self._is_begun = self._query, True
        if self.groups or finest != query.weights.finest:
            costs = [cost for keyword in query.keywords for cost in (keyword.members or {}).values()]
            parts = query.weights._replace(finest=finest), Weights.of_costs(np.array(costs, np.float64))
            query = query._replace(weights=Weights.merged(parts))
        self._explanation = Explanation(self.dkws, query)
        self._found = self.dkws.begin(query, then=self._explanation.look_into)

    def assemble(self) -> list[Any]:
        return [self._found.shares, self._explanation.clues()]

    def combine(self, shares: list[Any]) -> Any:
        found, query, by_relation = self._found, self._query, bool(getattr(self, "relations", None))
        typed = {name: number for name, number in self._typed.items() if number not in found.unmatched}
        self._explanation.warn([clues for _, clues in shares], list(typed), by_relation)
        make = build_answers([own for own, _ in shares], found.units, query.k, len(query.keywords), typed)
        # Many answers are made sooner by the caller than sent to it, but a subclass wants the list.
        return make if type(self).combine is KeywordSearch.combine else make()
