"""A clusterer behind a step that scales the points. An instance serves as a method just as a class does."""

from sklearn.cluster import KMeans
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

kmeans_on_z_scores = make_pipeline(StandardScaler(with_mean=False), KMeans(n_init=10))  # sparse data stays sparse
