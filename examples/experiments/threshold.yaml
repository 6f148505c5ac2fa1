# The paper's Exp-5: the notification-counter threshold of Notify/Push.
graph:  # A fifth of the size of DBLP
  generate: {vertices: 440000, edges: 1080000, directed: false, words_per_vertex: 10, vocabulary: 60000}
options: {variant: np, k: 10, tau: 3}
queries:
  generate: {count: 20, keywords: 4}
sweep:
  threshold:
    no Notify/Push: {options.notify_push: false}
    always push: {}
    0: {options.notify_threshold: 0}
    1: {options.notify_threshold: 1}
    2: {options.notify_threshold: 2}
    3: {options.notify_threshold: 3}
    5: {options.notify_threshold: 5}
  cluster:
    2 workers: {workers: 2}
    8 workers in one process: {workers: 8, transport: inline}
plot: [seconds, pushes, counts.forward_edges]
output: ["-", threshold.png]
