title: "Figure 1: five random 6-dimensional subspaces of a 9-dimensional space"
dataset: {name: synthetic, n_subspaces: 5, subspace_dim: 6, ambient_dim: 9}
sizes: [150, 300, 600, 1500, 3000, 6000, 15000, 30000, 60000, 99990]
trials: 20
methods:
  - {name: ssc-omp, k_max: 6, tol: 1e-3, normalize: false, rescale: false, kmeans_init: random}
  # The paper stops SSC-BP at 6,000 points.
  - {name: ssc-bp, model: exact, normalize: false, rescale: false, kmeans_init: random, max_size: 30000}
