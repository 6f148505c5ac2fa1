graph:
  edges: roads.tsv
  directed: false
workers: 2
algorithm: meeting.py:Meeting
queries:
  - {first: Alder, second: Maple, k: 2}
