"""The axes of ``sweep:``, and the config at each point of their grid."""

import itertools
import math
from difflib import get_close_matches
from typing import Any, NamedTuple

from ..api.arguments import declared_arguments
from ..errors import InputError, unknown
from ..graph.databases.address import url_shown, without_passwords
from ..graph.keys import GRAPH_KEYS
from ..report.values import shown
from .config.config import LATER_KEYS, Config, check_settings, chosen_algorithm, located
from .config.documents import Section, as_text, as_typed, place_of
from .config.settings import COMMAND_LINE, KEYS, Settings

MOST_POINTS = 10_000
_FIXED_KEYS = ("sweep", "plot", "output", "parts")


class Point(NamedTuple):
    labels: dict[str, Any]
    """Its place on each axis."""
    config: Config


class _Case(NamedTuple):
    label: Any
    keys: dict[str, Any]
    place: str


def grid_points(settings: Settings) -> list[Point]:
    """Return every point, checked. The last axis changes fastest."""
    sweep = settings.keys["sweep"]
    with located(place_of(settings.keys, "sweep")):
        if not isinstance(sweep, dict) or not sweep:
            raise InputError("sweep must hold keys and their values, such as `workers: [1, 2, 4]`")
        overridden = {_full_key(key) for key in (*settings.overridden, *settings.arguments)}
        names = [name for name in sweep if sweep[name] is not None and _full_key(name) not in overridden]
    axes = {name: _axis(name, sweep[name], place_of(sweep, name)) for name in names}
    if (size := math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError(f"sweep: the grid has {size:,} settings, and the limit is {MOST_POINTS:,}")
    base = settings.copy()
    del base.keys["sweep"]
    return [_point(base, dict(zip(axes, cases, strict=True))) for cases in itertools.product(*axes.values())]


def _full_key(name: str) -> str:
    """As on the command line, a key of `graph` or of `options` may stand by itself."""
    if name in KEYS or "." in name:
        return name
    return f"graph.{name}" if name in GRAPH_KEYS else f"options.{name}"


def _axis(name: str, values: Any, place: str) -> list[_Case]:
    with located(place):
        if not isinstance(values, list | dict) or not values:
            raise InputError(f"sweep: {name} must be a list of values, such as [1, 2], or named cases")
        if isinstance(values, list):
            labels = _labels(values)
            if len(set(labels)) < len(labels):
                raise InputError(f"sweep: {name} has a value twice")
            return [_Case(label, {name: value}, place) for label, value in zip(labels, values, strict=True)]
    cases = []
    for label, (typed, value) in zip(_labels(list(values)), values.items(), strict=True):
        where = place_of(values, typed, place)
        if name.partition(".")[0] in KEYS:
            value = {name: value}
        elif not isinstance(value, dict | None):
            raise InputError(f"{where}: the case {typed!r} must hold keys and values, such as `workers: 2`")
        cases.append(_Case(label, value or {}, where))
    return cases


def _labels(values: list[Any]) -> list[Any]:
    """Return numbers if every value is one and reads the same as one, which ``007`` does not."""
    texts = [str(value) if isinstance(value, str) else shown(as_text(value)) for value in values]
    texts = [without_passwords(url_shown(text)) for text in texts]
    numbers = [as_typed(value) for value in values]
    pairs = zip(numbers, texts, strict=True)
    return (
        numbers if all(type(n) in (int, float) and text in (str(n), f"{n}.0") for n, text in pairs) else texts
    )


def _point(base: Settings, cases: dict[str, _Case]) -> Point:
    settings, swept = base.copy(), []
    changes = [(*change, case.place) for case in cases.values() for change in _assignments(case).items()]
    # What a later key means depends on the algorithm, which an axis may set.
    for name, value, place in sorted(changes, key=lambda change: change[0] in LATER_KEYS):
        is_own = name in LATER_KEYS and name in declared_arguments(chosen_algorithm(settings)[1])
        key = f"options.{name}" if is_own else _full_key(name)
        if key.partition(".")[0] in _FIXED_KEYS:
            raise InputError(f"{place}: {key} can't change within a sweep")
        settings.assign(key, value, place, "" if place == COMMAND_LINE else settings.folder)
        settings.overridden.add(key)
        swept.append(key)
    try:
        config = check_settings(settings)
    except InputError as error:
        for case in cases.values():
            for name in case.keys:
                if f"unknown argument {name!r}" in str(error) and get_close_matches(name, KEYS, cutoff=0.8):
                    raise unknown("key", name, KEYS, case.place) from None
        raise
    # An axis would mean nothing if a query's own argument could beat it.
    config.forced |= {name: value for name, value in config.options.items() if f"options.{name}" in swept}
    return Point({name: case.label for name, case in cases.items()}, config)


def _assignments(case: _Case) -> dict[str, Any]:
    """Return a case's keys. Its options add to the config's."""
    keys = dict(case.keys)
    if isinstance(keys.get("options"), Section):
        keys |= {f"options.{name}": value for name, value in keys.pop("options").items()}
    return keys
