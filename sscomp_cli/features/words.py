"""Texts as the words in them."""

from collections.abc import Sequence

from scipy import sparse
from sklearn.feature_extraction.text import TfidfVectorizer

from sscomp_cli.numerics.arrays import Matrix


def tf_idf(texts: Sequence[str], all_words: bool = False) -> tuple[Matrix, list[str]]:
    """Sparse unit rows, and the word of each column. The commonest English words go, unless ``all_words``."""
    vectorizer = TfidfVectorizer(sublinear_tf=True, stop_words=None if all_words else "english")
    try:
        return sparse.csr_array(vectorizer.fit_transform(texts)), vectorizer.get_feature_names_out().tolist()
    except ValueError:  # no word at all
        return sparse.csr_array((len(texts), 0)), []
