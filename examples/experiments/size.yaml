# The paper's Exp-2: time by the size of a generated graph with 50 labels.
graph:
  generate: {vertices: 200000, edges: 2000000, words_per_vertex: 1, vocabulary: 50, word_skew: 0}
workers: 2
options: {k: 10, tau: 3}
queries:
  generate: {count: 20, keywords: 4}
sweep:
  edges:
    400000: {graph.generate.vertices: 40000, graph.generate.edges: 400000}
    1200000: {graph.generate.vertices: 120000, graph.generate.edges: 1200000}
    2000000: {graph.generate.vertices: 200000, graph.generate.edges: 2000000}
  options.variant: {baseline: baseline, bf: bf, pads: pads, np: np, pine: pine, default: }  # The last sets no variant.
plot: [seconds, bytes]
output: ["-", size.png]
