# Keyword search on a small knowledge graph:  pine-run examples/demo.yaml
graph:
  edges: data/facts.tsv
  vertices: data/names.tsv
workers: 2
algorithm: kws
options: {k: 3, tau: 3}
queries:
  - {keywords: [Harvard University, Y Combinator], k: 5}
  - {keywords: [harvard, lisp]}
  - {keywords: [python, MIT, Y Combinator], k: 2}
  - {keywords: [godel, nobel, princeton]}
