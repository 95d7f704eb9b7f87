# A quick first look at the leaderboard, on small samples. Whole sets rank differently, so rest claims on field-full.
title: A first look at the field, on samples
dataset:
  name: files
  path: [orl, umist, yaleb, coil20, coil40, mnist, mnist1000, usps, digits, isolet, epileptic, basehock, cnae9, tr45,
         lymphoma, iris, wine, breast_cancer]
  max_points: 400
grids_apart: true
metrics: [accuracy, nmi, ari]
control: auto
trials: 2
methods:
  - auto
  - kmeans
  - spectral
  - tsc
  - ssc-omp
  - s3comp
  - ssc-bp
  - ensc
  - lsr
  - {name: trr, cut: last}
  - dssc
  - lrsc
  # At LRR's default weight, each point of lymphoma expresses itself alone, which is an error.
  - {name: lrr, per_set: {lymphoma: {alpha: 1}}, tuned: false}
  - bdr
  - kfsc
  - agcsc
  # Iris has four features, so its flats can have at most three dimensions.
  - {name: scc, per_set: &iris {iris: {subspace_dim: 2}}, tuned: false}
  - {name: spectral, label: Spectral grid, grid: standard}
  - {name: tsc, label: TSC grid, grid: standard}
  - {name: ssc-omp, label: SSC-OMP grid, grid: standard}
  - {name: s3comp, label: S3COMP grid, grid: standard}
  - {name: ssc-bp, label: SSC-BP grid, grid: standard}
  - {name: ensc, label: EnSC grid, grid: standard}
  - {name: lsr, label: LSR grid, grid: standard}
  - {name: trr, label: TRR grid, cut: last, grid: standard}
  - {name: dssc, label: DSSC grid, grid: standard}
  - {name: lrsc, label: LRSC grid, grid: standard}
  - {name: lrr, label: LRR grid, grid: standard}
  - {name: bdr, label: BDR grid, grid: standard}
  - {name: kfsc, label: k-FSC grid, grid: standard}
  - {name: scc, label: SCC grid, grid: standard, per_set: *iris, tuned: false}
  - {name: agcsc, label: TAGCSC grid, grid: standard}
