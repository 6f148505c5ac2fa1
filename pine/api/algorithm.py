"""Subtasks and programs: the classes that an algorithm's author extends."""

import functools
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import FunctionType
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import hints, progress, stopwatch
from ..errors import PineWarning
from .arguments import VIEW_ARGUMENTS, Argument
from .declaration import Declaration
from .phases import find_phases
from .results import Tree
from .shares import VertexShare, checked_share

if TYPE_CHECKING:
    from ..compiled.threads.layout import Threads
    from ..graph.fragment import Fragment

SomeSubtask = TypeVar("SomeSubtask", bound="Subtask")

NEEDS = ("directed", "undirected", "weighted", "unweighted")
HOOKS = ("setup", "peval", "inceval", "staleness", "after_superstep", "on_quiet", "assemble", "combine")
# Programs of earlier releases may have arguments of these names.
_MAY_BE_HIDDEN = ("on_quiet", "reset", "hint", "threads")


class WorkerView(Protocol):
    """What the runtime lends to the parts of an algorithm."""

    superstep: int
    has_phases: bool
    kept: dict[str, Any]
    counters: dict[str, float]
    subtasks: dict[str, "Subtask"]

    def lend_threads(self) -> "Threads": ...

    def mark(self, variable: NDArray[Any], vertices: "ArrayLike") -> None: ...

    def reset(self, variable: NDArray[Any]) -> None: ...


class Inbox:
    """What waited for a subtask, with an attribute for each variable and kind of message that it declares.

    In ``inceval``, a variable's attribute holds the distinct local vertices whose value the arrivals
    changed. In ``staleness`` nothing has been merged yet, and it holds records with the fields
    ``vertex`` and ``value``. Messages are a structured array in both. ``len(inbox)`` counts them all.
    """

    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.__dict__.update(arrays)

    def __len__(self) -> int:
        return sum(map(len, self.__dict__.values()))

    def __getattr__(self, name: str) -> NDArray[Any]:
        raise AttributeError(
            f"the subtask declares no variable or messages named {name!r}: it has {list(vars(self))}"
        )


def _refuse_misspelled_hooks(kind: type, members: Mapping[str, Any]) -> None:
    """Refuse `PEval` in place of `peval`: the default would run instead, and give a wrong answer."""
    unwritten = {
        hook.replace("_", ""): hook
        for hook in HOOKS
        if getattr(members.get(hook), "__module__", __name__) == __name__
    }
    for name, value in members.items():
        hook = unwritten.get(name.lower().replace("_", ""), name)
        if hook != name and isinstance(value, FunctionType) and not name.startswith("_"):
            raise TypeError(f"PINE would never call {kind.__name__}.{name}: name it {hook}")


def _view_names(kind: type, views: bool | Collection[str]) -> tuple[str, ...]:
    names = tuple(VIEW_ARGUMENTS if views is True else views or ())
    if not set(names) <= set(VIEW_ARGUMENTS):
        raise TypeError(
            f"{kind.__name__}: views must be True or some of {tuple(VIEW_ARGUMENTS)}, not {views!r}"
        )
    return names


class _IgnoredPending:
    """Warns where a program sets `pending`, and otherwise leaves it an ordinary attribute."""

    def __set__(self, program: "Program", value: Any) -> None:
        if value is True:
            text = "only a subtask can be pending: set self.subtask(ItsClass).pending"
            warnings.warn(text, PineWarning, stacklevel=2)
        vars(program)["pending"] = value


