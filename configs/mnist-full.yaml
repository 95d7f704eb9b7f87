# Every setting here but auto's and k-means's was chosen by looking at these labels: see docs/which-method.md.
title: "All 70,000 MNIST digits"
dataset: {name: mnist, split: all, features: scatnet, pca: 500}
sizes: [3000, 70000] # the sample is for `make check-results`, which cannot wait for the whole
tuned: true
trials: 3 # on all the digits, trials differ only in the methods' own random choices
jobs: 1 # one fit at a time, on all cores
methods:
  - {name: ssc-omp, k_max: 5, normalize: false, rescale: true}
  - {name: s3comp, k_max: 10, dropout: 0.1, damping: 0.1}
  - {name: ensc, alpha: 200, l1_ratio: 0.9, n_neighbors: 3}
  - {name: dssc, eta1: 10, eta2: 0.003, n_kept: 40}
  - {name: kmeans, tuned: false}
  # The collapse of the spectral step, and its remedy. The two share one representation.
  - {name: ssc-omp, label: SSC-OMP unit, k_max: 5, normalize: true}
  - {name: ssc-omp, label: SSC-OMP unit regularized, k_max: 5, normalize: true, on_collapse: regularize}
  - {name: ssc-omp, label: SSC-OMP local, k_max: 5, normalize: false, rescale: true, search: local}
  - {name: ensc, label: EnSC local, alpha: 200, l1_ratio: 0.9, n_neighbors: 3, search: local}
  - {name: dssc, label: DSSC local, eta1: 10, eta2: 0.003, n_kept: 40, search: local}
  - {name: auto, tuned: false}
  - {name: kfsc, subspace_dim: 30, alpha: 0.5, dataset: {pca: 150, whiten: true}}
