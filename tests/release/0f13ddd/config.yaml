# Every key that 0f13ddd added. auto is left out, since its rule may improve: its pickles are tested instead.
title: A config of release 0f13ddd
dataset: {name: file, path: points.csv, labels: group, sheet: null, features: pixels, ignore: [x12]}
sizes: [60, 120]
trials: 2
seed: 3
jobs: 1
methods:
  - {name: ssc-omp, k_max: 3, search: local}
  - {name: ssc-bp, model: noise, alpha: 800, affine: true, keep_share: 0.7, normalize: false}
  - {name: lrr, alpha: 4, affine: true, normalize: false}
  - {name: ensc, search: local}
  - {name: dssc, n_kept: 20, search: local, dataset: {pca: 9}}
  - {name: lsr, max_size: 60}
  - kmeans
