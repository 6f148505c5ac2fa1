"""Reruns the paper's experiments, the configs in examples/experiments: ``python -m benchmarks.experiments``.

Each runs on several graphs, and every answer is checked. The plots and tables go to docs/figures.
"""

import argparse
import json
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from pine.cli.config.config import Config
from pine.cli.config.settings import read_settings
from pine.cli.grid import grid_points

from . import experiment_tables as tables
from .figures import folder, machine, write_plot, write_table
from .sweeps import GRAPHS, Row, graph_keys, present, run_settings, shrunk
from .workloads import ROOT


class Experiment(NamedTuple):
    graphs: tuple[str, ...]
    table: Callable[[str, list[Row]], tables.Table]
    plotted: tuple[str, ...] = ("seconds",)
    labels: int = 1
    """How many of the table's columns are not figures."""


_ALL, _TWO = tuple(GRAPHS), ("DBLP-like", "WordNet")
EXPERIMENTS = {
    "keywords": Experiment(_ALL, tables.speedups),
    "workers": Experiment(("DBLP-like",), tables.workers, ("seconds", "edges_read"), labels=2),
    "size": Experiment(("50 labels",), tables.size, ("seconds", "edges_read")),
    "tau": Experiment(_ALL, tables.speedups),
    "k": Experiment(_ALL, tables.speedups),
    "communication": Experiment(_ALL, tables.communication, ("bytes",)),
    "threshold": Experiment(_TWO, tables.threshold, (), labels=2),
    "partition": Experiment(_TWO, tables.partition, (), labels=2),
    "banks": Experiment(_ALL, tables.banks),
    "order": Experiment(_ALL, tables.optimisation, ()),
    "backtrack": Experiment(_ALL, tables.optimisation, ()),
}
_FEWER_POINTS = {
    "workers": ["sweep.workers=[1, 2, 8]"],
    "tau": ["sweep.options.tau=[3, 4, 6]"],
    "k": ["sweep.options.k=[5, 10, 30]"],
    "partition": ["sweep.options.variant={baseline: baseline, pine: pine, default: }"],
}
"""These keep a full run within a few minutes on two cores."""


def settings_of(name: str, quick: bool, overrides: list[str]) -> list[tuple[Row, Config]]:
    """Return the labels and the config of each setting of an experiment, on each of its graphs."""
    settings = []
    for graph in present(EXPERIMENTS[name].graphs, quick):
        words = [
            str(ROOT / "examples" / "experiments" / f"{name}.yaml"),
            f"graph={json.dumps(graph_keys(graph))}",
        ]
        words += ["queries.generate.count=2", "transport=inline"] * quick
        for point in grid_points(read_settings(words + _FEWER_POINTS.get(name, []) + overrides, None)):
            if quick:
                point.config.graph = shrunk(point.config.graph, 50)
            labels = {axis.rpartition(".")[2]: _number(value) for axis, value in point.labels.items()}
            settings.append(({"graph": graph, **labels}, point.config))
    return settings


def _number(label: Any) -> Any:
    return int(label) if isinstance(label, str) and label.isdecimal() else label


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(EXPERIMENTS)}")
    parser.add_argument("--quick", action="store_true", help="tiny graphs, and figures under build/")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="as for pine-run")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(EXPERIMENTS):
        parser.error(f"no experiment is named {min(unknown)!r}. Choose from: {', '.join(EXPERIMENTS)}")
    began, figures = time.monotonic(), folder(arguments.quick)
    settings = {
        name: settings_of(name, arguments.quick, arguments.set) for name in arguments.names or EXPERIMENTS
    }
    measured = iter(run_settings([config for own in settings.values() for _, config in own]))
    for name, own in settings.items():
        experiment, rows = EXPERIMENTS[name], [labels | next(measured) for labels, _ in own]
        write_table(figures / f"{name}.md", experiment.table(name, rows), experiment.labels)
        if name == "keywords":
            write_table(figures / "work.md", tables.work(name, rows))
        if experiment.plotted:
            _, across, series = own[0][0]
            write_plot(figures / f"{name}.png", rows, across, series, list(experiment.plotted))
    (figures / "machine.md").write_text(f"The figures were measured on {machine()}.\n", encoding="utf-8")
    print(f"Every answer was checked. It took {time.monotonic() - began:.0f} s on {machine()}.")


if __name__ == "__main__":
    main()
