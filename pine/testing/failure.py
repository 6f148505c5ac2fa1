"""The report of a fault, with the code that shows it again."""

from typing import Any

from .cases import ROUNDING, Fault, Judge, Kind
from .graphs import SmallGraph

_HEADLINES = {
    "answer": "gave a wrong answer",
    "monotonicity": "is not monotonic",
    "termination": "did not end",
    "error": "raised an error",
}


class Failure(AssertionError):
    """What :func:`check` raises. Its text says what went wrong, and ends with code that runs it again.

    Attributes
    ----------
    kind : str
        ``"answer"``, ``"monotonicity"``, ``"termination"`` or ``"error"``.
    graph : SmallGraph
        The smallest graph found on which it happens.
    query : dict
    workers, threads : int
    partition : dict or None
        Each vertex's worker. None for one worker.
    seed : int or None
        The session's seed. None where the fault needs none.
    """

    kind: Kind
    graph: SmallGraph
    query: dict[str, Any]
    workers: int
    threads: int
    partition: dict[str, int] | None
    seed: int | None


def failure_of(judge: Judge, fault: Fault) -> Failure:
    case, name = fault.case, judge.algorithm.__name__
    graph = case.graph
    settings = ", ".join(f"{key}={value!r}" for key, value in judge.settings(case).items())
    arguments = "".join(f", {key}={value!r}" for key, value in case.query.items())
    lines = [
        f"{name} {_HEADLINES[fault.kind]}: {fault.detail}",
        *_hints(judge, fault),
        f"The smallest failing graph found has {_count(len(graph.vertices), 'vertex', 'vertices')} and "
        f"{_count(len(graph.rows), 'edge', 'edges')}. To run it again:",
        "",
        f"graph = pine.testing.{graph!r}",
        f"with pine.Session(graph.load(), {settings}) as session:",
        *[f"    answer = session.run({name}{arguments})"] * case.runs,
    ]
    failure = Failure("\n".join(lines))
    failure.kind, failure.graph, failure.query = fault.kind, graph, case.query
    failure.workers, failure.partition, failure.seed = case.workers, case.partition, case.seed
    failure.threads = case.threads
    return failure


def _hints(judge: Judge, fault: Fault) -> list[str]:
    case, hints = fault.case, []
    if fault.is_overtime:  # Shrinking stopped early, so what is left of the case says little.
        return []
    if fault.is_rounding:
        return [f"If floats may round differently in a sum, pass tolerance={ROUNDING}."]
    if fault.lacks_attributes:
        hints.append(
            "The graphs that check makes have the relations bus, rail and walk, the edge attributes fare and "
            "time, and the vertex attributes zone and color. For others, pass graphs=[...]."
        )
    if fault.kind == "answer" and not judge.reference and case.runs == 1:
        hints.append("Without a reference, it may be one worker's answer that is wrong.")
    if case.runs > 1:
        hints.append("The first run is right, so it leaves something behind for the second.")
    if case.threads > 1:
        hints.append("It is right on one thread.")
    elif (
        case.seed is not None and case.workers > 1 and fault.kind == "answer" and not judge.algorithm.lockstep
    ):
        hints.append(
            "It is right under the plain schedule. If it counts on what one superstep sent being read in the "
            "next, declare lockstep = True."
        )
    return hints


def _count(number: int, one: str, many: str) -> str:
    return f"{number} {one if number == 1 else many}"
