"""An algorithm may fix the view that it runs on."""

import pytest

import pine


class Neighbors(pine.Subtask, views={"direction": "both"}):
    def assemble(self):
        offsets = self.fragment.out_edges.offsets
        return self.per_vertex(offsets[1:] - offsets[:-1])


def test_it_runs_on_that_view():
    with pine.Session(pine.read_graph([("a", "b", 7), ("c", "b", 1)]), 2, transport="inline") as session:
        assert session.run(Neighbors).result.to_dict() == {"a": 1, "b": 2, "c": 1}
        with pytest.raises(pine.InputError, match="direction"):
            session.run(Neighbors, direction="out")


def test_three_dots_leave_an_argument_to_the_query():
    class Along(Neighbors, views={"direction": "both", "relations": ...}):
        pass

    with pine.Session(pine.read_graph([("a", "bus", "b"), ("c", "rail", "b")])) as session:
        assert session.run(Along).result.to_dict() == {"a": 1, "b": 2, "c": 1}
        assert session.run(Along, relations=["bus"]).result.to_dict() == {"a": 1, "b": 1, "c": 0}
        with pytest.raises(pine.InputError, match="direction"):
            session.run(Along, direction="out")
