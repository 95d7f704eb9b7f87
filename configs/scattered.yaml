# Recent papers cluster features, not pixels. Every method has its defaults.
title: Scattered images
paper: agcsc
dataset: {name: files, path: [orl, umist, coil20, coil40], features: kymatio, pca: 500}
metrics: [accuracy, purity]
control: auto
trials: 3
methods:
  - auto
  - dssc
  - ensc
  - {name: trr, cut: last}
  - {name: auto, label: Auto on pixels, dataset: {features: pixels, pca: null}}
