# The leaderboard: every built-in method on whole sets, with its defaults and with its standard grid.
title: The leaderboard
dataset:
  name: files
  path: [epileptic, mfeat, 3sources, prokaryotic, bbcsport, leaves, letter, msra25, prostate,
         orl, umist, yaleb, coil20, coil40, mnist, mnist1000, usps, digits, isolet, basehock, cnae9, tr45, lymphoma]
  per_set:
    mnist: {split: test, features: scatnet, pca: 500}
# The sets on which auto was not developed.
headline: [epileptic, mfeat, 3sources, prokaryotic, bbcsport, leaves, letter, msra25, prostate]
grids_apart: true
metrics: [accuracy, nmi]
control: auto
trials: 3
methods:
  - auto
  - kmeans
  - spectral
  - tsc
  - ssc-omp
  - s3comp
  - ssc-bp
  - ensc
  - {name: trr, cut: last}
  - dssc
  - kfsc
  - scc
  # These two hold N × N arrays, which for the 20,000 letters take 10 GB a fit.
  - {name: lsr, max_size: &dense 12000}
  - {name: lrsc, max_size: *dense}
  # These take hundreds of rounds of N³ work.
  # At LRR's default weight, each point of two sets expresses itself alone, which is an error.
  - {name: lrr, max_size: &slow 700, per_set: {lymphoma: {alpha: 1}, 3sources: {alpha: 1}}, tuned: false}
  - {name: bdr, max_size: *slow}
  - {name: agcsc, max_size: *slow}
  - {name: agcsc, label: TAGCSC, n_kept: 4, max_size: *slow}
  - {name: spectral, label: Spectral grid, grid: standard}
  - {name: tsc, label: TSC grid, grid: standard}
  - {name: ssc-omp, label: SSC-OMP grid, grid: standard}
  - {name: s3comp, label: S3COMP grid, grid: standard}
  - {name: ssc-bp, label: SSC-BP grid, grid: standard}
  - {name: ensc, label: EnSC grid, grid: standard}
  - {name: trr, label: TRR grid, cut: last, grid: standard}
  - {name: dssc, label: DSSC grid, grid: standard}
  - {name: lsr, label: LSR grid, grid: standard, max_size: *dense}
  - {name: lrsc, label: LRSC grid, grid: standard, max_size: *dense}
  # k-FSC and SCC share nothing between trials, and their cost grows with the clusters' dimension.
  - {name: kfsc, label: k-FSC grid, grid: standard, max_size: *slow}
  - {name: scc, label: SCC grid, grid: standard, max_size: *slow}
  - {name: lrr, label: LRR grid, grid: standard, max_size: *slow}
  - {name: bdr, label: BDR grid, grid: standard, max_size: *slow}
  - {name: agcsc, label: TAGCSC grid, grid: standard, max_size: *slow}
