"""A query's timeline as SVG: a lane for each worker, and one for each channel's value."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...runtime.record import Event
from ..values import duration, plain, shown
from .markup import Markup, joined, tag

_LEFT, _WIDTH, _RIGHT = 84, 880, 36
_LANE, _BAR, _AXIS = 36, 16, 20
_COLOURS = 6
_WORK = ("peval", "inceval", "phase")
_SIGNALS = {"notify": "m0 8l-4 0l4 -8l4 8z", "push": f"m0 {8 + _BAR}l-4 0l4 8l4 -8z"}


def timeline_picture(events: Sequence[Event], stats: Mapping[str, Any]) -> Markup:
    length = max([stats["seconds"], 1e-6, *(event.end for event in events)])
    scale, workers = _WIDTH / length, len(stats["workers"])
    subtasks = dict.fromkeys(event.name for event in events if event.kind in _WORK)
    colours = {name: f"colour{at % _COLOURS}" for at, name in enumerate(subtasks)}
    histories = {name: _numbers(history) for name, history in stats["bounds"].items()}
    histories = {name: history for name, history in histories.items() if history}
    height = (workers + len(histories)) * _LANE
    parts = [*_axis(length, height), *_marks(events, scale, colours)]
    for lane, name in enumerate([*(f"worker {worker}" for worker in range(workers)), *histories]):
        parts.append(tag("text", name[:12], x=_LEFT - 8, y=lane * _LANE + 21, class_="lane"))
    for lane, history in enumerate(histories.values(), workers):
        parts += _steps(history, scale, lane * _LANE)
    box = f"0 0 {_LEFT + _WIDTH + _RIGHT} {height + _AXIS}"
    picture = tag("svg", *parts, viewBox=box, class_="timeline", role="img", aria_label="Timeline")
    kinds = {event.kind for event in events}
    keys = colours | {kind: kind for kind in ("assemble", "wait", *_SIGNALS) if kind in kinds}
    legend = [tag("span", tag("i", class_=style), name) for name, style in keys.items()]
    return joined([tag("div", picture, class_="scroll"), tag("p", *legend, class_="legend")])


def _axis(length: float, height: int) -> Iterator[Markup]:
    power = 10 ** math.floor(math.log10(length / 8))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= length / 8)
    for tick in range(int(length / step) + 1):
        x = _LEFT + tick * step * _WIDTH / length
        yield tag("path", d=f"M{x:.1f} 0V{height}", class_="grid")
        yield tag("text", duration(tick * step) if tick else "0", x=x, y=height + 14, class_="tick")


def _marks(events: Sequence[Event], scale: float, colours: Mapping[str, str]) -> Iterator[Markup]:
    drawn: dict[tuple[int, str], float] = {}
    for event in events:
        left, right, top = _LEFT + event.start * scale, _LEFT + event.end * scale, event.worker * _LANE + 1
        style = colours[event.name] if event.kind in _WORK else event.kind
        # Thousands of supersteps would swell the page with marks that hide each other.
        if right - drawn.get((event.worker, style), 0.0) < 1.5:
            continue
        drawn[event.worker, style] = right
        if event.kind in _SIGNALS:
            tip = f"{event.kind} {event.name} = {shown(event.value)}, at {duration(event.start)}"
            yield tag("path", tag("title", tip), d=f"M{left:.1f} {top}{_SIGNALS[event.kind]}", class_=style)
        else:
            what = event.kind if style == event.kind else f"{event.name} {event.kind}"
            tip = f"{what}, superstep {event.superstep}: {duration(event.end - event.start)}"
            width = max(right - left, 0.6)
            yield tag("rect", tag("title", tip), x=left, y=top + 8, width=width, height=_BAR, class_=style)


def _numbers(history: list[list[Any]]) -> list[list[float]]:
    return [point for point in plain(history) if isinstance(point[1], int | float)]


def _steps(history: list[list[float]], scale: float, top: int) -> Iterator[Markup]:
    """Yield a channel's value over time, with the values written where they have room."""
    least, most = min(value for _, value in history), max(value for _, value in history)
    rise, bottom = (_LANE - 18) / (most - least or 1), top + _LANE - 4
    points = [(_LEFT + time * scale, bottom - (value - least) * rise, value) for time, value in history]
    steps = "".join(f"H{x:.1f}V{y:.1f}" for x, y, _ in points[1:])
    yield tag("path", d=f"M{points[0][0]:.1f} {points[0][1]:.1f}{steps}H{_LEFT + _WIDTH}", class_="bound")
    room = math.inf
    for x, y, value in reversed(points):
        text = f"{value:.6g}"
        if x + 7 * len(text) + 6 < room:
            room = x
            yield tag("text", text, x=x + 3, y=y - 3)
