"""What an algorithm's author is told about each misuse of the API."""

import numpy as np
import pytest
from numba.core.errors import TypingError

import pine
from pine.api.arguments import complete_arguments


@pytest.fixture(scope="module")
def session():
    graph = pine.read_graph([("a", "b"), ("b", "c"), ("c", "a")])
    with pine.Session(graph, 2, transport="inline", partition={"a": 0, "b": 1, "c": 0}, seed=0) as session:
        yield session


def subtask(**members):
    defaults = {"inceval": lambda self, inbox: None, "assemble": lambda self: None}
    return type("Mine", (pine.Subtask,), defaults | members)


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: pine.Variable(float, "least"), "merge must be one of 'min', 'max', 'sum', 'replace'"),
        (
            lambda: pine.Variable(float, "sum", ship="both"),
            "with merge='sum', ship must be one of 'to_owner'",
        ),
        (lambda: pine.Variable(str, "min"), "must be a number or bool"),
        (lambda: pine.Variable(np.float16, "min"), "float16"),
        (lambda: pine.Variable(int, "min", start=float("inf")), "start must be a value that int64 holds"),
        (lambda: pine.Variable(np.uint8, "max", start=-1), "start must be a value that uint8 holds"),
        (lambda: pine.Variable(int, "min", start=0.5), "start must be"),
        (lambda: pine.Variable(float, "min", start=[1, 2]), "start must be"),
        (lambda: pine.Messages(text=object), "must be a number or bool"),
        (lambda: pine.Messages(vertex=int), "already has the field 'vertex'"),
        (lambda: pine.Messages(vertices=int), "can't be named 'vertices'"),
        (lambda: pine.Aggregator(float, "mean"), "merge must be one of"),
        (lambda: pine.Aggregator(float, "sum", size=-1), "size must be"),
        (lambda: pine.Channel("top"), "needs k"),
        (lambda: pine.Channel("sum"), "merge must be one of"),
        (lambda: pine.Argument(dict[int, str]), "an Argument is int, float"),
        (lambda: subtask(count=pine.Argument(int)), "Mine.count hides a name that PINE uses"),
        (lambda: subtask(PEval=lambda self: None), "never call Mine.PEval: name it peval"),
        (lambda: subtask(afterSuperstep=lambda self: None), "name it after_superstep"),
        (lambda: type("Mine", (pine.Program,), {"set_up": lambda self: None}), "name it setup"),
        (lambda: subtask(needs="directed"), "needs must be a tuple"),
        (lambda: subtask(selector="fastest"), "selector must be 'staleness', 'pie' or a method"),
        (lambda: subtask(subtasks=[pine.Subtask]), "subtasks must map names to subclasses of pine.Subtask"),
        (lambda: subtask(subtasks={"a": dict}), "subtasks must map names"),
    ],
)
def test_a_wrong_declaration_is_refused_where_it_stands(declare, message):
    with pytest.raises((TypeError, ValueError), match=message):
        declare()


def rebind(self):
    self.level = self.level + 1


def write_unmarked(self):
    self.few[0] = 1


