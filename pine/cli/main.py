"""The ``pine-run`` command. Nothing heavy is imported until the command line has been read."""

import argparse
import atexit
import codecs
import gc
import sys
from collections.abc import Sequence
from typing import NoReturn

from ..platforms import unsupported_platform
from ..runtime.ranks.world import outside_rank
from .status import BAD_INPUT, FAILED, INTERRUPTED

_USAGE = """\
pine-run CONFIG [key=value ...] [--resume [--retry-failed]] [--json]
       pine-run GRAPH [WORD ...] [key=value ...]
       pine-run --list [ALGORITHM ...]
       pine-run --compile [ALGORITHM ...]"""

_EPILOG = """\
examples:
  pine-run config.yaml                              run the queries of a YAML or JSON config
  pine-run config.yaml workers=4 options.k=5        override its keys
  pine-run links.tsv harvard lisp k=3               search a graph file, with no config
  pine-run links.tsv algorithm=sssp source=a output=distances.csv
  pine-run links.tsv vertices=names.tsv queries=-   read queries from standard input
  pine-run shop.sqlite serve=8000                   serve a search page and a JSON route
  mpiexec -n 8 pine-run config.yaml                 on a cluster, with one worker a rank

keys:
  graph      edges, vertices, format, directed, store, ...
  workers    how many (1); with transport (mpi, inline) and partition (auto, hash, fennel, metis)
  threads    how many each worker has (the cores, shared among the workers)
  replicas   how many crews of workers share the queries (1)
  algorithm  a name from --list, package.module:Name or my_file.py:Name; with options
  queries    a list, a file, or - for standard input
  output     .jsonl, .json, .csv, .tsv, .parquet, .html, .txt or .trace.json; or a list of files
  serve      a port, or HOST:PORT, at which to take queries instead
  also       parts, sweep, plot, time_limit, superstep_limit, retries, seed, mpiexec

exit status: 0 done, 1 the run failed, 2 bad input, 130 interrupted"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        rank, _ = outside_rank() or (0, 1)
        self.exit(BAD_INPUT, None if rank else f"{self.format_usage()}error: {message}\n")


def _encoding(name: str) -> str:
    try:
        "".encode(name)  # Also refuses codecs that are not for text, such as zip.
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"{name!r} is no encoding, such as cp1252 or gbk") from None


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pine-run",
        usage=_USAGE,
        description="Run a graph algorithm, such as keyword search, on one worker or many.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("words", nargs="*", help=argparse.SUPPRESS)
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--list", action="store_true", help="list the algorithms and their arguments")
    instead.add_argument("--compile", action="store_true", help="compile the algorithms ahead of a first run")
    parser.add_argument("--resume", action="store_true", help="continue a batch from its .jsonl output")
    parser.add_argument(
        "--retry-failed", action="store_true", help="resume, and run the queries that failed again"
    )
    parser.add_argument("--json", action="store_true", help="write JSON lines to standard output")
    parser.add_argument(
        "--encoding", metavar="NAME", type=_encoding, help="the code page of the config and the queries"
    )
    parser.add_argument("--version", action="store_true", help="show the version")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if reason := unsupported_platform():
        print(f"error: {reason}", file=sys.stderr)
        return FAILED
    if argv is None:  # The process is the command's own.
        # Numba's import makes a great many lasting objects, which are not worth searching for cycles.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    try:
        parser = _parser()
        flags = parser.parse_intermixed_args(argv)
        if flags.version:
            from importlib.metadata import version

            print(f"pine-run {version('pine-graph')}")
            return 0
        flags.resume |= flags.retry_failed
        if not (flags.words or flags.list or flags.compile):
            parser.error("name a config or a graph file. See pine-run --help")
        from .command import run_command

        return run_command(flags)
    except KeyboardInterrupt:
        return INTERRUPTED
