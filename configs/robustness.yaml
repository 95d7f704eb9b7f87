# Accuracy as entries go missing, and as points that belong nowhere are added. Strays are not scored.
title: Five subspaces, with gaps or strays
dataset:
  name: synthetic
  subspace_dim: 4
  ambient_dim: 50
  noise: 0.1
  grid:
    - {gaps: [0, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8]}
    - {strays: [0, 0.2, 0.4, 0.6, 0.8]}
sizes: [500]
trials: 10
methods: [auto, ssc-omp, ensc, dssc, lsr]
