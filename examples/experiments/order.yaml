# The paper's appendix: expanding candidates by falling score, or in id order.
graph:  # A fifth of the size of DBLP
  generate: {vertices: 440000, edges: 1080000, directed: false, words_per_vertex: 10, vocabulary: 60000}
workers: 2
options: {variant: pine, k: 10, tau: 3}
queries:
  generate: {count: 20, keywords: 4}
sweep:
  queries.generate.keywords: [2, 4, 6]
  options.expansion_order: [id, score]
plot: [seconds, counts.forward_edges]
output: ["-", order.png]
