"""A table of numbers and plain text, which each format then escapes."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sscomp_cli.methods import METHODS

MISS = "†"
ABSENT = "–"
FAILED = "failed"
TOO_LARGE = "too large"
CHANCE = "‡"


@dataclass
class Cell:
    value: float | str  # NaN if there is none
    decimals: int = 0
    sd: float = math.nan
    paper: str = ""  # a published figure to show beside it
    miss: bool = False
    best: bool = False
    is_chance: bool = False

    def text(self, with_sd: bool = True) -> str:
        if isinstance(self.value, str):
            return self.value
        text = ABSENT if math.isnan(self.value) else f"{self.value:.{self.decimals}f}"
        if with_sd and not math.isnan(self.sd):
            text += f" ± {self.sd:.{self.decimals}f}"
        return text + CHANCE if self.is_chance else text


class Block(NamedTuple):
    title: str
    rows: list[tuple[str, list[Cell]]]


class ReportTable(NamedTuple):
    corner: str
    headings: Sequence[int | str]
    blocks: list[Block]
    source: str = ""  # what to call the figures beside ours
    n_summaries: int = 0  # of many sets: the columns that come before the sets'

    def upright(self) -> "ReportTable":
        """Of methods by sets, with the longer list running down the page. A method that a block lacks is blank."""
        labels = list(dict.fromkeys(label for block in self.blocks for label, _ in block.rows))
        if self.corner != "Method" or len(labels) >= len(self.headings):
            return self
        blank, blocks = [Cell("")] * len(self.headings), []
        for title, rows in self.blocks:
            columns = zip(*(dict(rows).get(label, blank) for label in labels), strict=True)
            turned = zip(self.grouped_headings(), map(list, columns), strict=True)
            blocks.append(Block(title, [(name, cells) for name, cells in turned if any(c.text() for c in cells)]))
        return ReportTable("Data set", labels, blocks, self.source)

    def grouped_headings(self) -> list[str]:
        return [heading if isinstance(heading, str) else f"{heading:,}" for heading in self.headings]


def title_of(label: str) -> str:
    name, space, setting = label.partition(" ")
    return METHODS[name].title + space + setting if name in METHODS and (not setting or "=" in setting) else label


def mark_best(rows: Iterable[list[Cell]], pick: Callable[..., float]) -> None:
    """Marks the `min` or `max` of each column's means, as far as their decimals show, unless nothing is worse."""
    for cells in zip(*rows, strict=True):
        means = [math.nan if isinstance(cell.value, str) else round(float(cell.value), cell.decimals) for cell in cells]
        known = {mean for mean in means if not math.isnan(mean)}
        for cell, mean in zip(cells, means, strict=True):
            cell.best = len(known) > 1 and mean == pick(known)
