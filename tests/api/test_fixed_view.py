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
