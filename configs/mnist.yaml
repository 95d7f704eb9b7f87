# The settings are the paper's, whose authors tuned them for accuracy on these labels.
title: "Table 1: MNIST digits"
paper: mnist
tuned: true
dataset: {name: mnist, split: train, features: scatnet, pca: 500}
sizes: [500, 1000, 2000, 4000, 6000]
trials: 20
methods:
  - {name: ssc-omp, k_max: 10, tol: 1e-3, normalize: false, rescale: true, kmeans_init: random}
  - {name: ssc-bp, model: noise, alpha: 80, normalize: true, rescale: true, kmeans_init: random}
  - {name: lsr, alpha: 60, normalize: false, rescale: false, kmeans_init: random}
  - {name: lrsc, tau: 0.1, alpha: 0.1, normalize: false, rescale: false, kmeans_init: random}
  - {name: scc, subspace_dim: 8, normalize: true}
