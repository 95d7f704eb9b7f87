"""Texts as the words in them."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np
import regex
from scipy import sparse
from sklearn.feature_extraction.text import TfidfVectorizer

from sscomp_cli.features.step import Step
from sscomp_cli.numerics.arrays import Array, Matrix

# The letters and marks of the scripts that put no spaces between words, by Unicode's
# rules for breaking lines: Chinese, Japanese, Thai and the like.
_UNSPACED = r"[[\p{Han}\p{lb=ID}\p{lb=CJ}\p{lb=SA}]&&[\p{L}\p{M}]]"
# What a word of any other script is made of: letters, marks, digits, _ and joiners.
_SPACED = rf"[[\p{{L}}\p{{M}}\p{{N}}_\u200c\u200d]--{_UNSPACED}]"

_UNSPACED_RUN = rf"{_UNSPACED}[{_UNSPACED}\p{{M}}]*"
_WORD = rf"[\p{{L}}\p{{N}}_]{_SPACED}+"
_RUN = regex.compile(rf"(?V1)({_UNSPACED_RUN})|({_WORD})")
_CHARACTER = regex.compile(r"\X")

# The English words that carry grammar, and no topic. docs/files.md lists them too.
COMMON_WORDS = """
about above across after again against all almost along already also although always am
among an and another any anyone anything are aren around as at be because been before
being below between both but by can cannot could couldn did didn do does doesn doing don
down during each either else enough even ever every everyone everything few for from
further had hadn has hasn have haven having he hence her here hers herself him himself
his how however if in indeed into is isn it its itself just least less ll many may me
might more most much must my myself neither never no none nor not nothing now of off
often on once only onto or other others otherwise our ours ourselves out over own per
perhaps please quite rather re same several shall she should shouldn since so some
someone something sometimes still such than that the their theirs them themselves then
there therefore these they this those though through throughout thus to too toward
towards under unless until up upon us ve very via was wasn we were weren what whatever
when whenever where whereas whether which while who whoever whom whose why will with
within without would wouldn yet you your yours yourself yourselves
""".split()  # noqa: SIM905


def words_of(text: str) -> list[str]:
    """The words of two characters or more, with their marks.

    A script without spaces gives each pair of neighbouring characters as a word. Saved
    models count on these being the words that they were fitted on.
    """
    words = []
    for unspaced, word in _RUN.findall(unicodedata.normalize("NFC", text)):
        if word:
            words.append(word)
            continue
        characters = _CHARACTER.findall(unspaced)
        if len(characters) == 1:
            words += characters
        else:
            words += [first + second for first, second in pairwise(characters)]
    return words


@dataclass(repr=False, eq=False)
class Words(Step):
    """Texts as sparse unit rows of tf-idf.

    The `COMMON_WORDS` are left out, unless ``keeps_common``.
    """

    kind: ClassVar[str] = "texts"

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
            self.words_ = []
            self.weights_ = np.empty(0)
            return sparse.csr_array((len(X), 0))
        self.words_ = vectorizer.get_feature_names_out().tolist()
        self.weights_ = vectorizer.idf_
        return rows

    def transform(self, X: Sequence[str]) -> Matrix:
        """Words that the fit never saw are dropped."""
        vectorizer = self._vectorizer(vocabulary=self.words_)
        vectorizer.idf_ = self.weights_
        return sparse.csr_array(vectorizer.transform(X))

    def _vectorizer(self, vocabulary: list[str] | None = None) -> TfidfVectorizer:
        """A fitted vocabulary lacks the words that its own release left out."""
        stop_words = None
        if vocabulary is None and not self.keeps_common:
            stop_words = COMMON_WORDS
        return TfidfVectorizer(
            tokenizer=words_of,
            token_pattern=None,
            sublinear_tf=True,
            stop_words=stop_words,
            vocabulary=vocabulary,
        )
