"""Which column is which, and how to tell the user of a second way to read them."""

from dataclasses import dataclass
from typing import NamedTuple

from . import headers
from .evidence import Sample


@dataclass(frozen=True)
class EdgeRoles:
    source: int
    target: int
    weight: int | None = None
    relation: int | None = None
    direction: int | None = None  # Gephi's Type column

    def columns(self) -> list[int]:
        roles = (self.source, self.target, self.weight, self.relation, self.direction)
        return [column for column in roles if column is not None]

    def kind(self) -> str:
        is_between = self.relation is not None and self.source < self.relation < self.target
        return "triples" if is_between else "edge list"

    def unread(self, sample: Sample) -> list[int]:
        return [column for column in sample.used() if column not in {*self.columns(), *sample.kept}]

    def remarks(self, sample: Sample) -> list[str]:
        """Say which columns gave the ends and the weights, where it isn't plain, and which were not read."""
        remarks = []
        if (self.source, self.target) not in ((0, 1), (0, 2)) and not headers.edge_ends(sample.names or []):
            remarks.append(f"from {sample.label(self.source)} to {sample.label(self.target)}")
        if self.weight is not None and sample.names and headers.plain(sample.name(self.weight)) != "weight":
            remarks.append(f"weights from {sample.label(self.weight)}")
        if unread := self.unread(sample):
            remarks.append(f"ignoring {sample.labels(unread)}")
        return remarks

    def first_remark(self, sample: Sample) -> str:
        """Show how the first row was read, unless a header or a convention leaves no doubt."""
        is_plain = sample.conventional or not sample.rows or headers.edge_ends(sample.names or [])
        return "" if is_plain else f"first edge {self.first_edge(sample)}"

    def first_edge(self, sample: Sample) -> str:
        row = next((row for row in sample.rows if max(self.source, self.target) < len(row)), [])
        row = row + [""] * sample.width
        extras = {"relation": self.relation, "weight": self.weight}
        more = [f"the {role} {row[column]!r:.40}" for role, column in extras.items() if column is not None]
        edge = f"{row[self.source]!r:.40} -> {row[self.target]!r:.40}"
        return f"{edge} with {' and '.join(more)}" if more else edge

    def setting(self, sample: Sample) -> str:
        """Return the setting that asks for this reading."""
        if self == EdgeRoles(0, 2, relation=1) and sample.width == 3 and not sample.names:
            return "`format: triples`"
        roles = f"source: {self.source + 1}, target: {self.target + 1}"
        if self.relation is not None:
            roles += f", relation: {self.relation + 1}"
        return f"`columns: {{{roles}, weight: {'null' if self.weight is None else self.weight + 1}}}`"


@dataclass(frozen=True)
class VertexRoles:
    id: int
    texts: tuple[int, ...] | None  # None: every field after the id, however many a row has


class Doubt(NamedTuple):
    """Why a table may have to be read otherwise, and how."""

    reason: str
    other: EdgeRoles

    def message(self, sample: Sample, chosen: EdgeRoles) -> str:
        mend = f"For {self.other.first_edge(sample)}, set {self.other.setting(sample)}"
        return (
            f"{sample.where}: {self.reason}. The first edge was read as {chosen.first_edge(sample)}. "
            f"{mend}. To keep this reading, set {chosen.setting(sample)}"
        )
