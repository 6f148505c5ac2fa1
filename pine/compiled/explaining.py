"""Says in a few lines, at the author's line, why a kernel did not compile."""

import linecache
import os
import re
from typing import Any

import numba
from numba.core.dispatcher import OmittedArg
from numba.core.errors import NumbaError, TypingError

from ..stopwatch import untimed

_PLACE = re.compile(r" at (\S[^\n]*?) \((\d+)\)\s*$", re.M)
_FRAMING = re.compile(r"Failed in nopython|During:|- Resolution failure|\s*$")
_STYLES = re.compile(r"\x1b\[\d+m")
_NUMBA = os.path.dirname(numba.__file__)


def explain_failures(dispatcher: Any) -> None:
    compile_for = dispatcher._compile_for_args

    def compile_or_explain(*arguments: Any) -> Any:
        try:
            with untimed:
                return compile_for(*arguments)
        except NumbaError as error:
            if numba.config.FULL_TRACEBACKS:
                raise
            raise _explained(error, dispatcher, arguments) from None

    dispatcher._compile_for_args = compile_or_explain


def _explained(error: NumbaError, dispatcher: Any, arguments: tuple[Any, ...]) -> Exception:
    function, text = dispatcher.py_func, _STYLES.sub("", str(error))
    kernel, code = f"the kernel {function.__name__}", function.__code__
    if "re-entrant" in text:
        return TypeError(
            f"{kernel} reaches kernels that call each other in a circle, which those with allocates=False "
            "can't. Leave that argument out of them"
        )
    for name, value in zip(code.co_varnames, arguments, strict=False):
        if not isinstance(value, OmittedArg) and dispatcher.typeof_pyval(value) == numba.types.pyobject:
            return TypeError(
                f"{kernel} can't take a {type(value).__name__} as {name!r}. A kernel is a free function of "
                "numbers, arrays and named tuples of them, such as fragment.inner, a variable and "
                "fragment.out_edges"
            )
    # Numba names the innermost place first.
    places = [(file, int(line)) for file, line in _PLACE.findall(text)]
    if (where := getattr(error, "loc", None)) is not None:
        places.append((where.filename, where.line))
    own = (place for place in places if not place[0].startswith(_NUMBA) and linecache.getline(*place))
    file, line = next(own, (code.co_filename, code.co_firstlineno))
    # Which kind Numba raises can depend on what the process has compiled before. This is a NumbaError too.
    return TypingError(
        f"{kernel} does not compile: {_reason(text)}\n"
        f'  File "{file}", line {line}\n    {linecache.getline(file, line).strip()}\n'
        "NUMBA_FULL_TRACEBACKS=1 shows all that Numba says.",
        highlighting=False,
    )


def _reason(text: str) -> str:
    if "NRT required" in text or "Only accept returning of array" in text:
        return "it makes, copies or returns an array, which allocates=False rules out"
    if "Unknown attribute 'of' of type Edges" in text:
        return (
            "edges.of is for plain Python. Here write `for edge in range(edges.offsets[vertex], "
            "edges.offsets[vertex + 1])`, and read edges.neighbors[edge] and edges.weights[edge]"
        )
    if index := re.search(r"Unsupported array index type (\S+)", text):
        return f"an index must be an integer, and this one is {index[1]}. Convert it with int()"
    if call := re.search(r">{3} (.*)", text):
        detail = re.search(r"raised a specific error:\s+\w+: (?!Failed in nopython)(.*)", text)
        return f"Numba has no {call[1]}" + (f": {detail[1]}" if detail else "")
    return next((line.strip() for line in text.splitlines() if not _FRAMING.match(line)), text)
