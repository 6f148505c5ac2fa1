"""The score is in one file: a copy of the package with the change that it describes ranks by the maximum."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pine_algorithms.kws

CHANGES = {
    "return score - before + distance": "return max(score, distance)",
    "return limit - score + distance": "return limit",
    "IS_SUM = True": "IS_SUM = False",
}

SCRIPT = """
import random
import pine
from kws_oracle import random_oracle, random_query
from greatest import KeywordSearch, variants

variants._SHARE, answers = 1000, 0
for seed in range(12):
    oracle = random_oracle(seed)
    query = random_query(oracle, random.Random(seed)) | {"k": 3}
    distances = oracle.solve(**query)[1].values()
    roots = set.intersection(*map(set, distances))
    best = sorted(roots, key=lambda root: (max(own[root] for own in distances), int(root)))[:3]
    with pine.Session(oracle.graph(), 1 + seed % 2, transport="inline") as session:
        assert [answer["root"] for answer in session.run(KeywordSearch, **query).result] == best, seed
    answers += len(best)
assert answers > 10
"""


def test_the_greatest_distance_as_the_score(tmp_path):
    score = shutil.copytree(Path(pine_algorithms.kws.__file__).parent, tmp_path / "greatest") / "score.py"
    for old, new in CHANGES.items():
        score.write_text(score.read_text().replace(old, new))
    settings = {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": f"{tmp_path}{os.pathsep}{Path(__file__).parents[2]}"}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=os.environ | settings, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
