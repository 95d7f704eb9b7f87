title: "Figure 1 continued to a million points"
dataset: {name: synthetic, n_subspaces: 5, subspace_dim: 6, ambient_dim: 9}
sizes: [99990, 300000, 999990]
trials: 3
methods:
  - {name: ssc-omp, k_max: 6, tol: 1e-3, normalize: false, rescale: false, kmeans_init: random}
