"""Merging, splitting and naming clusters."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.items import Partition

Merges = Iterable[Iterable[int]]


@dataclass(frozen=True)
class Edits:
    """All refer to the clusters as they were before any of them. `edits_of` makes sure that they do not conflict."""

    merges: list[list[int]] = field(default_factory=list)  # each ascending
    splits: dict[int, int] = field(default_factory=dict)  # the number of parts, by ascending cluster
    names: dict[int, str] = field(default_factory=dict)  # a merged cluster goes by its smallest number

    def check(self, sizes: Mapping[int, float]) -> None:
        """``sizes`` are those of the clusters that there are. A part that a split will make can be named too."""
        first_new = max(sizes, default=-1) + 1
        new = range(first_new, first_new + sum(self.splits.values()) - len(self.splits))
        merged = [number for group in self.merges for number in group]
        for number in (*merged, *self.splits, *(number for number in self.names if number not in new)):
            if number not in sizes:
                listed = ", ".join(map(str, sorted(sizes)[:30])) + (" and more" if len(sizes) > 30 else "")
                raise InputError(f"There is no cluster {number}. The clusters are {listed}.")
        for number, n_parts in self.splits.items():
            if sizes[number] < n_parts:
                raise InputError(f"Cluster {number} has {sizes[number]} point(s), too few to split in {n_parts}.")

    def applied(self, before: Partition, parts_of: Callable[[int, int], list[Array]]) -> Partition:
        """``parts_of`` gives the items of each part of a cluster, the largest first."""
        labels, names = before.labels.copy(), dict(before.names)
        for number, n_parts in self.splits.items():
            for part in parts_of(number, n_parts)[1:]:
                labels[part] = labels.max() + 1
        for group in self.merges:
            labels[np.isin(labels, group)] = group[0]
            if inherited := [names.pop(number) for number in group if number in names]:
                names[group[0]] = inherited[0]
        names |= self.names
        return Partition(labels, {number: name for number, name in names.items() if name})


def edits_of(merge: Merges | None, split: Any, names: Any) -> Edits:
    """``split`` and ``names`` are mappings, or lists of pairs in which a cluster may come twice."""
    try:
        merges = [sorted(set(map(_number, group))) for group in ([] if merge is None else merge)]
        splits = [(_number(number), _number(n_parts)) for number, n_parts in _pairs(split)]
        named = [(_number(number), str.strip(name)) for number, name in _pairs(names)]
    except (TypeError, ValueError):
        raise InputError(
            "Give the edits with whole numbers, as in merge=[[3, 7]], split={5: 2} and names={3: 'Alarms'}."
        ) from None
    homes: dict[int, int] = {}
    for group in merges:
        if len(group) < 2:
            raise InputError(f"A merge takes two clusters or more, as in --merge 3,7, and not {group}.")
        if twice := sorted(homes.keys() & set(group)):
            raise InputError(f"Cluster {twice[0]} is in two merges. List them all in one, as in --merge 3,7,9.")
        homes |= dict.fromkeys(group, group[0])
    for number, n_parts in splits:
        if number in homes:
            raise InputError(f"Cluster {number} cannot be both merged and split. Do one, and then the other.")
        if n_parts < 2:
            raise InputError(f"Cluster {number} cannot be split in {n_parts}. Ask for 2 parts or more.")
        if dict(splits)[number] != n_parts:
            raise InputError(f"Cluster {number} is to be split in both {n_parts} and {dict(splits)[number]}. Give one.")
    chosen: dict[int, str] = {}
    for number, name in named:
        home = homes.get(number, number)
        if chosen.setdefault(home, name) != name:
            raise InputError(f"Cluster {home} would have two names, {chosen[home]!r} and {name!r}. Give it one.")
    return Edits(merges, dict(sorted(splits)), chosen)


def _pairs(given: Any) -> Any:
    return [] if given is None else given.items() if hasattr(given, "items") else given


def _number(value: object) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError
    return int(value)
