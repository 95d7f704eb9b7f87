"""Texts as the words in them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.feature_extraction.text import TfidfVectorizer

from sscomp_cli.features.step import Step
from sscomp_cli.numerics.arrays import Array, Matrix


@dataclass(repr=False, eq=False)
class Words(Step):
    """tf-idf, as sparse unit rows. The commonest English words go, unless ``keeps_common``."""

    keeps_common: bool = False
    words_: list[str] = field(init=False)
    weights_: Array = field(init=False)

    def fit(self, X: Sequence[str], y: object = None) -> Self:
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Sequence[str], y: object = None) -> Matrix:
        vectorizer = self._vectorizer()
        try:
            rows = sparse.csr_array(vectorizer.fit_transform(X))
        except ValueError:  # no word at all
            self.words_, self.weights_ = [], np.empty(0)
            return sparse.csr_array((len(X), 0))
        self.words_ = vectorizer.get_feature_names_out().tolist()
        self.weights_ = vectorizer.idf_
        return rows

    def transform(self, X: Sequence[str]) -> Matrix:
        """Words that the fit never saw are dropped."""
        vectorizer = self._vectorizer(vocabulary=self.words_)
        vectorizer.idf_ = self.weights_
        return sparse.csr_array(vectorizer.transform(X))

    def _vectorizer(self, **settings: Any) -> TfidfVectorizer:
        return TfidfVectorizer(sublinear_tf=True, stop_words=None if self.keeps_common else "english", **settings)
