"""The score by which `auto` chooses among partitions, without labels."""

from typing import NamedTuple

import numpy as np
from scipy.special import entr

from sscomp_cli.auto.candidates import Cut
from sscomp_cli.auto.coding import NOTABLE
from sscomp_cli.auto.views import VIEWS
from sscomp_cli.numerics.arrays import Array

FLAWLESS = 0.995  # the tightness of a graph that falls into k pieces
_CLEAN, _NEAR_BEST = 0.97, 0.9  # the tightness and the gain from which a partition is believed
_LEAST_KEPT = 0.6  # of SSC-OMP's links. Where no partition keeps more, there are no subspaces, and all pay alike
_GAIN_POWER = 0.3  # at full weight, the gain prefers few large clusters to many small ones


class Candidate(NamedTuple):
    """A graph that was tried. The highest score wins."""

    view: str
    links: str
    n_points: int
    tightness: float
    gain: float  # the code length that it saves, as a share of the most that any saves
    balance: float
    score: float
    chosen: bool = False

    @property
    def name(self) -> tuple[str, str]:
        return self.view, self.links


def effective_count(labels: Array) -> float:
    return float(np.exp(entr(np.bincount(labels) / len(labels)).sum()))


def ranked(cuts: dict[tuple[str, str], Cut], savings: Array, cut_fractions: Array, n_clusters: int) -> list[Candidate]:
    """Best first, by tightness × balance × a power of the gain.

    Tightness alone would pick graphs with tiny clusters, and gain alone partitions that slice through clusters.
    Balance, the effective number of clusters over k, also counts against tiny ones. But clusters may really be unequal.
    So if a clean partition saves about the most, the gain is believed: it counts in full, and any partition
    that is as balanced as that one gets full marks.

    There is also a penalty for cutting SSC-OMP's links, by the ``cut_fractions``. A flawless partition pays no more
    than any other, since that graph also follows what separate groups have in common, such as a shape in three colours.
    """
    tightness = np.array([cut.tightness for cut in cuts.values()])
    balance = np.array([effective_count(cut.labels) / n_clusters for cut in cuts.values()])
    gains = np.maximum(1 - (savings.max() - savings) / max(savings.max(), NOTABLE), 0.02)
    power = _GAIN_POWER
    is_believed = (savings > NOTABLE) & (gains >= _NEAR_BEST) & (tightness >= _CLEAN)
    if is_believed.any():
        balance = np.minimum(1, balance / balance[is_believed].min())
        power = 1
    cut_fractions = np.where(tightness > FLAWLESS, cut_fractions.min(), cut_fractions)
    scores = tightness * balance * gains**power * np.sqrt(np.maximum(1 - cut_fractions, _LEAST_KEPT))
    table = np.column_stack([tightness, gains, balance, scores]).tolist()
    rows = [Candidate(*name, len(cut.labels), *row) for (name, cut), row in zip(cuts.items(), table, strict=True)]
    return sorted(rows, key=lambda candidate: -round(candidate.score, 4))


def tightest_positions_first(ranking: list[Candidate]) -> list[Candidate]:
    """For points on a map, where clusters have any shape and size. The graphs of directions score nothing."""
    scored = [one._replace(score=0 if VIEWS[one.view].kind == "directions" else one.tightness) for one in ranking]
    return sorted(scored, key=lambda candidate: -round(candidate.score, 4))
