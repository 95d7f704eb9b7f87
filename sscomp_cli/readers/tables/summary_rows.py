"""Rows of totals and means, which spreadsheets put among the points."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.tables.layout import Layout, records

_TOTAL = r"(\w+ )?(sub-?)?totals?( \w+)?|sum|summe|gesamt|somme|suma|totale|totaal"
_OTHER = r"mean|average|avg|median|min(imum)?|max(imum)?|sd|std|stdev|std\.? ?dev\.?|variance|count|mittelwert|moyenne"
_OPENING = re.compile(rf'(?i)[\s,;|"]*(?:(?P<total>{_TOTAL})|{_OTHER}):?"?[\s,;|]')
_NAME = re.compile(rf"(?i)(?:{_TOTAL}|{_OTHER}):?")


def named_summaries(lines: list[str], layout: Layout, path: Path) -> dict[int, str]:
    """By line number, the rows that call themselves a summary, where that cannot be the name of a point or class."""
    found = {}
    for number, line in enumerate(lines[layout.first_line - 1 :], layout.first_line):
        if match := _OPENING.match(line):
            cells = list(filter(None, next(records([line], layout.delimiter, path))[1]))
            if _NAME.fullmatch(cells[0]):
                found[number] = cells[0], bool(match["total"]), len(cells)
    if not found:
        return {}
    uses = Counter(name for name, _, _ in found.values())
    last_point = max((n for n, line in enumerate(lines, 1) if n not in found and re.search(r"\d", line)), default=0)
    usual_width = np.median([sum(map(bool, row)) for row in layout.sample])
    return {
        number: name
        for number, (name, is_total, width) in found.items()
        if (uses[name] == 1 and (is_total or number > last_point)) or (is_total and width < usual_width)
    }


def ends_in_its_sum(values: Array) -> bool:
    """Whether the last row is the total of the others, to rounding, whatever it is called."""
    if len(values) < 8 or values.shape[1] < 3 or not values[-1].any():
        return False
    return bool((np.abs(values[:-1].sum(axis=0) - values[-1]) <= 1e-3 * np.abs(values[:-1]).sum(axis=0)).all())
