# The paper's Exp-3: time by k, the number of answers.
graph:  # A fifth of the size of DBLP
  generate: {vertices: 440000, edges: 1080000, directed: false, words_per_vertex: 10, vocabulary: 60000}
workers: 2
options: {tau: 3}
queries:
  generate: {count: 20, keywords: 4}
sweep:
  options.k: [5, 10, 20, 30]
  options.variant: {baseline: baseline, bf: bf, pads: pads, np: np, pine: pine, default: }  # The last sets no variant.
plot: [seconds, bytes]
output: ["-", k.png]
