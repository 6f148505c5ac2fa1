"""Runs that don't know of each other never write one output."""

import os
from pathlib import Path

import pytest

from pine.cli.claims import claimed

WRITES = {
    "out.csv": ["output=out.csv"],
    "new/out.jsonl": ["output=new/out.jsonl"],
    "parts": ["parts=parts"],
    "sweep.csv": ["output=sweep.csv", "sweep={seed: [1, 2]}", "transport=inline"],
}


@pytest.mark.parametrize("name", WRITES)
def test_an_output_is_refused_while_another_run_has_it(run, name):
    before = sorted(os.listdir())
    with claimed([Path(name)]):
        assert run("sssp.yaml", *WRITES[name]).refusal == f"output: another run is writing {name}"
    assert sorted(os.listdir()) == before
    assert run("sssp.yaml", *WRITES[name]).status == 0
    assert Path(name).exists() and not list(Path().rglob("*.lock"))


def test_a_task_that_starts_after_anothers_end_leaves_its_output(run, monkeypatch):
    def task(step, number, *words):
        for name, value in {"JOB_ID": 9, "STEP_ID": step, "PROCID": number, "STEP_NUM_TASKS": 2}.items():
            monkeypatch.setenv(f"SLURM_{name}", str(value))
        return run("sssp.yaml", *words)

    assert task(0, 1, "output=out.csv").status == task(0, 1, "output=out.csv").status == 0
    assert "2 separate copies, and another of them writes out.csv" in task(0, 0, "output=out.csv").refusal
    assert task(0, 0, "output=own.csv").status == task(1, 0, "output=out.csv").status == 0
    assert len(list(Path().glob(".out.csv*"))) == 1
    assert "each prints its own results" in task(2, 0).err
