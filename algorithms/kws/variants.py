"""The paper's variants, as presets of independent switches. None of them changes an answer."""

from typing import NamedTuple

import pine

_SHARE, _SHARE_IN_TURN = 0.1, 0.5
"""Without preemption fkws has the last round to itself. It gives way only to keep clear of a cliff."""


class Switches(NamedTuple):
    """The defaults are the fastest exact setting that we measured."""

    forward: bool = True
    sketches: bool = False
    sketch_size: int = 2
    portal_bound: str = "bpads"
    notify_push: bool = True
    notify_threshold: int | None = None
    bound: str = "merged"
    preemption: bool = True
    expansion_order: str = "id"
    backtrack: bool = True

    @property
    def share(self) -> float:
        """What fkws may spend, as a share of what flooding would take."""
        return (_SHARE if self.preemption else _SHARE_IN_TURN) if self.forward else 0.0


DEFAULT = Switches()
VARIANTS = {
    "baseline": Switches(forward=False, notify_push=False, preemption=False),
    "bf": Switches(notify_push=False, preemption=False),
    "pads": Switches(sketches=True, notify_push=False, preemption=False),
    "np": Switches(sketches=True, preemption=False),
    "pine": Switches(sketches=True),
}


class Experiments(pine.Program):
    """The switches as arguments."""

    variant = pine.Argument(str, None, choices=list(VARIANTS), help="a preset of the switches below")
    forward = pine.Argument(bool, None, help="search forward, or else flood every keyword to tau")
    sketches = pine.Argument(bool, None, help="bound distances by PADS, KPADS and BPADS")
    sketch_size = pine.Argument(int, 2, minimum=1, maximum=64, help="the size parameter of PADS")
    portal_bound = pine.Argument(
        str, "bpads", choices=["bpads", "exact"], help="the sketches' bound on leaving a fragment"
    )
    notify_push = pine.Argument(bool, None, help="share the bound during a superstep")
    notify_threshold = pine.Argument(
        int, None, minimum=0, help="push only to a worker this many notifies behind"
    )
    bound = pine.Argument(str, None, choices=["merged", "least_local"], help="how the global bound is made")
    preemption = pine.Argument(bool, None, help="let bkws and fkws interrupt each other")
    expansion_order = pine.Argument(str, None, choices=["id", "score"], help="the order of fkws's candidates")
    backtrack = pine.Argument(bool, None, help="send refinements back along the backtrack graph only")


def switches_of(program: Experiments) -> Switches:
    preset = VARIANTS[program.variant] if program.variant else DEFAULT
    given = {name: value for name in Switches._fields if (value := getattr(program, name)) is not None}
    return preset._replace(**given)
