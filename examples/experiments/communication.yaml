# The paper's Exp-4: what the workers send. Counting it needs no cores, so they share one process.
graph:  # A fifth of the size of DBLP
  generate: {vertices: 440000, edges: 1080000, directed: false, words_per_vertex: 10, vocabulary: 60000}
transport: inline
options: {k: 10, tau: 3}
queries:
  generate: {count: 20, keywords: 4}
sweep:
  workers: [2, 4, 8]
  options.variant: {baseline: baseline, bf: bf, pads: pads, np: np, pine: pine, default: }  # The last sets no variant.
plot: [bytes, messages, supersteps]
output: ["-", communication.png]
