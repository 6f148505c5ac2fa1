"""One worker's part in one query: its subtasks, their buffers and its selector."""

import copy
import functools
import traceback
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..api import selectors
from ..api.aggregator import Aggregator
from ..api.algorithm import Inbox, Program, Subtask
from ..api.channel import Channel
from ..api.declaration import Declaration
from ..api.messages import Messages
from ..api.variable import Variable
from ..errors import InputError, RunError
from .notify_push import NotifyPush
from .packets import ACTIVE, AGGREGATED, RAN, Parcel
from .record import Record
from .schedule import Schedule
from .streams import FORMS, MessageStream

if TYPE_CHECKING:
    from ..graph.fragment import Fragment
    from .streams import Stream
    from .variables import VariableStream


class Query(NamedTuple):
    algorithm: type[Program]
    arguments: dict[str, Any]


class Memory(NamedTuple):
    """What outlives a query on one worker, for the same algorithm's next."""

    kept: dict[str, Any]
    spare_arrays: dict[Any, Any]


def raise_first_failure(failures: list[Any], workers: "list[Worker]") -> None:
    """Raise the first of all the workers' failures, caused by the original if that is in this process."""
    for failure in filter(None, failures):
        is_input, message = failure
        cause = next((worker.error for worker in workers if worker.error), None)
        raise (InputError if is_input else RunError)(message) from cause


