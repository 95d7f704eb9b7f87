"""Merging, splitting and naming clusters."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.pipeline import arguments
from sscomp_cli.readers.items import Partition
from sscomp_cli.system.text import listed_numbers

Merges = Iterable[Iterable[int]]
# From a cluster and a number of parts, the items of each part, the largest first.
PartsOf = Callable[[int, int], list[Array]]


@dataclass(frozen=True)
class Edits:
    """Every edit refers to the clusters as they were before any edit.

    `edits_of` makes sure that the edits do not conflict.
    """

    # Each group is ascending.
    merges: list[list[int]] = field(default_factory=list)
    # The number of parts, by ascending cluster.
    splits: dict[int, int] = field(default_factory=dict)
    # A merged cluster goes by its smallest number.
    names: dict[int, str] = field(default_factory=dict)

    def check(self, sizes: Mapping[int, float]) -> None:
        """Refuse edits that do not suit clusters of these sizes.

        A part that a split will make can be named too.
        """
        first_new = max(sizes, default=-1) + 1
        n_new = sum(self.splits.values()) - len(self.splits)
        new = range(first_new, first_new + n_new)

        needed: list[int] = []
        for group in self.merges:
            needed += group
        needed += self.splits.keys()
        needed += [number for number in self.names if number not in new]
        for number in needed:
            if number not in sizes:
                raise InputError(
                    f"There is no cluster {number}. The clusters are "
                    f"{listed_numbers(sizes)}."
                )

        for number, n_parts in self.splits.items():
            if sizes[number] < n_parts:
                raise InputError(
                    f"Cluster {number} has {sizes[number]} point(s), too few to split "
                    f"in {n_parts}."
                )

    def applied(self, before: Partition, parts_of: PartsOf) -> Partition:
        labels = before.labels.copy()
        for number, n_parts in self.splits.items():
            for part in parts_of(number, n_parts)[1:]:
                labels[part] = labels.max() + 1

        names = dict(before.names)
        for group in self.merges:
            labels[np.isin(labels, group)] = group[0]
            inherited = [names.pop(number) for number in group if number in names]
            if inherited:
                names[group[0]] = inherited[0]

        names |= self.names
        not_empty = {number: name for number, name in names.items() if name}
        return Partition(labels, not_empty)


def edits_of(merge: object, split: object, names: object) -> Edits:
    """The edits that a user asks for, if they do not conflict.

    ``split`` and ``names`` are mappings, or lists of pairs in which a cluster may come
    twice.
    """
    groups = arguments.MERGES.checked("merge", merge)
    splits = arguments.SPLITS.checked("split", split)
    named = arguments.NAMES.checked("names", names)

    merges = [sorted(set(group)) for group in groups]
    merged_into = _merged_into(merges)
    _check_splits(splits, merged_into)
    return Edits(merges, dict(sorted(splits)), _one_name_each(named, merged_into))


def _merged_into(merges: list[list[int]]) -> dict[int, int]:
    """For each cluster in a merge, the number that it will have."""
    merged_into: dict[int, int] = {}
    for group in merges:
        if len(group) < 2:
            raise InputError(
                "A merge takes two clusters or more, as in --merge 3,7, and not "
                f"{group}."
            )
        twice = merged_into.keys() & set(group)
        if twice:
            raise InputError(
                f"Cluster {min(twice)} is in two merges. List them all in one, as in "
                "--merge 3,7,9."
            )
        merged_into |= dict.fromkeys(group, group[0])
    return merged_into


def _check_splits(splits: list[tuple[int, int]], merged_into: dict[int, int]) -> None:
    last_asked = dict(splits)
    for number, n_parts in splits:
        if number in merged_into:
            raise InputError(
                f"Cluster {number} cannot be both merged and split. Do one, and then "
                "the other."
            )
        if n_parts < 2:
            raise InputError(
                f"Cluster {number} cannot be split in {n_parts}. Ask for 2 parts or "
                "more."
            )
        if last_asked[number] != n_parts:
            raise InputError(
                f"Cluster {number} is to be split in both {n_parts} and "
                f"{last_asked[number]}. Give one."
            )


def _one_name_each(
    named: list[tuple[int, str]], merged_into: dict[int, int]
) -> dict[int, str]:
    """The names, by the numbers that the clusters will have after the merges."""
    names: dict[int, str] = {}
    for given_number, given_name in named:
        name = given_name.strip()
        number = merged_into.get(given_number, given_number)
        first_name = names.setdefault(number, name)
        if first_name != name:
            raise InputError(
                f"Cluster {number} would have two names, {first_name!r} and {name!r}. "
                "Give it one."
            )
    return names
