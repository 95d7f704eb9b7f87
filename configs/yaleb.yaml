# The settings are the paper's, whose authors tuned them for accuracy on these labels.
title: "Table 2: Extended Yale B faces"
paper: yaleb
tuned: true
dataset: yaleb
sizes: [2, 10, 20, 30, 38]
trials: 20
methods:
  - {name: ssc-omp, k_max: 5, tol: 1e-3, normalize: true, rescale: false, kmeans_init: random}
  - {name: ssc-bp, model: outliers, alpha: 30, normalize: false, rescale: true, kmeans_init: random}
  - {name: lsr, alpha: 0.3, normalize: true, rescale: false, kmeans_init: random}
  - {name: lrsc, tau: 150, alpha: 150, normalize: true, rescale: true, kmeans_init: random}
  - {name: scc, subspace_dim: 5, normalize: true}
