"""A graph in the calling process."""

from typing import Any

import numpy as np

from .assembly import assemble_all, share_of
from .fragment import Fragment


class Graph:
    def __init__(self, whole: Fragment) -> None:
        self._whole = whole
        self.vertex_count = whole.vertex_count
        self.edge_count = whole.edge_count
        self.directed = whole.directed
        self.weighted = whole.weighted

    def _fragments(self, workers: int, partition: Any = "auto") -> list[Fragment]:
        if workers == 1:
            return [self._whole]
        if isinstance(partition, str):
            owners = np.arange(self.vertex_count) % workers
        elif callable(partition):
            owners = np.asarray(partition(self, workers))
        else:
            owners = np.array([partition[id] for id in self._id_array().to_pylist()])
        return assemble_all(share_of([self._whole], self._whole), owners.astype(np.uint16), "hash", workers)

    def _id_array(self) -> Any:
        return self._whole._id_array()
