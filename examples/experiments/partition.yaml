# The paper's Exp-6: the partitioner. METIS needs the extra `metis`.
graph:  # A fifth of the size of DBLP
  generate: {vertices: 440000, edges: 1080000, directed: false, words_per_vertex: 10, vocabulary: 60000}
workers: 2
options: {k: 10, tau: 3}
queries:
  generate: {count: 20, keywords: 4}
sweep:
  partition: [hash, fennel, metis]
  options.variant: {baseline: baseline, bf: bf, pads: pads, np: np, pine: pine, default: }  # The last sets no variant.
plot: [seconds, bytes, edge_cut]
output: ["-", partition.png]
