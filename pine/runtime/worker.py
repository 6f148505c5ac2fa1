"""One worker's part in one query: its subtasks, their buffers and its selector."""

import copy
import functools
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..api.aggregator import Aggregator
from ..api.algorithm import Inbox, Program, Subtask
from ..api.channel import Channel
from ..api.declaration import Declaration
from ..api.messages import Messages
from ..api.shares import VertexShare
from ..api.variable import Variable
from ..errors import InputError, RunError
from ..stopwatch import imported
from .alarms import Overtime, call_algorithm, is_runtime
from .buffers.messages import FORMS, RECORDS, MessageBuffer, Outgoing
from .mistakes import Guarded, defines, warn_of_unfinished_phases
from .notify_push import NotifyPush
from .phases import SUMMARY, Phases
from .record import Record
from .selector import Selector
from .threads import WorkerThreads
from .transport.packets import ACTIVE, AGGREGATED, RAN, UNROUTED, Parcel

if TYPE_CHECKING:
    from ..graph.fragment import Fragment
    from .buffers.variables import VariableBuffer

    Buffer = MessageBuffer | VariableBuffer


_NUMBERS, _ROWS = f"{__package__}.buffers.numbers", f"{__package__}.buffers.rows"
_NUMBER_MERGES = ("min", "max", "sum", "replace")
_OWNERS = "owner of each position"


class Memory(NamedTuple):
    """What outlives a query on one worker, for the same algorithm's next."""

    kept: dict[str, Any]
    spare_arrays: dict[Any, Any]
    guards_variables: bool


def raise_first_failure(failures: list[Any], workers: "list[Worker]") -> None:
    """Raise the first of all the workers' failures, caused by the original if that is in this process."""
    for failure in filter(None, failures):
        error = (InputError if failure[0] else RunError)(failure[1])
        cause = next((worker.error for worker in workers if worker.error is not None), None)
        if isinstance(cause, MemoryError):  # Its frames hold what the next query needs.
            raise error from None
        # With the original's frames, a post-mortem debugger opens where the algorithm raised.
        raise error.with_traceback(getattr(cause, "__traceback__", None)) from cause


