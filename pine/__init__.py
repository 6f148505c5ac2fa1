"""PINE: a GRAPE-style distributed graph framework."""

import importlib
from typing import TYPE_CHECKING, Any

from .errors import InputError, PineWarning, RunError
from .platforms import unsupported_platform as _unsupported_platform

if TYPE_CHECKING:
    from .api.aggregator import Aggregator
    from .api.algorithm import Inbox, Program, Subtask
    from .api.arguments import Argument, Vertex
    from .api.channel import Channel
    from .api.messages import Messages
    from .api.phases import phases, reduce, reduce_by_key
    from .api.results import Tree, VertexValues
    from .api.tracer import Tracer
    from .api.variable import Variable
    from .compiled.kernel import kernel
    from .graph.attributes import Attribute
    from .graph.edges import Edges
    from .graph.fragment import Fragment
    from .graph.graph import Graph
    from .graph.loading import read_graph
    from .session.answer import Answer
    from .session.session import Session

__all__ = [
    "Aggregator",
    "Answer",
    "Argument",
    "Attribute",
    "Channel",
    "Edges",
    "Fragment",
    "Graph",
    "Inbox",
    "InputError",
    "Messages",
    "PineWarning",
    "Program",
    "RunError",
    "Session",
    "Subtask",
    "Tracer",
    "Tree",
    "Variable",
    "Vertex",
    "VertexValues",
    "kernel",
    "phases",
    "read_graph",
    "reduce",
    "reduce_by_key",
]

# Imported on first use, so that `pine-run --help` does not wait for NumPy and Numba.
_HOMES = {
    "api.aggregator": ("Aggregator",),
    "api.algorithm": ("Inbox", "Program", "Subtask"),
    "api.arguments": ("Argument", "Vertex"),
    "api.channel": ("Channel",),
    "api.messages": ("Messages",),
    "api.phases": ("phases", "reduce", "reduce_by_key"),
    "api.results": ("Tree", "VertexValues"),
    "api.tracer": ("Tracer",),
    "api.variable": ("Variable",),
    "compiled.kernel": ("kernel",),
    "graph.attributes": ("Attribute",),
    "graph.edges": ("Edges",),
    "graph.fragment": ("Fragment",),
    "graph.graph": ("Graph",),
    "graph.loading": ("read_graph",),
    "session.answer": ("Answer",),
    "session.session": ("Session",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if (name in __all__ or name in ("kernels", "testing")) and (reason := _unsupported_platform()):
            raise ImportError(reason)
        if name in ("kernels", "testing"):
            return importlib.import_module(f".{name}", __name__)
        for module, names in _HOMES.items():
            if name in names:
                value = globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
                return value
        raise AttributeError(f"module 'pine' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
