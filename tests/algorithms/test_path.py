"""`path` where a sum of weights passes the largest float."""

import sys

import pytest

import pine

HUGE = 1.7e308


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_only_a_distance_that_overflows_is_an_error(workers):
    edges = [("a", "b", HUGE), ("b", "c", HUGE), ("c", "d", 1), ("d", "e", HUGE), ("x", "a", 1)]
    edges += [("c", "y", 0), ("a", "z", sys.float_info.max), ("z", "y", 1)]
    with pine.Session(pine.read_graph(edges), workers, transport="inline", partition="hash") as session:
        for target in "cde":
            with pytest.raises(pine.InputError, match="distance overflows"):
                session.run("path", source="a", target=target)
        assert session.run("path", source="b", target="d").result == {"distance": HUGE, "path": list("bcd")}
        assert session.run("path", source="a", target="y").result["path"] == list("azy")
        assert session.run("path", source="a", target="x").result["path"] is None
    two_edges = pine.Session(pine.read_graph(edges[:2]), workers, transport="inline")
    with two_edges, pytest.raises(pine.InputError, match="distance overflows"):
        two_edges.run("path", source="a", target="c")
