# The paper's Exp-2: time by the number of workers. With more workers than cores, read only the counts.
graph:  # A fifth of the size of DBLP
  generate: {vertices: 440000, edges: 1080000, directed: false, words_per_vertex: 10, vocabulary: 60000}
options: {k: 10, tau: 3}
queries:
  generate: {count: 20, keywords: 4}
sweep:
  workers: [1, 2, 4, 8]
  options.variant: {baseline: baseline, bf: bf, pads: pads, np: np, pine: pine, default: }  # The last sets no variant.
plot: [seconds, counts.backward_edges, counts.forward_edges]
output: ["-", workers.png]
