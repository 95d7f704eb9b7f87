# The keys that 45db417 added. No entry is a gap, since the filling has been corrected; auto's pickles are tested apart.
title: A config of release 45db417
dataset: {name: files, path: [points.csv], labels: group, skip_rows: [2, 3, 4], missing: fill, no_data: -9999,
  text: null, model: null, gaps: 0, grid: {strays: [0, 0.1]}}
trials: 2
seed: 3
jobs: 1
tuned: true
methods:
  - {name: ssc-omp, grid: {k_max: [3, 4]}}
  - {name: lsr, tuned: false, grid: {pca: [9]}}
  - {name: mine.py:correlations, label: Mine, power: 6}
  - {name: sklearn.cluster:KMeans, n_init: 3}