class Program:
    """An algorithm of several subtasks that share a worker's state, with one ``assemble``.

    Each worker makes its own instance for each query, and passes ``__init__`` nothing. Declare arguments,
    channels and aggregators in the class body. Those whose shape depends on the query may be made in
    :meth:`setup`.

    With ``class Mine(pine.Subtask, views=True)`` a query may give the arguments of :meth:`Fragment.view`,
    and :attr:`fragment` is then that view. A tuple of their names allows only those. A mapping, such as
    ``views={"direction": "both"}``, fixes the view for every query, and its trees are drawn along that.
    A value of ``...`` in it leaves that argument to the query.
    """

    subtasks: ClassVar[Mapping[str, type["Subtask"]]] = {}
    """The subtasks by name. Their PEvals run in this order, all in superstep 0."""

    selector: Any = "staleness"
    """How a worker picks among its subtasks that have work: ``"staleness"`` takes the least stale, and
    ``"pie"`` takes them in turn. Or define ``selector(self, staleness)``, which gets a dict from their
    names to their staleness, and returns a name. No subtask waits for more than eight supersteps."""

    needs: ClassVar[Sequence[str]] = ()
    """What the graph must be: any of ``"directed"``, ``"undirected"``, ``"weighted"``, ``"unweighted"``."""

    lockstep: ClassVar[bool] = False
    """True for an algorithm that counts on what one superstep sent being read in the next, as PageRank
    does. That always holds for a lone subtask. This stops :mod:`pine.testing` from delaying messages."""

    fragment: "Fragment"
    """This worker's part of the graph."""

    pending: Any = _IgnoredPending()
    """:meta private:"""

    _worker: WorkerView
    _arguments: ClassVar[dict[str, Argument[Any]]] = {}
    _views: ClassVar[tuple[str, ...]] = ()
    _fixed_view: ClassVar[dict[str, Any]] = {}
    _declarations: ClassVar[dict[str, Declaration]] = {}
    _name_of_phases: ClassVar[str | None] = None

    def __init_subclass__(cls, views: bool | Sequence[str] | Mapping[str, Any] | None = None) -> None:
        if views is not None:
            given = views if isinstance(views, Mapping) else {}
            cls._fixed_view = {name: value for name, value in given.items() if value is not ...}
            cls._views = tuple(name for name in _view_names(cls, views) if name not in cls._fixed_view)
        members = {name: value for base in reversed(cls.__mro__) for name, value in vars(base).items()}
        cls._arguments = {name: value for name, value in members.items() if isinstance(value, Argument)}
        # A subclass's own argument of one of these names stays its own.
        cls._views = tuple(name for name in cls._views if name not in cls._arguments)
        cls._arguments |= {name: VIEW_ARGUMENTS[name] for name in cls._views}
        cls._declarations = {name: value for name, value in members.items() if isinstance(value, Declaration)}
        for name in (*cls._arguments, *cls._declarations):
            if name in ("fragment", "program") or (hasattr(Subtask, name) and name not in _MAY_BE_HIDDEN):
                raise TypeError(f"{cls.__name__}.{name} hides a name that PINE uses: call it something else")
        _refuse_misspelled_hooks(cls, members)
        cls._name_of_phases = find_phases(cls)
        if cls._name_of_phases and callable(cls.on_quiet) and cls.on_quiet is not Program.on_quiet:
            raise TypeError(f"{cls.__name__} has both pine.phases and on_quiet: keep one")
        if isinstance(cls.needs, str) or not set(cls.needs) <= set(NEEDS):
            raise TypeError(f"{cls.__name__}.needs must be a tuple of some of {NEEDS}, not {cls.needs!r}")
        if isinstance(cls.selector, str) and cls.selector not in ("staleness", "pie"):
            raise TypeError(
                f"{cls.__name__}.selector must be 'staleness', 'pie' or a method, not {cls.selector!r}"
            )
        if not isinstance(cls.subtasks, Mapping) or not all(
            isinstance(kind, type) and issubclass(kind, Subtask) for kind in cls.subtasks.values()
        ):
            raise TypeError(f"{cls.__name__}.subtasks must map names to subclasses of pine.Subtask")

    def setup(self) -> None:
        """Make this worker's state for the query. It runs before any PEval, the program's first."""

    def after_superstep(self) -> None:
        """Act on the aggregators, on every worker, after each superstep in which one was given a value.

        This is where a program that works in rounds starts the next one, by setting a subtask's
        :attr:`~Subtask.pending`.
        """

    def on_quiet(self) -> None:
        """Start the next phase, on every worker, when no subtask has work and nothing is in flight.

        It may :meth:`reset` variables, write them, send messages and set a subtask's
        :attr:`~Subtask.pending`. If no subtask on any worker runs because of it, the query ends.
        :func:`phases` is the plainer way to write this.
        """

    def reset(self, variable: NDArray[Any]) -> None:
        """Put a :class:`Variable` back to its start. Call it between :func:`phases`, on every worker."""
        self._worker.reset(variable)

    def assemble(self) -> Any:
        """Return this worker's share of the result, when no worker has work and nothing is in flight.

        Return :meth:`per_vertex` for a value for each vertex. Any other share is plain data (numbers,
        text, lists, dicts and NumPy arrays), which :meth:`combine` receives.
        """
        raise NotImplementedError(f"{type(self).__name__} needs an assemble method")

    def combine(self, shares: list[Any]) -> Any:
        """Return the result, on the coordinator, from the workers' shares in worker order.

        By default the shares that are not None must be equal, and that is the result. A result of very many
        objects is slow to send: return a ``functools.partial`` that makes it, and the caller will call that.
        """
        given = [share for share in shares if share is not None]
        if given and _holds_vertex_share(given[0]):
            raise TypeError(
                f"{type(self).__name__}.assemble must return per_vertex(...) by itself, not inside a "
                f"{type(given[0]).__name__}. For more than that, return plain data and define combine"
            )
        if any(not _equal(share, given[0]) for share in given[1:]):
            raise ValueError(
                f"the workers' shares differ: return per_vertex(...) from {type(self).__name__}.assemble, "
                "or define combine(self, shares)"
            )
        return given[0] if given else None

    def trees(self, result: Any) -> list[Tree] | None:
        """Return the trees that show `result`, on the coordinator. By default it is shown as it is.

        Make it a static method if it needs only the result. It then runs only when they are drawn.
        """
        return None

    def per_vertex(
        self,
        values: "ArrayLike | Mapping[str, ArrayLike]",
        *,
        missing: Any = None,
        as_ids: bool | Collection[str] = False,
    ) -> Any:
        """Return, for :meth:`assemble`, the share of a result that maps each vertex id to a value.

        Parameters
        ----------
        values
            A number or a row of numbers for each local vertex, or for each inner one. Or named columns of
            numbers, as a dict or a structured array.
        missing
            A value that stands for none, as infinity and NaN always do, or a dict of that by column.
        as_ids
            The values are positions in id order (:attr:`Fragment.order`), to be shown as vertex ids.
            Or the names of the columns that are.
        """
        return checked_share(values, missing, as_ids, self.fragment.inner, self.fragment.size)

    @property
    def superstep(self) -> int:
        """The number of the running superstep. PEval is 0."""
        return self._worker.superstep

    @property
    def kept(self) -> dict[str, Any]:
        """Scratch space that this algorithm's next query on this worker gets back, unless this one fails."""
        return self._worker.kept

    @functools.cached_property
    def threads(self) -> "Threads":
        """This worker's threads, for :func:`pine.kernels.share`. They are the same in each of its queries."""
        return self._worker.lend_threads()

    @contextmanager
    def untimed(self, text: str) -> Iterator[None]:
        """Mark one-off preparation, which is shown as progress and left out of the query's time.

        It is for what later queries reuse, such as the scratch space in :attr:`kept`:
        ``with self.untimed("Making scratch space"): ...``. :meth:`Fragment.index` does this by itself.
        """
        with stopwatch.untimed, progress.stage(text):
            yield

    def subtask(self, kind: type[SomeSubtask]) -> SomeSubtask:
        """Return this worker's subtask of the given class."""
        for subtask in self._worker.subtasks.values():
            if type(subtask) is kind:
                return subtask
        for subtask in self._worker.subtasks.values():
            if isinstance(subtask, kind):
                return subtask
        raise LookupError(f"the program has no subtask of the class {kind.__name__}")

    def count(self, name: str, amount: float = 1) -> None:
        """Add to a figure that the query's statistics report under ``counts``, summed over the workers."""
        counters = self._worker.counters
        counters[name] = counters.get(name, 0) + (float(amount) if amount % 1 else int(amount))

    def hint(self, text: str) -> None:
        """Add to the :class:`Answer`'s `hints`, from any worker. A text that is given twice counts once."""
        hints.add(str(text))

    def mark(self, variable: NDArray[Any], vertices: "ArrayLike") -> None:
        """Report the local vertices at which a sparse :class:`Variable` was written. Repeats are fine."""
        self._worker.mark(variable, vertices)


