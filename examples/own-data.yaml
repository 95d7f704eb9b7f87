# The paper's comparison on your own data. Copy this file, change the data set, and run:
#     sscomp run own-data.yaml
title: My data

dataset:
  name: file
  path: noisy.csv # relative to this file; docs/files.md lists the kinds
  labels: group # the column or variable with the true classes, or a file of them
  # pca: 100 # reduce each trial's points to this many dimensions first
  # sample: classes # sizes then count classes instead of points

# Each trial draws this many points, equally from every class. Leave the key out to use all the points.
sizes: [100, 200]
trials: 5

# A name alone takes the defaults. Other keys are the estimator's parameters: see `make docs`, or help(sscomp_cli.SSCOMP).
methods:
  - auto
  - name: ssc-omp
    grid: {k_max: [3, 5, 10]} # a row for each value, and a plot against it
  - ssc-bp
  - lsr
  - lrsc
  - name: scc
    subspace_dim: 4
  - kmeans
