# The paper's Exp-7: DKWS beside the sequential BANKS-II. `python -m benchmarks.experiments` adds its recall.
graph:  # A fifth of the size of DBLP
  generate: {vertices: 440000, edges: 1080000, directed: false, words_per_vertex: 10, vocabulary: 60000}
options: {k: 10, tau: 3}
queries:
  generate: {count: 20, keywords: 4}
sweep:
  queries.generate.keywords: [2, 4, 6]
  method:
    BANKS-II: {algorithm: banks}
    default on 1 worker: {}
    pine on 2 workers: {workers: 2, options.variant: pine}
plot: [seconds, counts.visited]
output: ["-", banks.png]
