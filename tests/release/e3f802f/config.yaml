# Every key that a config could have at e3f802f.
title: A config of release e3f802f
dataset: {name: file, path: points.csv, labels: group, ignore: [x12], keep: [], header: true, decimal: ".",
  encoding: utf-8, points: rows, variable: null, image_size: null, sample: points, pca: 10}
sizes: [60, 120]
trials: 2
seed: 3
paper: null
theory: false
jobs: 1
methods:
  - {name: ssc-omp, k_max: 3, tol: 1e-3, normalize: false, rescale: true, n_eigenvectors: 3, on_collapse: regularize,
     kmeans_init: random, n_init: 5}
  - {name: ssc-bp, model: noise, alpha: 30, solver: admm, max_iter: 50}
  - {name: ssc-bp, label: exact, model: exact, dataset: {pca: 9}}
  - {name: lsr, alpha: 0.1, max_size: 60}
  - {name: lrsc, tau: 100, alpha: 100, power: 0.5}
  - {name: scc, subspace_dim: 3}
  - {name: ensc, alpha: 40, l1_ratio: 0.8, n_neighbors: 8}
  - {name: dssc, eta1: 0.4, eta2: 0.1, n_kept: 20}
  - kmeans
