"""Estimators pickled by 0.1.0 name this module."""

from sscomp_cli.numerics.subspaces import Spread, Subspaces

__all__ = ["Spread", "Subspaces"]
