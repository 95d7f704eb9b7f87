"""From the numbers of clusters that are allowed to one choice, and how far gaps bear it out."""

from functools import cache
from typing import NamedTuple

import numpy as np
from sklearn.metrics import silhouette_score

from sscomp_cli.auto.choice import Choice, Sample, choose, relabelled, sample_of
from sscomp_cli.auto.counting import Count, count_clusters
from sscomp_cli.auto.gaps import are_subspaces, separate_groups
from sscomp_cli.auto.trust import NOISE
from sscomp_cli.device.handle import Device
from sscomp_cli.numerics.arrays import Array, Matrix, dense
from sscomp_cli.numerics.euclidean_k_means import euclidean_k_means
from sscomp_cli.system.activity import begin

_N_TRIED = 8  # numbers of clusters, where the spectrum is no guide
_SILHOUETTE_POINTS = 2000


class Answer(NamedTuple):
    sample: Sample
    choice: Choice
    counted: Count
    n_separate: int | None = None  # the groups that gaps part, if the clusters are of a narrow table, and no subspaces

    def is_like_noise(self) -> bool:
        return self.choice.likeness_to_noise >= NOISE and self.n_separate in (None, 1)


def answer_for(points: Matrix, allowed: range, seed: int, device: Device) -> Answer:
    begin("Finding the principal directions")
    sample = sample_of(points, max(2, allowed.start), seed, device)
    if len(allowed) == 1:
        return _judged(points, Answer(sample, choose(points, sample, allowed.start, seed), Count(list(allowed), None)))
    if sample.is_narrow():
        answer = _by_gaps(dense(points), sample, allowed, seed)
    else:
        count = count_clusters(sample, seed, allowed)
        answer = Answer(sample, choose(points, sample, count.likeliest[0], seed), count)
    likeliest = answer.counted.likeliest
    if answer.is_like_noise() and likeliest[0] > 1 and 1 in allowed:
        whole = choose(points, sample, 1, seed)._replace(likeness_to_noise=1)
        return Answer(sample, whole, Count([1, *likeliest[:2]], None))
    return answer


def _judged(points: Matrix, answer: Answer) -> Answer:
    if not answer.sample.is_narrow() or answer.choice.is_polished:
        return answer
    groups = separate_groups(dense(points), answer.choice)
    if are_subspaces(answer.choice.labels, groups, answer.sample):
        return answer
    return answer._replace(n_separate=int(groups.max()) + 1)


def _by_gaps(points: Array, sample: Sample, allowed: range, seed: int) -> Answer:
    """In few columns the spectrum counts too many, so its clusters are merged up to the gaps."""
    count = count_clusters(sample, seed, range(allowed.start, len(points)))
    chosen = cache(lambda number: choose(points, sample, number, seed))
    few = [number for number in allowed[:_N_TRIED] if 1 < number < len(points)]

    def answer(*numbers: int) -> Answer:
        best = min(max(numbers[0], allowed[0]), allowed[-1])
        return _judged(points, Answer(sample, chosen(best), _led_by([best, *numbers[1:]], count, allowed)))

    first = chosen(count.likeliest[0])
    # Subspaces that cross confuse the spectrum, so the code length counts them.
    may_cross = first.is_polished or (sample.is_a_map() and are_subspaces(first.labels, 0 * first.labels, sample))
    if may_cross and (polished := [number for number in (*few, count.likeliest[0]) if chosen(number).is_polished]):
        space = sample.spaces["directions"]
        saved = space.savings([space.code_of(chosen(number).labels[sample.rows]) for number in polished])
        return answer(polished[saved.argmax()])
    groups = separate_groups(points, first)
    n_groups = int(groups.max()) + 1
    if are_subspaces(first.labels, groups, sample):
        return answer(count.likeliest[0])
    others = _by_silhouette(points, [number for number in few if number != n_groups], seed)
    if n_groups == 1 and others:
        return answer(*others)
    anew = answer(n_groups, *others)  # its borders are better than those of merged pieces, unless it cuts a group
    if n_groups not in allowed or anew.n_separate in (None, n_groups):
        return anew
    return anew._replace(choice=relabelled(first, groups)._replace(likeness_to_noise=0), n_separate=n_groups)


def _led_by(numbers: list[int], count: Count, allowed: range) -> Count:
    likeliest = [number for number in dict.fromkeys([*numbers, *count.likeliest]) if number in allowed]
    return Count(likeliest[:3], count.limit if numbers[0] == count.likeliest[0] else None)


def _by_silhouette(points: Array, numbers: list[int], seed: int) -> list[int]:
    rows = np.random.default_rng(seed).permutation(points)[:_SILHOUETTE_POINTS]

    def silhouette(number: int) -> float:
        return float(silhouette_score(rows, euclidean_k_means(rows, number, n_init=3, random_state=seed).labels))

    n_distinct = len(np.unique(rows, axis=0))
    numbers = [number for number in numbers if number < n_distinct]
    return sorted(numbers, key=silhouette, reverse=True)
