"""Has each worker write its share of a per-vertex result, so that no process holds the whole."""

import contextlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..api.algorithm import Program
from ..api.shares import VertexShare, arrow_values, common_row
from ..errors import InputError, RunError
from ..graph.fragment import Fragment
from .assemble import Outcome, no_trees
from .engine import Engine
from .supersteps import Limits

_PART = re.compile(r"part-(\d{5,})\.parquet|\.part-\d{5,}\.unfinished")


def run_to_parts(
    engine: Engine,
    algorithm: type[Program],
    arguments: dict[str, Any],
    limits: Limits,
    folder: Path,
    ids_at: Callable[[Any], Any],
) -> Outcome | None:
    """Run a query and write its parts. `ids_at` gives the ids at positions in id order, collectively."""
    fragments, workers = engine.fragments, engine.fragments[0].workers

    def on_each(step: Callable[[Fragment], Any], kind: type[Exception]) -> None:
        problems = []
        for fragment in fragments:
            try:
                step(fragment)
                problems.append("")
            except OSError as error:
                reason = os.strerror(error.errno) if error.errno else str(error)
                problems.append(f"worker {fragment.worker} can't write in {folder}: {reason}")
        for problem in filter(None, engine.transport.all_gather(problems)):
            raise kind(problem)

    def unfinished(fragment: Fragment) -> Path:
        return folder / f".part-{fragment.worker:05d}.unfinished"

    def prepare(fragment: Fragment) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        unfinished(fragment).touch()

    files = [folder / f"part-{worker:05d}.parquet" for worker in range(workers)]
    try:
        on_each(prepare, InputError)
        outcome, shares = _run(engine, algorithm, arguments, limits)
        tables = {
            part.worker: _table(part, share, ids_at) for part, share in zip(fragments, shares, strict=True)
        }
        on_each(lambda fragment: _write(tables.pop(fragment.worker), unfinished(fragment)), RunError)
        # Only now that every part is whole do those of an earlier run go.
        on_each(lambda fragment: unfinished(fragment).replace(files[fragment.worker]), RunError)
        on_each(lambda fragment: remove_parts(folder, workers), RunError)
    except BaseException as error:
        for fragment in fragments:
            with contextlib.suppress(OSError):
                unfinished(fragment).unlink()
        if isinstance(error, InputError | RunError):  # Every worker has it. Wait until all have tidied up.
            engine.transport.unite(0)
        raise
    return outcome and outcome._replace(result=list(map(str, files)), trees=no_trees)


def _run(
    engine: Engine, algorithm: type[Program], arguments: dict[str, Any], limits: Limits
) -> tuple[Outcome | None, list[VertexShare]]:
    shares: list[VertexShare] = []
    outcome, failure = None, None
    try:
        outcome = engine.run(algorithm, arguments, limits, shares)
        if outcome and not isinstance(outcome.result, VertexShare):
            raise InputError(
                f"only a value for each vertex is written in parts, and {algorithm.__name__} gives none"
            )
    except (InputError, RunError) as error:
        failure = error
    # Only the coordinator knows that Assemble has failed.
    if any(engine.transport.all_gather([failure is not None] * len(engine.fragments))):
        raise failure or RunError("the query failed on the coordinator")
    # The parts must have one schema.
    try:
        row = common_row(
            engine.transport.all_gather([(each.values[:0], len(each.values)) for each in shares])
        )
    except TypeError as error:
        raise RunError(str(error)) from None
    fitted = [
        each.values.astype(row.base, copy=False) if len(each.values) else np.empty(0, row) for each in shares
    ]
    return outcome, [share._replace(values=values) for share, values in zip(shares, fitted, strict=True)]


def _table(fragment: Fragment, share: VertexShare, ids_at: Callable[[Any], Any]) -> Any:
    import pyarrow as pa

    columns = {"id": fragment._id_array().cast(pa.large_string())}
    for name, column in share.columns().items():
        if column.as_ids:
            present = column.present()
            places = VertexShare(np.where(present, np.cumsum(present) - 1, -1), -1, False)
            ids = ids_at(column.values[present].astype(np.int64))
            columns[name] = ids.take(arrow_values(places)).cast(pa.large_string())
        else:
            columns[name] = arrow_values(column)
    return pa.table(columns)


def _write(table: Any, path: Path) -> None:
    import pyarrow.parquet as pq

    with path.open("wb") as file:
        pq.write_table(table, file)


def remove_parts(folder: Path, workers: int) -> None:
    """Remove the parts beyond those of `workers`, which a reader of the folder would take for more rows."""
    for path in folder.iterdir():
        if (match := _PART.fullmatch(path.name)) and (match[1] is None or int(match[1]) >= workers):
            path.unlink(missing_ok=True)
