"""Where PINE can't run, it says so in one line."""

import subprocess
import sys

import pytest

PLATFORMS = {
    "os.name = 'nt'; sys.modules['fcntl'] = None": "WSL",
    "sys.maxsize = 2**31 - 1": "64-bit",
}


@pytest.mark.parametrize(("pretence", "word"), PLATFORMS.items())
def test_the_command_and_the_package_say_why(pretence, word):
    source = f"""
import argparse, os, sys
{pretence}
import pine.cli.main
try:
    pine.Session
except ImportError as error:
    print(error)
sys.exit(pine.cli.main.main(["graph.tsv"]))
"""
    done = subprocess.run([sys.executable, "-c", source], capture_output=True, text=True, timeout=180)
    assert (done.returncode, done.stderr) == (1, f"error: {done.stdout}") and word in done.stdout