def describe_failure(who: str, error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return _encodable(" ".join([f"{who} ran out of memory.", *getattr(error, "__notes__", ())]))
    frames = error.__traceback__
    while frames and frames.tb_next and is_runtime(frames.tb_frame):
        frames = frames.tb_next  # The runtime's own frames tell an algorithm's author nothing.
    lines = traceback.format_exception(type(error), error, frames)
    return f"{who} failed:\n{_encodable(''.join(lines)).rstrip()}"


def _encodable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


class Worker:
    def __init__(
        self,
        fragment: "Fragment",
        algorithm: type[Program],
        arguments: dict[str, Any],
        memory: Memory,
        record: Record,
        channels: NotifyPush,
        threads: WorkerThreads,
    ) -> None:
        self.fragment, self.record, self.channels = fragment, record, channels
        self.kept, self.counters = memory.kept, record.counters
        self.lend_threads = functools.partial(threads.lend, fragment)
        self.subtasks: dict[str, Subtask] = {}
        self.superstep = 0
        self.error: BaseException | None = None
        self._algorithm, self._arguments = algorithm, arguments
        self._memory = memory
        self._buffers: list[Buffer] = []
        self._buffers_of: dict[str, list[Buffer]] = {}
        self._turns: list[tuple[str, Subtask, list[Buffer]]] = []
        self._messages: list[tuple[int, MessageBuffer]] = []
        self._variables: list[tuple[int, Program, VariableBuffer]] = []
        self._aggregators: list[Aggregator] = []
        self._selector = Selector()
        self._ran = self._has_acted = self._reacts = self._is_quiet = self.has_phases = False
        self._phases: Phases | None = None

    # Starting

    def start(self) -> None:
        """Make the program and its subtasks, open what they declare, and run their setup."""
        algorithm = self._algorithm
        self.program = program = self._create(algorithm)
        for name, value in self._arguments.items():
            program.__dict__[name] = (
                value.values[self.fragment.order] if type(value) is VertexShare else value
            )
        members: list[tuple[str, Program]] = [(algorithm.__name__, program)]
        if algorithm.subtasks:
            for name, kind in algorithm.subtasks.items():
                self.subtasks[name] = self._create(kind)
            members += self.subtasks.items()
        elif isinstance(program, Subtask):
            self.subtasks[algorithm.__name__] = program
        else:
            raise TypeError(f"{algorithm.__name__} needs `subtasks`, or to be a pine.Subtask")
        self._reacts = algorithm.after_superstep is not Program.after_superstep
        self.has_phases = defines(algorithm, "on_quiet")
        if algorithm._name_of_phases:
            generator = getattr(algorithm, algorithm._name_of_phases)(program)
            self._phases = Phases(generator, self.fragment.worker, self.fragment.workers)
            self.has_phases = True
        for name, subtask in self.subtasks.items():
            subtask.program = program
            self._turns.append((name, subtask, self._buffers_of.setdefault(name, [])))
        for name, member in members:
            for attribute, declaration in member._declarations.items():
                self._open(name, member, attribute, declaration._fresh())
        for name, member in members:
            if type(member).setup is not Program.setup:
                call_algorithm(member.setup)
                for attribute, value in list(member.__dict__.items()):
                    if isinstance(value, Declaration) and "_fragment" not in value.__dict__:
                        self._open(name, member, attribute, value)

    def _create(self, kind: Any) -> Any:
        member = call_algorithm(kind)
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
            messages = MessageBuffer(name, declaration)
            self._messages.append((self._add_buffer(owner, messages), messages))
        elif isinstance(declaration, Variable):
            spare = self._memory.spare_arrays.setdefault(owner, {})
            is_number = declaration._row.kind != "V" and declaration._merge in _NUMBER_MERGES
            kind = imported(_NUMBERS).NumberBuffer if is_number else imported(_ROWS).RowBuffer
            buffer = kind(name, declaration, self.fragment, spare)
            if self._memory.guards_variables:
                buffer.lent = buffer.values.view(Guarded)
            member.__dict__[name] = buffer.lent
            self._variables.append((self._add_buffer(owner, buffer), member, buffer))

    def _add_buffer(self, owner: str, buffer: "Buffer") -> int:
        """Return the first address of the buffer's parcels."""
        self._buffers.append(buffer)
        self._buffers_of[owner].append(buffer)
        return (len(self._buffers) - 1) * FORMS

    def _buffer_of(self, variable: NDArray[Any], method: str, rest: str = "") -> "VariableBuffer":
        for _, _, buffer in self._variables:
            if buffer.lent is variable:
                return buffer
        raise TypeError(f"{method} takes a variable's own array, as in self.{method}(self.distance{rest})")

    def mark(self, variable: NDArray[Any], vertices: ArrayLike) -> None:
        self._buffer_of(variable, "mark", ", vertices").mark(vertices)

    def reset(self, variable: NDArray[Any]) -> None:
        buffer = self._buffer_of(variable, "reset")
        if not self._is_quiet:
            raise TypeError(
                "call reset in pine.phases or on_quiet: elsewhere, old values may be on their way"
            )
        buffer.reset()

    # A superstep

    def compute(self) -> None:
        """Run every PEval in superstep 0, and after that the IncEval that the selector picks."""
        record = self.record
        record.superstep = self.superstep
        if self.superstep == 0:
            start = record.now()
            for name, subtask, _ in self._turns:
                self._evaluate(subtask.peval)
                start = record.work("peval", name, start)
        elif ready := self._ready():
            start = record.now()
            name = ready[0] if len(ready) == 1 else self._select(ready)
            subtask, inbox = self.subtasks[name], object.__new__(Inbox)
            subtask.pending = False
            self._selector.passed_over.pop(name, None)
            for buffer in self._buffers_of[name]:
                inbox.__dict__[buffer.name] = buffer.take()
            self._evaluate(subtask.inceval, inbox)
            record.work("inceval", name, start)
        else:
            return
        self._ran = True

    _evaluate = staticmethod(call_algorithm)

    def _ready(self) -> list[str]:
        ready = []
        for name, subtask, buffers in self._turns:
            if subtask.pending:
                ready.append(name)
                continue
            for buffer in buffers:
                if buffer.waiting:
                    ready.append(name)
                    break
        return ready

    _is_active: Callable[..., Any] = _ready

    def has_work(self) -> bool:
        return self.superstep == 0 or self._ran or bool(self._ready())

    def _select(self, ready: list[str]) -> str:
        indicators = {name: functools.partial(self._staleness, name) for name in ready}
        return self._selector.choose(self.program, indicators, list(self.subtasks), self.superstep)

    def _staleness(self, name: str) -> Any:
        inbox = Inbox({buffer.name: buffer.peek() for buffer in self._buffers_of[name]})
        return call_algorithm(self.subtasks[name].staleness, inbox)

    def flush(self) -> tuple[int, dict[int, list[Parcel]], list[Parcel]]:
        """End the superstep. Return its flags, the parcels for each worker, and those for all."""
        if self.channels.error is not None:
            raise self.channels.error
        flags = RAN if self._ran else 0
        parcels: dict[int, list[Parcel]] = {}
        has_acted, self._ran, self._has_acted = self._ran or self._has_acted, False, False
        if has_acted or self._reacts:
            for address, member, variable in self._variables:
                if member.__dict__[variable.name] is not variable.lent:
                    example = f"self.{variable.name}[:] = ..."
                    raise TypeError(f"write a variable in place, as in {example}, or it is not shipped")
                self._ship(address, variable.flush(), parcels)
            for address, messages in self._messages:
                if messages.outgoing:
                    self._ship(address, messages.flush(), parcels)
                if messages.unrouted and self.owners is None:
                    flags |= UNROUTED
                elif messages.unrouted:
                    self._ship(address, messages.route(self.owners), parcels)
        shared = []
        for address, aggregator in enumerate(self._aggregators):
            if aggregator._dirty:
                if self._reacts and aggregator._given and (has_acted or aggregator._passing):
                    flags |= AGGREGATED
                shared.append((self.fragment.worker, ~address, aggregator._contribute()))
        if parcels or flags & AGGREGATED or self._is_active():
            flags |= ACTIVE
        if self._phases:
            flags |= self._phases.flush(parcels, shared)
        return flags, parcels, shared

    @property
    def owners(self) -> Any:
        """The owner of each position, or None until some worker has sent a message by position."""
        return self._memory.spare_arrays.get(_OWNERS)

    @owners.setter
    def owners(self, owners: NDArray[Any]) -> None:
        self._memory.spare_arrays[_OWNERS] = owners

    def flush_unrouted(self) -> tuple[int, dict[int, list[Parcel]], list[Parcel]]:
        """Send the messages that `flush` held back for want of `owners`."""
        parcels: dict[int, list[Parcel]] = {}
        for address, messages in self._messages:
            self._ship(address, messages.route(self.owners), parcels)
        return ACTIVE, parcels, []

    def _ship(self, address: int, outgoing: Outgoing, parcels: dict[int, list[Parcel]]) -> None:
        buffer = self._buffers[address // FORMS]
        for worker, form, array in outgoing:
            if worker != self.fragment.worker:
                parcels.setdefault(worker, []).append((self.fragment.worker, address + form, array))
                self.record.messages += len(array)
            elif form == RECORDS and isinstance(buffer, MessageBuffer):
                buffer.put(array)
            else:
                buffer.receive(worker, form, array.view(np.uint8))

    def receive(self, parcels: list[Parcel]) -> None:
        for source, address, data in parcels:
            if address < 0:
                rows = self._aggregators[~address]._rows
                rows[source] = np.frombuffer(data, rows.dtype)
            elif address >= SUMMARY and self._phases:
                self._phases.receive(source, address, data)
            else:
                self._deliver(source, address, data)

    def _deliver(self, source: int, address: int, data: Any) -> None:
        self._buffers[address // FORMS].receive(source, address % FORMS, data)

    def after_exchange(self) -> None:
        for _, _, buffer in self._variables:
            buffer.after_exchange()

    def react(self) -> None:
        call_algorithm(self.program.after_superstep)

    def goes_on(self, has_run: bool, is_at_yield: bool) -> bool:
        """Return whether a phase follows this quiet, given whether any subtask has run since the last."""
        return is_at_yield if self._phases else self.has_phases and has_run

    def on_quiet(self) -> None:
        """Let the program start its next phase."""
        self._is_quiet = self._has_acted = True
        for aggregator in self._aggregators:
            aggregator._may_have_lapsed = aggregator._was_added and not self.program.lockstep
        if self._phases:
            self.record.superstep, start = self.superstep, self.record.now()
            self._phases.advance()
            self.record.work("phase", self._phases.name, start)
            self._ran = True
        else:
            call_algorithm(self.program.on_quiet)
        self._is_quiet = False
        for aggregator in self._aggregators:
            aggregator._may_have_lapsed = False

    # Ending

    def failure(self) -> tuple[bool, str] | None:
        """If this worker has failed, return whether the user's input was at fault, and the message."""
        error = self.error
        if error is None:
            return None
        if isinstance(error, InputError | RunError | Overtime):
            return isinstance(error, InputError), _encodable(str(error))
        return False, describe_failure(f"worker {self.fragment.worker}", error)

    def assemble(self) -> Any:
        if self.channels.error is not None:
            raise self.channels.error
        start = self.record.now()
        try:
            share = call_algorithm(self.program.assemble)
        finally:
            if self.has_phases and not self._phases:
                warn_of_unfinished_phases(self.program)
        self.record.work("assemble", "assemble", start)
        for _, _, buffer in self._variables:
            if buffer.variable._sparse:
                share = copy.deepcopy(share)  # It may be a view of the array that is now reset.
                break
        for _, _, buffer in self._variables:
            buffer.release()
        return share

    def dissolve(self) -> None:
        """Break the reference cycles, so that the query's arrays are freed now and not by the collector."""
        for member in (*self.subtasks.values(), self.__dict__.pop("program", self)):
            member.__dict__.pop("_worker", None)
            member.__dict__.pop("program", None)
        self.channels.detach()
        self._phases = None
        if isinstance(self.error, MemoryError):
            traceback.clear_frames(self.error.__traceback__)
            self.error.__traceback__ = None
            self.kept.clear()
