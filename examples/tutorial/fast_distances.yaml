graph:
  edges: roads.tsv
  directed: false
workers: 2
algorithm: fast_distances.py:FastDistances
queries:
  - {source: Alder}
