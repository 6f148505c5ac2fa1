"""Distance sketches, which bound the distance from a vertex to a keyword without a search.

A fragment builds its own sketches, over the edges between its inner vertices:

- `ranks`: the PageRank order in which vertices become centers.
- `pads`: PADS, a vertex's distances to and from a few centers.
- `kpads`: KPADS, the merged sketches of the vertices that match a keyword.
- `bpads`: BPADS, and the exact distance to the nearest out-portal, for paths that leave the fragment.
- `bounds`: the inequalities over them.
- `screening`: what those do to a batch of candidates.
"""

from .keywords import keyword_bounds

__all__ = ["keyword_bounds"]
