"""A query that asks the workers how much memory they have used."""

from typing import Any

import pine

from .graph_files import peak_megabytes


class Census(pine.Subtask):
    """Builds the word index, and returns the largest peak memory and number of mirrors of any worker."""

    def assemble(self) -> dict[str, float]:
        fragment = self.fragment
        _ = fragment.postings
        return {"peak": peak_megabytes(), "mirrors": fragment.size - fragment.inner}

    def combine(self, shares: list[Any]) -> dict[str, float]:
        return {key: max(share[key] for share in shares) for key in shares[0]}
