"""A grid stands for every combination of its values, and a list of grids for those of each."""

import itertools
import json
import math
from typing import Any

from sscomp_cli.errors import InputError

MOST_SETTINGS = 1000
Setting = dict[str, Any]


def settings_of(grid: Any, where: str) -> list[Setting]:
    """One empty setting if there is no grid. ``dataset: {key: …}`` in it is the same as ``dataset.key: …``."""
    if grid is None:
        return [{}]
    parts = [_axes(part, where) for part in (grid if isinstance(grid, list) and grid else [grid])]
    check_count(sum(math.prod(map(len, axes.values())) for axes in parts), where)
    settings = (dict(zip(axes, values, strict=True)) for axes in parts for values in itertools.product(*axes.values()))
    return list({described(setting): setting for setting in settings}.values())


def _axes(grid: Any, where: str) -> dict[str, list[Any]]:
    if not isinstance(grid, dict) or not grid:
        raise InputError(f"{where}: expected keys with lists of values, as in {{q: [3, 5, 8]}}, not {grid!r:.60}.")
    axes: dict[str, list[Any]] = {}
    for key, values in grid.items():
        if key == "dataset" and isinstance(values, dict):
            axes |= {f"dataset.{name}": inner for name, inner in _axes(values, f"{where}.dataset").items()}
        elif isinstance(values, list) and values:
            axes[str(key)] = values
        else:
            raise InputError(f"{where}.{key}: expected a list of values, such as [3, 5, 8], not {values!r:.60}.")
    return axes


def check_count(count: int, where: str) -> None:
    if count > MOST_SETTINGS:
        raise InputError(
            f"{where}: this makes {count:,} settings, each to be run for every size and trial. The limit is "
            f"{MOST_SETTINGS:,}: use fewer values, or a list of smaller grids."
        )


def spelt(value: Any) -> str:
    return " ".join(value.split()) if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def described(setting: Setting) -> str:
    return " ".join(f"{key}={spelt(value)}" for key, value in setting.items())


def label_of(family: str, setting: str) -> str:
    return f"{family} {setting}" if setting else family
