"""From triples to their communities, to the entities near a question, to the tree that joins those."""

from collections import Counter
from pathlib import Path

import pine

facts = pine.read_graph(Path(__file__).parent / "data" / "facts.tsv", directed=False)
with pine.Session(facts) as session:
    community = session.run("leiden").result
    sizes = Counter(community.values())

    asked = {"dropbox": 2, "alan_turing": 1}
    rank = session.run("pagerank", seeds=asked, tolerance=1e-9).result
    nearest = sorted(rank, key=rank.get, reverse=True)[:4]
    for entity in nearest:
        print(f"{entity}: rank {rank[entity]:.3f}, in a community of {sizes[community[entity]]}")

    tree = session.run("steiner", groups={entity: [entity] for entity in nearest}).result
    print(*(" - ".join(edge) for edge in tree["edges"]), sep="\n")
