"""Imports run one way, and the algorithms use only what any plugin may."""

import ast
import graphlib
import importlib
import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    ("hints",),
    ("cores", "errors", "platforms", "progress", "stopwatch"),
    ("compiled",),
    ("graph",),
    ("api",),
    ("kernels",),
    ("runtime",),
    ("report",),
    ("session",),
    ("testing",),
    ("cli",),
    ("__main__",),
]
"""Lowest first. A part of `pine` may import itself and those on earlier lines."""
HEIGHT = {part: height for height, parts in enumerate(LAYERS) for part in parts}
PUBLIC_MODULES = ("pine", "pine.kernels", "pine.testing")
NAMED_TUPLE = {"_asdict", "_fields", "_make", "_replace"}


def sources(folder):
    return sorted((ROOT / folder).rglob("*.py"))


def dotted(node):
    """Return a chain of attributes as text, and "" for any other expression."""
    if isinstance(node, ast.Attribute):
        return f"{dotted(node.value)}.{node.attr}"
    return getattr(node, "id", "")


def imports(tree, package):
    """Yield each import's line and absolute dotted name, also those inside functions."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from ((node.lineno, f"{module}.{alias.name}") for alias in node.names)


def upward_imports(text, package, part):
    for line, name in imports(ast.parse(text), package):
        top, other, *_ = [*name.split("."), None]
        is_upward = top == "pine" and other != part and HEIGHT.get(other, len(LAYERS)) >= HEIGHT[part]
        if is_upward or top in ("algorithms", "pine_algorithms"):
            yield line, name


def is_public(name):
    module, _, member = name.rpartition(".")
    return name in PUBLIC_MODULES or (
        module in PUBLIC_MODULES and member in importlib.import_module(module).__all__
    )


def private_attributes(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            name = node.attr
        elif isinstance(node, ast.Call) and dotted(node.func) in ("getattr", "setattr", "hasattr"):
            name = getattr(node.args[1], "value", None)
        else:
            continue
        if isinstance(name, str) and name.startswith("_") and not name.endswith("__"):
            yield node.lineno, name


def defined_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif (
            isinstance(node, ast.Attribute)
            and isinstance(node.ctx, ast.Store)
            and dotted(node.value) == "self"
        ):
            yield node.attr


def private_uses(text, package):
    """Yield uses of `pine` beyond its public names, and of private attributes from another file."""
    tree = ast.parse(text)
    names = list(imports(tree, package))
    names += [
        (node.lineno, dotted(node))
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and dotted(node.value) in PUBLIC_MODULES
    ]
    yield from ((line, name) for line, name in names if name.split(".")[0] == "pine" and not is_public(name))
    own = NAMED_TUPLE | set(defined_names(tree))
    yield from ((line, name) for line, name in private_attributes(tree) if name not in own)


def faults(files, check):
    return [
        f"{file.relative_to(ROOT)}:{line}: {name}"
        for file in files
        for line, name in check(file.read_text(encoding="utf-8"), file.relative_to(ROOT))
    ]


def test_imports_run_one_way():
    def check(text, path):
        return upward_imports(text, ".".join(path.parent.parts), Path(path.parts[1]).stem)

    assert faults([file for file in sources("pine") if file != ROOT / "pine/__init__.py"], check) == []


def circle_among(texts):
    """Return modules that import each other in a circle, lazily or for types too. `texts` is by path."""
    modules = {".".join(path.with_suffix("").parts).removesuffix(".__init__"): path for path in texts}
    needs = {
        module: {
            name if name in modules else name.rpartition(".")[0]
            for _, name in imports(ast.parse(texts[path]), ".".join(path.parent.parts))
        }
        for module, path in modules.items()
    }
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return []


@pytest.mark.parametrize("folder", ["pine", "algorithms"])
def test_no_files_import_each_other_in_a_circle(folder):
    texts = {file.relative_to(ROOT): file.read_text(encoding="utf-8") for file in sources(folder)}
    assert circle_among(texts) == []


def test_a_circle_is_caught():
    texts = {Path("p/a.py"): "from . import b", Path("p/b.py"): "def f():\n from .a import name"}
    assert set(circle_among(texts)) == {"p.a", "p.b"}


def test_only_one_folder_touches_numbas_private_api():
    def check(text, path):
        names = imports(ast.parse(text), ".".join(path.parent.parts))
        return [
            (line, name) for line, name in names if name.startswith(("numba.core", "numba._", "llvmlite"))
        ]

    assert faults([file for file in sources("pine") if "compiled" not in file.parts[-3:]], check) == []


@pytest.mark.parametrize("folder", ["algorithms", "examples"])
def test_plugins_use_only_public_names(folder):
    assert sources(folder)
    assert faults(sources(folder), lambda text, path: private_uses(text, ".".join(path.parent.parts))) == []


@pytest.mark.parametrize(
    "text",
    [
        "from ..runtime import worker",
        "def f():\n import pine.cli",
        "from .. import Session",
        "import algorithms",
    ],
)
def test_an_upward_import_is_caught(text):
    assert list(upward_imports(text, "pine.graph", "graph"))


@pytest.mark.parametrize(
    "text",
    [
        "from pine.graph import csr",
        "from pine import progress",
        "import pine\npine.session.session",
        "self.fragment._arrays",
        "getattr(self, '_worker')",
    ],
)
def test_a_private_name_is_caught(text):
    assert list(private_uses(text, "algorithms.mine"))
