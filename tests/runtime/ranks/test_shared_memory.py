import pytest
from session_fixtures import apart


@pytest.mark.parametrize("is_outside", [False, True])
def test_a_small_dev_shm_is_named_once_and_left_empty(processes, is_outside):
    mount = "mount -t tmpfs -o size=16m tmpfs /dev/shm"
    cramped = apart("--mount", "sh", "-c", f'{mount} && {{ "$@"; ls /dev/shm; }}', "sh")
    source = "import pine; pine.Session(pine.read_graph([(1, 2)]), 4)"
    done = processes.run(source, [*cramped, *[processes.mpiexec, "-n", 4] * is_outside])
    assert done.stderr.count("MB of /dev/shm") == done.stderr.count("--shm-size") == 1, done.stderr
    assert "Restarting" not in done.stderr
    assert "_shm_" not in done.stdout
