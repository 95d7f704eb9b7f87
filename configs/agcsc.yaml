# Wei et al. (CVPR 2023), Table 2. Each published cell is the best of its grid, by labels, and is purity.
title: AGCSC and its baselines
paper: agcsc
dataset: [orl, umist, mnist1000, coil20, coil40]
metrics: [purity, accuracy, nmi]
trials: 5 # one draw of k-means can be several points off
methods:
  # Their LSR leaves each point out of its own regression, and so is TRR with nothing cut.
  - {name: trr, label: LSR, n_kept: null, normalize: false, grid: {alpha: &weights [0.001, 0.01, 0.1, 1, 5, 10, 20, 50, 80, 100]}}
  - {name: trr, label: TRR, n_kept: 7, cut: incoming, normalize: false, grid: {alpha: *weights}}
  # Their LRSC allows for no noise, which is ours with a huge alpha.
  - {name: lrsc, label: LRSC, alpha: 1.0e+12, normalize: false, rescale: false, grid: {tau: *weights}}
  # 64 fits of N³ work a set, so these two run only on the two smallest. Both cut the same coefficients.
  - name: agcsc
    label: AGCSC
    normalize: false
    max_size: 500
    grid: {alpha: &small [0.00001, 0.0001, 0.001, 0.005, 0.01, 0.05, 0.1, 0.5], beta: *small}
  - {name: agcsc, label: TAGCSC, normalize: false, max_size: 500, grid: {alpha: *small, beta: *small, n_kept: [4, 5, 6, 7, 8, 9, 10]}}
