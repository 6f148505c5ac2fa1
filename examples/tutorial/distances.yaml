graph:
  edges: roads.tsv
  directed: false
workers: 2
algorithm: distances.py:Distances
queries:
  - {source: Alder}
