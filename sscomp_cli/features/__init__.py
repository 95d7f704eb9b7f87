"""Feature extraction for images."""

from sscomp_cli.features.pca import uncentred_pca
from sscomp_cli.features.scatter import scattering

__all__ = ["scattering", "uncentred_pca"]
