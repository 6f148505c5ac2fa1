"""The paper's variants, as presets of independent switches."""

from typing import NamedTuple


class Switches(NamedTuple):
    """The defaults are the fastest exact setting that we measured."""

    forward: bool = True
    sketches: bool = False
    notify_push: bool = True
    preemption: bool = True
    bound: str = "merged"
    expansion_order: str = "id"
    backtrack: bool = True


VARIANTS = {
    "baseline": Switches(forward=False, notify_push=False, preemption=False),
    "bf": Switches(notify_push=False, preemption=False),
    "pads": Switches(sketches=True, notify_push=False, preemption=False),
    "np": Switches(sketches=True, preemption=False),
    "pine": Switches(sketches=True),
}
