"""Variables against NumPy, for every merge and direction, as records and as whole slices."""

import numpy as np
import pytest

import pine

VERTICES = 15_000  # Enough for a border to be sent whole.
REDUCERS = {"min": np.minimum, "max": np.maximum, "sum": np.add}


@pytest.fixture(scope="module")
def graph():
    return pine.read_graph(np.random.default_rng(0).integers(VERTICES, size=(8 * VERTICES, 2)))


@pytest.fixture(scope="module")
def session(graph):
    with pine.Session(graph, 3, transport="inline", partition="hash") as session:
        yield session


def writes(fragment, variable, share):
    """Return the local vertices that a worker writes, and what it writes there."""
    dtype, _, ship = variable
    random = np.random.default_rng(fragment.worker)
    vertices = np.flatnonzero(
        random.random(fragment.inner if ship == "to_mirrors" else fragment.size) < share
    )
    return vertices, random.integers(0, 2 if dtype is bool else 50, len(vertices)).astype(dtype)


@pytest.mark.parametrize(("share", "sparse"), [(0.01, False), (1, False), (0.01, True)])
@pytest.mark.parametrize(
    "variable",
    [
        (float, "min", "to_owner"),
        (float, "min", "to_mirrors"),
        (float, "max", "both"),
        (np.int64, "sum", "to_owner"),
        (np.int64, "replace", "to_mirrors"),
        (bool, "max", "both"),
    ],
    ids=str,
)
def test_owners_and_mirrors_end_with_the_merge_of_all_writes(graph, session, variable, share, sparse):
    dtype, merge, ship = variable
    start = {"min": 99, "max": 0, "sum": 0, "replace": -1}[merge]

    class Scribble(pine.Subtask):
        value = pine.Variable(dtype, merge, start=start, ship=ship, sparse=sparse)

        def peval(self):
            vertices, values = writes(self.fragment, variable, share)
            self.value[vertices] = values
            self.mark(self.value, vertices)
            self.remember()

        def remember(self):
            self.before = self.value.copy()
            self.before[self.fragment.inner :] *= merge != "sum"

        def inceval(self, inbox):
            assert sorted(inbox.value) == np.flatnonzero(self.value != self.before).tolist()
            self.remember()

        def assemble(self):
            return self.value

        def combine(self, shares):
            return shares

    fragments, expected = graph.fragments(3, "hash"), np.full(graph.vertex_count, start, dtype)
    for fragment in fragments:
        vertices, values = writes(fragment, variable, share)
        positions = fragment.order[vertices]
        expected[positions] = values if merge == "replace" else REDUCERS[merge](expected[positions], values)
    for _ in range(1 + sparse):  # A sparse variable's arrays serve the next query too.
        for fragment, values in zip(fragments, session.run(Scribble).result, strict=True):
            known = fragment.inner if ship == "to_owner" else fragment.size
            assert np.array_equal(values[:known], expected[fragment.order[:known]])


def test_nan_is_not_shipped_for_ever():
    class Unknown(pine.Subtask):
        value = pine.Variable(float, "replace", start=np.nan)

        def inceval(self, inbox):
            raise AssertionError("nothing was written, so nothing should arrive")

        def assemble(self):
            return self.per_vertex(self.value)

    with pine.Session(pine.read_graph([("a", "b")]), 2, transport="inline", partition="hash") as session:
        assert session.run(Unknown).result.to_dict() == {"a": None, "b": None}


@pytest.mark.parametrize("share", [0.01, 1])
def test_staleness_sees_what_waits_without_merging_it(session, share):
    class Idle(pine.Subtask):
        def peval(self):
            self.pending = True

        def inceval(self, inbox):
            pass

    class Announce(pine.Subtask):
        position = pine.Variable(np.int64, "replace", start=-1)

        def peval(self):
            told = slice(0, int(share * self.fragment.inner))
            self.position[told] = self.fragment.order[told]

        def staleness(self, inbox):
            vertices, values = inbox.position["vertex"], inbox.position["value"]
            assert np.array_equal(values, self.fragment.order[vertices])
            assert (self.position[vertices] == -1).all()
            self.count("seen", len(vertices))
            return -1

        def inceval(self, inbox):
            self.count("merged", len(inbox.position))

    class Both(pine.Program):
        subtasks = {"idle": Idle, "announce": Announce}  # noqa: RUF012

        def assemble(self):
            pass

    counts = session.run(Both).stats.counts
    assert counts["seen"] == counts["merged"] > 0
