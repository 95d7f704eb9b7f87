# The first trials of synthetic.yaml's smaller sizes, and auto: a first run that needs no data.
title: "Figure 1 at a reduced size"
dataset: {name: synthetic, n_subspaces: 5, subspace_dim: 6, ambient_dim: 9}
sizes: [150, 300, 600, 1500, 3000, 6000]
trials: 3
methods:
  - {name: ssc-omp, k_max: 6, tol: 1e-3, normalize: false, rescale: false, kmeans_init: random}
  - {name: ssc-bp, model: exact, normalize: false, rescale: false, kmeans_init: random}
  - auto
