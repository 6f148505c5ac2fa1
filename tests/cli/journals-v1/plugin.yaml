graph: {edges: links.tsv, store: s.pine}
algorithm: plugin.py:Size
queries: [{extra: 1}, {extra: 2}]
