"""What every worker knows of the whole graph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Facts:
    """A store holds these under the same names."""

    vertex_count: int
    directed: bool
    weighted: bool
    numeric_ids: bool
    edges_read: int  # Parallel edges included.
    description: str
    fingerprint: str = ""
    # Known once parallel edges have been set apart.
    edge_count: int = 0
    min_weight: float = 1.0
    max_weight: float = 1.0
    integer_weights: bool = True
    stem: str = ""
    search_ids: bool = False
    keeps_parallel: bool = False  # A graph from a store of version 1 has lost those rows.
    row_weights: Mapping[str, Any] | None = None
    """Where there are parallel rows, the `least` and `most` of all weights, and if they are `whole`."""
    vertex_attributes: Sequence[Mapping[str, Any]] = ()
    """Each one's `name` and `kind`."""
    edge_attributes: Sequence[Mapping[str, Any]] = ()
    """The same and, unless it is text or dates, what `row_weights` has and if any row's is `missing`."""
    adds_repeats: bool = False
    """An edge weighs the sum of its rows. An attribute's `most` then bounds such a sum."""
    lost_repeats: bool = False
    """This is a subgraph of a graph that had dropped rows, which `edges_read` can't count."""

    def __post_init__(self) -> None:
        for name in ("vertex_attributes", "edge_attributes"):  # A store has them as lists.
            object.__setattr__(self, name, tuple(getattr(self, name)))

    @property
    def ignores_repeats(self) -> bool:
        return not self.adds_repeats and (self.edges_read > self.edge_count or self.lost_repeats)

    def describe(self) -> str:
        """Return the line that tells the user what was read."""
        counts = self.counts()
        if self.edges_read > self.edge_count:
            counts += f" ({self.edges_read:,} with parallel ones{', added up' * self.adds_repeats})"
        attributes = [
            f"{owner} attributes " + ", ".join(f"{each['name']} ({each['kind']})" for each in schema)
            for owner, schema in (("vertex", self.vertex_attributes), ("edge", self.edge_attributes))
            if schema
        ]
        return "; ".join(filter(None, [self.description, *attributes, self.kind(), counts]))

    def counts(self) -> str:
        vertices = "1 vertex" if self.vertex_count == 1 else f"{self.vertex_count:,} vertices"
        return f"{vertices}, {self.edge_count:,} edge{'s' * (self.edge_count != 1)}"

    def kind(self) -> str:
        return f"{'' if self.directed else 'un'}directed, {'' if self.weighted else 'un'}weighted"
