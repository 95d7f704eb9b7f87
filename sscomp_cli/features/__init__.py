"""What comes before a method: features, reduction, and filling gaps."""

from sscomp_cli.features.gaps import fill_gaps
from sscomp_cli.features.image_features import scattering
from sscomp_cli.features.pca import uncentred_pca

__all__ = ["fill_gaps", "scattering", "uncentred_pca"]
