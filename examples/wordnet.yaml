# Keyword search on WordNet 3.0 (Princeton University):  apt install wordnet-base
graph:
  edges: /usr/share/wordnet
  format: wordnet
workers: 2
algorithm: kws
options: {k: 3, tau: 3}
queries:
  - {keywords: [violin, trumpet, drum]}
  - {keywords: [Einstein, Newton]}
  - {keywords: [whale, bat, platypus], tau: 5}