class Subtask(Program):
    """A sequential algorithm, :meth:`peval`, and its incremental step, :meth:`inceval`.

    With an ``assemble`` it is a whole algorithm: a :class:`Program` whose one subtask is itself.
    Declare its variables and messages in the class body.
    """

    program: Any
    """The program that this subtask is part of, which holds the arguments and the shared state."""

    pending = False
    """Set it to be run again even if no message comes: a subtask may stop with work left, and the
    selector may then prefer another. It is cleared just before each run."""

    def peval(self) -> None:
        """Partial evaluation: work on this fragment as if it were the whole graph."""

    def inceval(self, inbox: Inbox) -> None:
        """Incremental evaluation: carry on from what arrived, and from any work left pending."""
        has_messages = any(len(arrived) and arrived.dtype.names for arrived in vars(inbox).values())
        if has_messages or not self._worker.has_phases:
            advice = ", or a yield that names its messages" if self._name_of_phases else ""
            raise NotImplementedError(f"{type(self).__name__} needs an inceval method{advice}")

    def staleness(self, inbox: Inbox) -> float:
        """Return the staleness indicator. The least runs first; by default, the fullest buffer."""
        return 1 / (1 + len(inbox))


def _holds_vertex_share(share: Any) -> bool:
    items = share.values() if isinstance(share, dict) else share if isinstance(share, list | tuple) else ()
    return VertexShare in map(type, items)


def _equal(left: Any, right: Any) -> bool:
    if isinstance(left, dict) and isinstance(right, dict):
        return left.keys() == right.keys() and all(_equal(value, right[key]) for key, value in left.items())
    if isinstance(left, list | tuple) and isinstance(right, list | tuple):
        return len(left) == len(right) and all(map(_equal, left, right))
    return bool(np.array_equal(left, right))