class Worker:
    def __init__(
        self,
        fragment: "Fragment",
        query: Query,
        memory: Memory,
        record: Record,
        channels: NotifyPush,
        schedule: Schedule | None,
    ) -> None:
        self.fragment, self.record, self.channels = fragment, record, channels
        self.kept, self.counters = memory.kept, record.counters
        self.subtasks: dict[str, Subtask] = {}
        self.superstep = 0
        self.error: BaseException | None = None
        self._query, self._memory, self._schedule = query, memory, schedule
        self._streams: list[Stream] = []
        self._buffers: dict[str, list[Stream]] = {}
        self._variables: list[tuple[Program, VariableStream]] = []
        self._aggregators: list[Aggregator] = []
        self._passed_over: dict[str, int] = {}
        self._delayed: list[tuple[int, int, int, Any]] = []
        self._ran = False

    # Starting

    def start(self) -> None:
        """Make the program and its subtasks, open what they declare, and run their setup."""
        algorithm, arguments = self._query
        self.program = program = self._create(algorithm)
        program.__dict__.update(arguments)
        if algorithm.subtasks:
            self.subtasks = {name: self._create(kind) for name, kind in algorithm.subtasks.items()}
        elif isinstance(program, Subtask):
            self.subtasks = {algorithm.__name__: program}
        else:
            raise TypeError(f"{algorithm.__name__} needs `subtasks`, or to be a pine.Subtask")
        parts = {name: subtask for name, subtask in self.subtasks.items() if subtask is not program}
        self._reacts = type(program).after_superstep is not Program.after_superstep
        for name, subtask in self.subtasks.items():
            subtask.program = program
            self._buffers[name] = []
        members = [(algorithm.__name__, program), *parts.items()]
        for name, member in members:
            for attribute, declaration in member._declarations.items():
                self._open(name, member, attribute, declaration._fresh())
        for name, member in members:
            if type(member).setup is not Program.setup:
                member.setup()
                for attribute, value in list(vars(member).items()):
                    if isinstance(value, Declaration) and "_fragment" not in vars(value):
                        self._open(name, member, attribute, value)

    def _create(self, kind: Any) -> Any:
        member = kind()
        member.fragment, member._worker = self.fragment, self
        return member

    def _open(self, owner: str, member: Program, name: str, declaration: Declaration) -> None:
        declaration._open(self.fragment)
        member.__dict__[name] = declaration
        if isinstance(declaration, Aggregator):
            self._aggregators.append(declaration)
        elif isinstance(declaration, Channel):
            self.channels.attach(name, declaration)
        elif not isinstance(member, Subtask):
            raise TypeError(f"declare {owner}.{name} in the subtask whose buffer it goes to")
        elif isinstance(declaration, Messages):
            self._add_stream(owner, MessageStream(name, declaration))
        elif isinstance(declaration, Variable):
            from .variables import VariableStream

            spare = self._memory.spare_arrays.setdefault(owner, {})
            stream = VariableStream(name, declaration, self.fragment, spare)
            member.__dict__[name] = stream.values
            self._variables.append((member, stream))
            self._add_stream(owner, stream)

    def _add_stream(self, owner: str, stream: "Stream") -> None:
        self._streams.append(stream)
        self._buffers[owner].append(stream)

    def mark(self, variable: NDArray[Any], vertices: ArrayLike) -> None:
        for _, stream in self._variables:
            if stream.values is variable:
                return stream.mark(vertices)
        raise TypeError("mark takes a variable's own array, as in self.mark(self.distance, vertices)")

    # A superstep

    def compute(self) -> None:
        """Run every PEval in superstep 0, and after that the IncEval that the selector picks."""
        record = self.record
        record.superstep, start = self.superstep, record.now()
        if self.superstep == 0:
            for name, subtask in self.subtasks.items():
                self._watch()
                subtask.peval()
                record.span("peval", name, start)
                start = record.now()
            self._ran = True
        elif ready := self._ready():
            name = ready[0] if len(ready) == 1 else self._select(ready)
            subtask = self.subtasks[name]
            subtask.pending = False
            self._passed_over.pop(name, None)
            inbox = Inbox({stream.name: stream.take() for stream in self._buffers[name]})
            self._watch()
            subtask.inceval(inbox)
            record.span("inceval", name, start)
            self._ran = True
        self._watch()

    def _ready(self) -> list[str]:
        ready = []
        for name, subtask in self.subtasks.items():
            if subtask.pending:
                ready.append(name)
                continue
            for stream in self._buffers[name]:
                if stream.waiting:
                    ready.append(name)
                    break
        return ready

    def has_work(self) -> bool:
        return self.superstep == 0 or bool(self._ready())

    def _select(self, ready: list[str]) -> str:
        for name in ready:
            self._passed_over[name] = self._passed_over.get(name, 0) + 1
        longest = max(ready, key=self._passed_over.__getitem__)
        if self._passed_over[longest] > selectors.PATIENCE:
            return longest
        indicators = {name: functools.partial(self._staleness, name) for name in ready}
        chosen = selectors.choose(self.program.selector, indicators, list(self.subtasks), self.superstep)
        if self._schedule and not self.program.lockstep and self._schedule.overrules_selector():
            return self._schedule.choice(ready)
        return chosen

    def _staleness(self, name: str) -> float:
        return self.subtasks[name].staleness(
            Inbox({stream.name: stream.peek() for stream in self._buffers[name]})
        )

    def _watch(self) -> None:
        if self._schedule:
            for _, stream in self._variables:
                stream.watch()

    def flush(self) -> tuple[int, dict[int, list[Parcel]], list[Parcel]]:
        """End the superstep. Return its flags, the parcels for each worker, and those for all."""
        flags, me = RAN if self._ran else 0, self.fragment.worker
        parcels: dict[int, list[Parcel]] = {}
        for member, stream in self._variables:
            if member.__dict__[stream.name] is not stream.values:
                raise TypeError(
                    f"write a variable in place, as in self.{stream.name}[:] = ..., or it is not shipped"
                )
        if self._ran or self._reacts:
            for number, outgoing in enumerate(self._streams):
                for worker, form, array in outgoing.flush():
                    if worker == me:
                        outgoing.receive(me, form, array.view(np.uint8))
                    else:
                        parcels.setdefault(worker, []).append((number * FORMS + form, array))
                        self.record.messages += len(array)
        shared = []
        for number, aggregator in enumerate(self._aggregators):
            if aggregator._dirty:
                shared.append((~number, aggregator._contribute()))
                if self._reacts and (self._ran or aggregator._dirty):
                    flags |= AGGREGATED
        self._ran = False
        if parcels or self._delayed or self._ready():
            flags |= ACTIVE
        return flags, parcels, shared

    def receive(self, source: int, address: int, data: Any) -> None:
        if address < 0:
            rows = self._aggregators[~address]._rows
            rows[source] = np.frombuffer(data, rows.dtype)
        elif self._schedule and not self.program.lockstep:
            # Parcels from one worker keep their order, as they do over MPI.
            due = max((due for due, sender, _, _ in self._delayed if sender == source), default=0)
            due = max(due, self.superstep + self._schedule.message_delay())
            self._delayed.append((due, source, address, data))
        else:
            self._streams[address // FORMS].receive(source, address % FORMS, data)

    def advance(self, aggregated: bool) -> None:
        """Move on to the next superstep, with all of this one's parcels received."""
        if self._delayed:
            for due, source, address, data in self._delayed:
                if due <= self.superstep:
                    self._streams[address // FORMS].receive(source, address % FORMS, data)
            self._delayed = [parcel for parcel in self._delayed if parcel[0] > self.superstep]
        if aggregated:
            self.program.after_superstep()

    # Ending

    def failure(self) -> tuple[bool, str] | None:
        """If this worker has failed, return whether the user's input was at fault, and the message."""
        error = self.error
        if error is None:
            return None
        if isinstance(error, InputError | RunError):
            return isinstance(error, InputError), str(error)
        frames = error.__traceback__
        while frames and frames.tb_next and frames.tb_frame.f_globals.get("__package__") == __package__:
            frames = frames.tb_next  # The runtime's own frames tell an algorithm's author nothing.
        text = "".join(traceback.format_exception(type(error), error, frames))
        return False, f"worker {self.fragment.worker} failed:\n{text.rstrip()}"

    def assemble(self) -> Any:
        start = self.record.now()
        share = self.program.assemble()
        self.record.span("assemble", "assemble", start)
        for _, stream in self._variables:
            if stream.is_reused:
                share = copy.deepcopy(share)  # It may be a view of the array that is now reset.
                break
        for _, stream in self._variables:
            stream.release(strict=self._schedule is not None)
        return share

    def dissolve(self) -> None:
        """Break the reference cycles, so that the query's arrays are freed now and not by the collector."""
        for member in (*self.subtasks.values(), self.__dict__.pop("program", self)):
            member.__dict__.pop("_worker", None)
            member.__dict__.pop("program", None)
        self.channels.detach()
