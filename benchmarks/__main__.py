"""Runs the benchmarks one after another, each in a process of its own: ``python -m benchmarks``."""

import argparse
import subprocess
import sys
from pathlib import Path

NAMES = (
    "keyword_search",
    "hard_searches",
    "search",
    "reference",
    "analytics",
    "communities",
    "scaling",
    "replica_memory",
    "serving",
    "runtime",
    "loading",
    "databases",
    "memory",
    "partitioning",
    "sketches",
    "experiments",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of: {', '.join(NAMES)}")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that everything runs")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in NAMES]:
        parser.error(f"there is no benchmark {unknown[0]!r}: choose from {', '.join(NAMES)}")
    failed = []
    for name in arguments.names or NAMES:
        print(f"\n## {name}\n", flush=True)
        command = [sys.executable, "-m", f"benchmarks.{name}", *["--quick"] * arguments.quick]
        if subprocess.run(command, cwd=Path(__file__).resolve().parents[1], check=False).returncode:
            failed.append(name)
    if failed:
        print(f"These failed: {', '.join(failed)}", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
