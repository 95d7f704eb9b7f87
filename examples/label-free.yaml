# Ranks methods that have nothing tuned, on folders of labelled files such as .npz with X and y:
#     sscomp run examples/label-free.yaml --allow-code
title: Accuracy without tuning
dataset: {name: files, path: [benchmark, embeddings, tables]} # beside this file, or else in the data folder
trials: 1 # AutoSC takes minutes on the largest
methods:
  - auto
  - {name: autosc.py:AutoSC, label: AutoSC}
  - ssc-omp
  - dssc
  - {name: sklearn.cluster:KMeans, label: k-means, n_init: 10, normalize: true}
  - {name: peers.py:kmeans_on_z_scores, label: k-means on z-scores}
  - {name: sklearn.cluster:SpectralClustering, label: Spectral, affinity: nearest_neighbors, normalize: true}
