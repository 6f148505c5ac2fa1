"""One run of an algorithm, and what went wrong in it."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ..api.algorithm import Program
from ..api.arguments import complete_arguments, view_of
from ..errors import InputError, RunError
from ..graph.attributes import NoSuchAttribute
from ..runtime.watch import MonotonicityError
from ..session.session import Session
from .comparing import difference
from .graphs import SmallGraph

Kind = Literal["answer", "monotonicity", "termination", "error"]

ROUNDING = 1e-9
"""A difference that is no larger may come from the order in which floats were summed."""


class Case(NamedTuple):
    """All that decides a run. The defaults are the plainest one."""

    graph: SmallGraph
    query: dict[str, Any]
    workers: int = 1
    partition: dict[str, int] | None = None
    seed: int | None = None
    threads: int = 1
    """With a seed, they take turns."""
    runs: int = 1
    """How often the query is run on one session, to find what one run leaves for the next."""


class Fault(NamedTuple):
    case: Case
    kind: Kind
    detail: str
    cause: BaseException | None = None
    is_rounding: bool = False

    @property
    def is_overtime(self) -> bool:
        return self.kind == "termination" and "time limit" in self.detail

    def resembles(self, other: "Fault") -> bool:
        """Whether it is the same fault. A smaller graph may be refused for lacking what the query names."""
        is_same_refusal = not isinstance(self.cause, InputError) or _gist(self.detail) == _gist(other.detail)
        is_same_kind = (self.kind, self.is_rounding) == (other.kind, other.is_rounding)
        return is_same_kind and type(self.cause) is type(other.cause) and is_same_refusal

    @property
    def lacks_attributes(self) -> bool:
        """Whether the algorithm asked for a relation or an attribute that the graph has not."""
        is_relation = isinstance(self.cause, InputError) and self.detail.startswith("relations:")
        return is_relation or isinstance(self.cause, NoSuchAttribute)


def _gist(message: str) -> list[str]:
    return re.sub(r"'[^']*'|[-\d.]+", "", message).split()[:5]


@dataclass
class Judge:
    algorithm: type[Program]
    reference: Callable[..., Any] | None
    view: Callable[[Any], Any] | None
    tolerance: float
    limits: dict[str, Any]

    def first_fault(self, cases: list[Case]) -> Fault | None:
        """Run cases that have the same graph and query, until one goes wrong."""
        graph, query = cases[0][:2]
        if self.reference:
            expected = _consult(self.reference, *self._asked_of(self.reference, graph, query))
        else:
            alone = self._results(Case(graph, query))
            if isinstance(alone, Fault):
                return alone
            (expected,) = alone
        for case in cases:
            results = self._results(case)
            if isinstance(results, Fault):
                return results
            for result in results:
                if found := difference(result, expected, self.tolerance):
                    oracle = "the reference" if self.reference else "one worker's answer"
                    is_rounding = not difference(result, expected, ROUNDING)
                    return Fault(case, "answer", f"{found}, going by {oracle}", is_rounding=is_rounding)
        return None

    def _asked_of(
        self, reference: Callable[..., Any], graph: SmallGraph, query: dict[str, Any]
    ) -> tuple[SmallGraph, dict[str, Any]]:
        """Leave out a default that the reference does not name, so that an algorithm may gain an argument.

        What it does not name of a view is applied to its graph.
        """
        values = complete_arguments(self.algorithm, query)
        try:
            parameters = inspect.signature(reference).parameters
        except ValueError:
            return graph, values
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
            return graph, values
        view = {key: value for key, value in view_of(self.algorithm, values).items() if key not in parameters}
        given = query.keys() - self.algorithm._views
        arguments = {name: value for name, value in values.items() if name in given or name in parameters}
        return graph.view(**view) if view else graph, arguments

    def settings(self, case: Case) -> dict[str, Any]:
        """Return the keyword arguments of a case's session."""
        settings: dict[str, Any] = {"workers": case.workers, "transport": "inline"}
        if case.workers > 1:
            settings["partition"] = case.partition
        if case.seed is not None:
            settings["seed"] = case.seed
        if case.threads > 1:
            settings["threads"] = case.threads
        return settings | {name: limit for name, limit in self.limits.items() if limit is not None}

    def _results(self, case: Case) -> list[Any] | Fault:
        with Session(case.graph.load(), **self.settings(case)) as session:
            try:
                results = [session.run(self.algorithm, **case.query).result for _ in range(case.runs)]
            except (InputError, RunError) as error:
                return _fault_of(case, error)
        return list(map(self.view, results)) if self.view else results


def _consult(reference: Callable[..., Any], graph: SmallGraph, arguments: dict[str, Any]) -> Any:
    try:
        return reference(graph, **arguments)
    except Exception as error:
        error.add_note(f"The reference raised this, not the algorithm. It was given {graph!r}")
        if arguments:
            error.add_note(f"and the arguments {arguments!r}")
        if isinstance(error, AttributeError) and error.obj is graph:
            error.add_note("A function of NetworkX needs graph.to_networkx().")
        raise


def _fault_of(case: Case, error: Exception) -> Fault:
    cause = error.__cause__ or error
    if isinstance(cause, MonotonicityError):
        vertex = list(case.graph.vertices)[cause.position]
        place = f"worker {cause.worker}'s mirror of {vertex!r}" if cause.is_mirror else f"vertex {vertex!r}"
        return Fault(case, "monotonicity", f"{cause.movement} at {place}")
    if str(error).startswith(("the query had not ended", "the query passed its time limit")):
        return Fault(case, "termination", str(error))
    return Fault(case, "error", str(error), cause)
