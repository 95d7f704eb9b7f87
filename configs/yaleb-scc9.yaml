# The paper states d = 5 for SCC on the faces. That its table fits d = 9 was inferred by comparing with that table.
title: "Table 2's SCC with flats of dimension 9"
paper: yaleb
tuned: true
dataset: yaleb
sizes: [2, 30, 38]
trials: 20
methods:
  - {name: scc, subspace_dim: 9, normalize: true}
