"""`--resume` continues what the first release wrote. Never regenerate journals-v1."""

import json
import shutil
from pathlib import Path

import pytest


@pytest.mark.parametrize("name", ["sssp", "plugin"])
def test_a_journal_of_the_first_release_is_continued(run, name):
    shutil.copytree(Path(__file__).with_name("journals-v1"), ".", dirs_exist_ok=True)
    journal, words = Path(f"{name}.jsonl"), (f"{name}.yaml", f"output={name}.jsonl", "--resume")
    whole = journal.read_text().splitlines(keepends=True)
    for kept in range(1, len(whole)):
        journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:kept]))
        done = run(*words)
        assert done.status == 0 and f"holds {kept} of" in done.err, done.err
        lines = journal.read_text().splitlines(keepends=True)
        assert lines[0] == whole[0]
        assert [json.loads(line)["result"] for line in lines] == [
            json.loads(line)["result"] for line in whole
        ]
    with open("links.tsv", "a") as links:
        links.write("c\td\t1\n")
    assert "the graph has changed" in run(*words).refusal