def wake(self):
    self.pending = True


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"peval": rebind}, r"write a variable in place, as in self.level\[:\]"),
        ({"peval": write_unmarked}, "'few' was written at a vertex that was never marked"),
        ({"peval": lambda self: self.mark(self.few, [9])}, "marked in 'few' is not in this fragment"),
        ({"peval": lambda self: self.mark(self.few.copy(), [0])}, "mark takes a variable's own array"),
        ({"peval": lambda self: self.notes.to_owners([0])}, r"have the fields \['size'\], not \[\]"),
        ({"peval": lambda self: self.notes.to_owners([-1], size=1)}, "only for local vertices below"),
        ({"peval": lambda self: self.notes.to_owners([0.5], size=1)}, "vertices must be local numbers"),
        ({"peval": lambda self: self.notes.to_owners(["a"], size=1)}, "vertices must be local numbers"),
        ({"peval": lambda self: self.notes.to_owners([True], size=1)}, "vertices must be local numbers"),
        ({"peval": lambda self: self.mark(self.few, self.few > 0)}, "vertices must be local numbers"),
        ({"peval": lambda self: self.notes.to_mirrors(self.fragment.inner, size=1)}, "local vertices below"),
        ({"peval": lambda self: self.notes.to_workers(2, np.zeros(1, self.notes.dtype))}, r"outside 0\.\.1"),
        ({"peval": lambda self: self.notes.to_workers(0, np.zeros(1))}, "have the dtype"),
        ({"peval": lambda self: self.subtask(int)}, "no subtask of the class int"),
        (
            {"peval": wake, "inceval": lambda self, inbox: inbox.levle},
            "no variable or messages named 'levle'",
        ),
        ({"peval": wake, "inceval": pine.Subtask.inceval}, "Mine needs an inceval method"),
        ({"assemble": pine.Subtask.assemble}, "Mine needs an assemble method"),
        (
            {"assemble": lambda self: {"order": self.per_vertex(self.fragment.order)}},
            "by itself, not inside a dict",
        ),
        ({"assemble": lambda self: self.fragment.worker}, "the workers' shares differ"),
        ({"assemble": lambda self: self.per_vertex(np.zeros(9))}, "per_vertex needs a number for each"),
        ({"assemble": lambda self: self.per_vertex(self.level, as_ids=True)}, "as_ids needs positions"),
    ],
)
def test_misuse_in_a_query_is_named(session, members, message):
    declared = {
        "level": pine.Variable(float, "min"),
        "few": pine.Variable(float, "max", sparse=True),
        "notes": pine.Messages(size=int),
    }
    with pytest.raises(pine.RunError, match=message):
        session.run(subtask(**declared, **members))


def test_a_graph_of_the_wrong_kind_is_refused(session):
    with pytest.raises(pine.InputError, match=r"is undirected; this one is directed.*with directed=false"):
        session.run(subtask(needs=("undirected",)))


@pytest.mark.parametrize(
    ("argument", "given", "value"),
    [
        (pine.Argument(int), "1e3", 1000),
        (pine.Argument(int), np.int32(7), 7),
        (pine.Argument(float), ".inf", np.inf),
        (pine.Argument(float, None), "null", None),
        (pine.Argument(str, None), "null", "null"),
        (pine.Argument(bool), "No", False),
        (pine.Argument(pine.Vertex), 7, "7"),
        (pine.Argument(list[str]), "one", ["one"]),
        (pine.Argument(list[int]), ("1", 2.0), [1, 2]),
    ],
)
def test_arguments_are_converted(argument, given, value):
    assert complete_arguments(subtask(x=argument), {"x": given}) == {"x": value}


@pytest.mark.parametrize(
    ("argument", "query", "message"),
    [
        (pine.Argument(int), {"x": 1.5}, "x must be a whole number, not 1.5"),
        (pine.Argument(int), {"x": True}, "x must be a whole number"),
        (pine.Argument(float), {"x": "nan"}, "x must be a number"),
        (pine.Argument(int, minimum=1), {"x": 0}, "x must be at least 1, not 0"),
        (pine.Argument(list[str], maximum=1), {"x": ["a", "b"]}, "the number of x must be at most 1"),
        (pine.Argument(str, choices=["left"]), {"x": "lefty"}, "Did you mean 'left'"),
        (pine.Argument(int, help="how many"), {}, "the query needs 'x': how many"),
        (pine.Argument(int, 1), {"y": 1}, "unknown argument 'y'"),
    ],
)
def test_a_wrong_query_is_refused(argument, query, message):
    with pytest.raises(pine.InputError, match=message):
        complete_arguments(subtask(x=argument), query)


def test_a_query_cannot_change_the_default_of_the_next():
    algorithm = subtask(x=pine.Argument(list[int], [1]))
    complete_arguments(algorithm, {})["x"].append(2)
    assert complete_arguments(algorithm, {}) == {"x": [1]}


def test_a_helper_may_be_named_like_a_hook(session):
    kind = subtask(
        _setup=lambda self: None, Assemble=lambda self: 7, assemble=lambda self: self.Assemble(), PEVAL=1
    )
    assert session.run(kind).result == 7


@pytest.mark.parametrize("allocates", [True, False])
def test_a_kernel_names_the_argument_that_it_cannot_take(session, allocates):
    @pine.kernel(allocates=allocates)
    def size(extra, part, scale=1):
        return (part.inner + extra) * scale

    with pytest.raises(pine.RunError, match="the kernel size can't take a Fragment as 'part'"):
        session.run(subtask(peval=lambda self: size(1, self.fragment)))
    with pytest.raises(TypingError, match="Unknown attribute 'inner'"):
        size(1, 2)
