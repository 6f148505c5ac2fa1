"""Damages each file of a folder at random, and reads it: ``fuzz_job.py FOLDER SEED ROUNDS``.

Anything but a graph or an `InputError` fails it, and so does passing the cap on memory or on time.
"""

import json
import random
import resource
import signal
import sys
import warnings
from collections import Counter
from pathlib import Path

import pine

MOST_BYTES = 3 << 30
MOST_SECONDS_A_FILE = 20  # Of the processor's time, so that a busy machine changes nothing.
PIECES = [
    *(bytes([byte]) for byte in b'\0\1\t\n\r "#%,;:.-*[]{}<>0\xe9\xff'),
    *(b"9" * 30, b"9" * 5000, b"2000000000", b"1e999", b"nan", b"null", b"\xc2\xb2", b"\\ud800", b" " * 5000),
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 1, 1, 5, 40, len(data)])
        data = data[:start] + rng.choice([b"", data[start:end] * 2, *rng.choices(PIECES, k=3)]) + data[end:]
    return data


def main(folder, seed, rounds):
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    warnings.simplefilter("ignore")
    counts = Counter()
    for path in sorted(folder.iterdir()):
        original, rng = path.read_bytes(), random.Random(f"{seed}{path.name}")
        for _ in range(rounds):
            path.write_bytes(data := damaged(original, rng))
            signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS_A_FILE)
            try:
                pine.read_graph(path, skip_bad_lines=rng.random() < 0.2)
                counts["read"] += 1
            except pine.InputError:
                counts["refused"] += 1
            except Exception as error:
                error.add_note(f"{path.name}: {data!r:.2000}")
                raise
            finally:
                path.write_bytes(original)
    print(json.dumps(counts))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
