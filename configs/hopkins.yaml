# The settings of ssc-bp, lrr, bdr, lsr, lrsc and scc were chosen by looking at these labels, the first three by their
# authors. ssc-omp, ensc and auto have their defaults, although auto's rule was developed partly on these sequences.
title: "Motion segmentation on Hopkins 155"
paper: hopkins
dataset: hopkins
sizes: [2, 3] # motions; each sequence is one trial
methods:
  - ssc-omp
  - {name: ssc-bp, model: noise, alpha: 800, affine: true, keep_share: 0.7, normalize: false, tuned: true}
  - {name: lrr, alpha: 4, affine: true, normalize: false, tuned: true}
  - {name: lsr, alpha: 0.0048, normalize: false, dataset: {pca: 12}, tuned: true}
  - {name: lrsc, tau: 420, alpha: 3000, normalize: false, rescale: false, tuned: true}
  - {name: scc, subspace_dim: 4, normalize: false, tuned: true}
  - &bdr {name: bdr, alpha: 0.07, gamma: 0.007, affine: true, keep_share: 0.7, normalize: false, tuned: true}
  - {<<: *bdr, label: BDR from B, matrix: B}
  - ensc
  - auto
