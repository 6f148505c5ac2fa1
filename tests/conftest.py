import signal
from pathlib import Path

import pytest

pytest_plugins = ["session_fixtures"]

SHARED = Path(__file__).resolve().parents[2] / "shared"
WORDNET = Path("/usr/share/wordnet")


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("the folder of real data, ../shared, is absent")
    return SHARED


@pytest.fixture(scope="session")
def wordnet():
    if not (WORDNET / "data.noun").is_file():
        pytest.skip("WordNet is absent: install Debian's wordnet-base")
    return WORDNET


def pytest_make_parametrize_id(val, argname):
    # Compressed bytes hold the time, and parallel test processes must agree on every test's id.
    return argname if isinstance(val, bytes) else None


def pytest_configure():
    # A job in the background has Ctrl-C ignored, which the processes that tests interrupt would inherit.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
