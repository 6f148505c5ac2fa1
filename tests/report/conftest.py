import pytest

import pine

NASTY = [
    "<script>alert(1)</script>",
    "\x1b[2J\x1b]0;x\x07",
    "[bold red]x[/]",
    '=HYPERLINK("x")',
    "a\u202eb\nc",
    "$x$ & é中",
]


class Walk(pine.Subtask):
    """Answers with the paths that it is given, and signals on the way."""

    paths = pine.Argument(list[str])
    best = pine.Channel("min")

    def peval(self):
        self.best.notify(9 - self.fragment.worker)

    def assemble(self):
        paths = {path.split("/_")[-1]: path.split("/_") for path in self.paths}
        return [{"root": self.paths[0].split("/_")[0], "paths": paths}] if paths else []

    def trees(self, result):
        return [pine.Tree("a tree", item["paths"]) for item in result]


@pytest.fixture(scope="session")
def nasty():
    return NASTY


@pytest.fixture(scope="session")
def session():
    import pyarrow as pa

    chain = [(f"n{at}", f"n{at + 1}", 1.0, "next") for at in range(1500)]
    edges = [("a", "b", 2.0, "knows"), ("b", "c", 0.5, "likes"), ("a", "d", 1.0, "owns"), *chain]
    edges += [("a", text, 1.0, text) for text in NASTY]
    table = pa.table(
        dict(zip(["source", "target", "weight", "relation"], zip(*edges, strict=True), strict=True))
    )
    graph = pine.read_graph(table, vertices=pa.table({"id": ["a", "b"], "name": ["Ann", "Bob"]}))
    with pine.Session(graph, 2, transport="inline") as session:
        yield session


@pytest.fixture(scope="session")
def walk(session):
    return lambda *paths: session.run(Walk, paths=["/_".join(path) for path in paths])


@pytest.fixture(scope="session")
def tree(walk):
    return walk("abc", "ad")


@pytest.fixture(scope="session")
def nasty_tree(walk):
    return walk(*(["a", text] for text in NASTY))


@pytest.fixture(scope="session")
def distances(session):
    return session.run("sssp", source="a")
