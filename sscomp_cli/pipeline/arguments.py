"""The arguments that come from Python, made plain and checked before any work.

Click does this for the command line. The flags for reading are only made plain here,
since `FileOptions` states their types.

The rules take the sloppy values that a release took, such as 1 for True, since users'
scripts must keep working.
"""

import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sscomp_cli.system.arguments import Rule, or_none, plain, require, text, text_if_any

_SEED_LIMIT = 2**32
_EDITS_HINT = (
    "Give the edits with whole numbers, as in merge=[[3, 7]], split={5: 2} and "
    "names={3: 'Alarms'}."
)


def plain_flags(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags for reading, ready for `from_keywords`."""
    result = {}
    for name, value in flags.items():
        if name in ("ignore", "keep", "text"):
            result[name] = COLUMNS.checked(name, value)
        else:
            result[name] = plain(value)
    return result


def _whole(value: object) -> int:
    number = plain(value)
    require(isinstance(number, int) and not isinstance(number, bool))
    return int(number)


def _count(value: object) -> int:
    count = _whole(value)
    require(count >= 1)
    return count


def _cluster_count(value: object) -> int | str | tuple[int, int]:
    if isinstance(value, range):
        require(value and value.step == 1)
        value = (value.start, value.stop - 1)
    value = plain(value)
    if value == "auto":
        return "auto"
    if isinstance(value, tuple):
        fewest, most = value
        return _count(fewest), _count(most)
    return _count(value)


def _dimension(value: object) -> int:
    number = plain(value)
    if number == math.inf:  # PCA keeps no more dimensions than there are
        return sys.maxsize
    require(number >= 1 and number == int(number))
    return int(number)


def _share(value: object) -> float | None:
    share = plain(value)
    if not share:
        return None
    require(0 <= share < 1)
    return share


def _share_or_switch(value: object) -> float | None:
    try:
        return _share(value)
    except (TypeError, ValueError):
        return bool(value)


def _seed(value: object) -> Any:
    seed = plain(value)
    if seed is not None and not isinstance(seed, np.random.RandomState):
        require(isinstance(seed, int) and 0 <= seed < _SEED_LIMIT)
    return seed


def _any_seed(value: object) -> Any:
    seed = plain(value)
    if not isinstance(seed, np.random.RandomState):
        np.random.default_rng(seed)  # which refuses what it cannot be seeded with
    return seed


def _settings(value: Any) -> dict[str, Any]:
    """The values are left as they are, since a user's method may take anything."""
    if not isinstance(value, Iterable) and not value:
        return {}
    return {text(name): setting for name, setting in dict(value).items()}


def _column(value: object) -> str | int:
    column = plain(value)
    if isinstance(column, str):
        return column
    return _whole(column)


def _columns(value: object) -> str | int | tuple[str | int, ...]:
    columns = plain(value)
    if isinstance(columns, tuple):
        return tuple(map(_heading, columns))
    if not columns and not isinstance(columns, str | int):
        return ()
    return _column(columns)


def _heading(heading: object) -> str | int:
    """A DataFrame's headings may be of any type, and the reader knows them as text."""
    require(heading is not None and not isinstance(heading, list | dict | set))
    if isinstance(heading, int) and not isinstance(heading, bool):
        return heading
    return str(heading)


def _clusters(value: Any) -> Any:
    """A file or a column, or else an array. An index or a mask is kept."""
    if isinstance(value, pd.Series | np.ma.MaskedArray):
        return value
    if isinstance(value, Iterator):
        value = list(value)
    labels = np.asarray(value)
    if labels.ndim > 0:
        return labels
    return _column(value)


def _source(value: object) -> str | pd.DataFrame:
    if isinstance(value, pd.DataFrame):
        return value
    require(isinstance(value, str | os.PathLike))
    return text(value)


def _merges(value: Any) -> list[list[int]]:
    if value is None:
        return []
    return [list(map(_whole, group)) for group in value]


def _splits(value: object) -> list[tuple[int, int]]:
    return [(_whole(number), _whole(n_parts)) for number, n_parts in _pairs(value)]


def _names(value: object) -> list[tuple[int, str]]:
    return [(_whole(number), text(name)) for number, name in _pairs(value)]


def _pairs(value: Any) -> Iterable[tuple[object, object]]:
    """Of a mapping or a Series; or pairs as they are, in which a key may come twice."""
    if value is None:
        return []
    if hasattr(value, "items"):
        return value.items()
    return value


SOURCE = Rule(_source, "a path or a DataFrame", "Try pandas.DataFrame(X).")
PATH = Rule(text, "the name of a file")
OPTIONAL_PATH = Rule(or_none(text), "the name of a file")
SWITCH = Rule(bool, "True or False")
METHOD = Rule(text_if_any, "a method's name, such as 'auto' or 'mine.py:tsc'")
SETTINGS = Rule(_settings, "a mapping of names to values, such as {'k_max': 5}")
CLUSTER_COUNT = Rule(
    or_none(_cluster_count),
    "a whole number of at least 1, 'auto', or the fewest and the most, as in (3, 8)",
)
DIMENSION = Rule(or_none(_dimension), "a whole number of at least 1")
SHARE = Rule(_share, "a share from 0 to below 1, such as 0.05")
SHARE_OR_SWITCH = Rule(_share_or_switch, "a share such as 0.05, or True or False")
SEED = Rule(_seed, "a whole number from 0 to 2**32 - 1")
ANY_SEED = Rule(_any_seed, "a whole number of at least 0")
COLUMN = Rule(or_none(_column), "a column's name or number")
COLUMN_OR_FILE = Rule(or_none(_column), "a column's name or number, or a path")
COLUMNS = Rule(_columns, "a column's name or number, or a list of those")
CLUSTERS = Rule(
    or_none(_clusters), "a column's name or number, a path, or a label for each item"
)
MERGES = Rule(_merges, "lists of clusters' numbers", _EDITS_HINT)
SPLITS = Rule(_splits, "a mapping of clusters to numbers of parts", _EDITS_HINT)
NAMES = Rule(_names, "a mapping of clusters' numbers to names", _EDITS_HINT)
