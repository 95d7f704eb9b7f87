"""Feature extraction for images."""

from sscomp_cli.features.image_features import scattering
from sscomp_cli.features.pca import uncentred_pca

__all__ = ["scattering", "uncentred_pca"]
