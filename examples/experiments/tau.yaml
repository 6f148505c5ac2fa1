# The paper's Exp-3: time by tau, the farthest that a root may be from a keyword.
graph:  # A fifth of the size of DBLP
  generate: {vertices: 440000, edges: 1080000, directed: false, words_per_vertex: 10, vocabulary: 60000}
workers: 2
options: {k: 10}
queries:
  generate: {count: 20, keywords: 4}
sweep:
  options.tau: [3, 4, 5, 6]
  options.variant: {baseline: baseline, bf: bf, pads: pads, np: np, pine: pine, default: }  # The last sets no variant.
plot: [seconds, bytes]
output: ["-", tau.png]
