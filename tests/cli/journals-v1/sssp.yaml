graph: {edges: links.tsv, directed: false}
algorithm: sssp
queries: [{source: a}, {source: b}, {source: c}]
