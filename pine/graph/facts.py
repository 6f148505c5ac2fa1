"""What every fragment knows of the whole graph."""

from dataclasses import dataclass

from ..errors import InputError

MAX_VERTICES = 2**31 - 1


def check_count(count: int) -> None:
    """Refuse more vertices, or words, than 32 bits can number. Edges have no such limit."""
    if count > MAX_VERTICES:
        raise InputError(
            f"The graph has more than {MAX_VERTICES:,} distinct ids or words, which is PINE's limit."
        )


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
    # Known once parallel edges have been dropped.
    edge_count: int = 0
    min_weight: float = 1.0
    max_weight: float = 1.0
    integer_weights: bool = True

    def describe(self) -> str:
        """Return the line that tells the user what was read."""
        counts = self.counts()
        if self.edges_read > self.edge_count:
            counts += f" ({self.edges_read:,} with parallel ones)"
        return "; ".join(filter(None, [self.description, self.kind(), counts]))

    def counts(self) -> str:
        vertices = "1 vertex" if self.vertex_count == 1 else f"{self.vertex_count:,} vertices"
        return f"{vertices}, {self.edge_count:,} edge{'s' * (self.edge_count != 1)}"

    def kind(self) -> str:
        return f"{'' if self.directed else 'un'}directed, {'' if self.weighted else 'un'}weighted"
