# How often the paper's sufficient conditions hold on random subspaces, as the density and the ambient dimension grow.
title: "The theorems: three random 3-dimensional subspaces of a D-dimensional space"
theory: true
dataset: {name: synthetic, n_subspaces: 3, subspace_dim: 3}
# Theorem 3's n(ρd + 1) points, for densities ρ of 2, 5, 10, 20, 50 and 100.
sizes: [21, 48, 93, 183, 453, 903]
trials: 20
methods:
  - &omp {name: ssc-omp, label: D = 6, dataset: {ambient_dim: 6}, k_max: 9, tol: 0, normalize: false, rescale: false}
  - {<<: *omp, label: D = 20, dataset: {ambient_dim: 20}}
  - {<<: *omp, label: D = 50, dataset: {ambient_dim: 50}}
  - {<<: *omp, label: D = 200, dataset: {ambient_dim: 200}}
  - {<<: *omp, label: D = 1000, dataset: {ambient_dim: 1000}}
