"""What the algorithms share that use weights only when they are asked to."""

import pine

_REPEATS = (
    "Some pairs of vertices have several rows, and each pair counts as one edge. "
    "To add up their weights, read the graph with repeats=add."
)


class Weighted(pine.Subtask):
    weighted = pine.Argument(bool, False, help="use the graph's weights. Giving weight implies it")

    def uses_weights(self, as_strengths: bool) -> bool:
        """Return whether weights are wanted and the edges have any. Strengths add up, and lengths don't."""
        is_asked = self.weighted or getattr(self, "weight", None) is not None
        if is_asked and as_strengths and self.fragment.ignores_repeats and self.fragment.worker == 0:
            self.hint(_REPEATS)
        return is_asked and self.fragment.weighted
