# The keys and the method that 1234096 added.
title: A config of release 1234096
dataset: {name: files, path: [points.csv, iris], labels: group, max_points: 60, per_set: {iris: {pca: 3}}}
metrics: [accuracy, e%]
headline: [iris]
grids_apart: true
trials: 1
seed: 3
jobs: 1
methods:
  - {name: agcsc, n_kept: 6, latex: '$A$'}
  - {name: trr, cut: last}
  - {name: tsc, grid: {q: [3, 5]}}
