"""JSON and JSON Lines: a record or a list for each point, or an object of columns."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sscomp_cli.errors import InputError
from sscomp_cli.readers.tables import column_roles as roles
from sscomp_cli.readers.tables.table import Table
from sscomp_cli.readers.tables.typed import Column, typed_table

_OPENING = re.compile(r'\s*(\{\s*"|\[\s*[\[{])')


def is_json(path: Path, lines: list[str]) -> bool:
    suffixes = {suffix.lower() for suffix in path.suffixes[-2:]}
    is_opened = _OPENING.match(" ".join(line[:100] for line in lines[:5]))
    return bool(suffixes & {".json", ".jsonl", ".ndjson"} or (is_opened and not suffixes & {".csv", ".tsv"}))


def json_table(path: Path, lines: list[str]) -> Table:
    content = _parsed(path, lines)
    return typed_table(path, _of_object(content, path) if isinstance(content, dict) else _of_rows(content))


def _parsed(path: Path, lines: list[str]) -> list[Any] | dict[str, Any]:
    text, decoder, values, place = "\n".join(lines), json.JSONDecoder(), [], 0
    try:
        while start := re.compile(r"\S").search(text, place):
            value, place = decoder.raw_decode(text, start.start())
            values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno} is not valid JSON ({error.msg}). Correct it.") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path} cannot be read as JSON ({error}). Save a flat record for each point.") from None
    return values[0] if len(values) == 1 and isinstance(values[0], list | dict) else values


def _of_rows(rows: list[Any]) -> list[Column]:
    records = [dict(_flat(row)) if isinstance(row, dict) else {"": row} for row in rows]
    names = dict.fromkeys(name for record in records for name in record)
    return [Column(name, [record.get(name) for record in records]) for name in names]


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        yield from _flat(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]


def _of_object(content: dict[str, Any], path: Path) -> list[Column]:
    """The layouts of pandas, of a web service that wraps its records, and of plain dictionaries."""
    lists = {name: value for name, value in content.items() if isinstance(value, list)}
    if {"columns", "data"} <= lists.keys() and {len(row) for row in lists["data"]} == {len(lists["columns"])}:
        columns = zip(lists["columns"], zip(*lists["data"], strict=True), strict=True)
        index = [Column("", lists["index"], roles.INDEX)] if "index" in lists else []
        return index + [Column(str(name), list(values)) for name, values in columns]
    wrapped = [rows for rows in lists.values() if rows and all(isinstance(row, dict) for row in rows)]
    if len(wrapped) == 1:
        return _of_rows(wrapped[0])
    if content and all(isinstance(value, dict) for value in content.values()):
        inner = list(dict.fromkeys(key for value in content.values() for key in value))
        if _are_rows(content, inner):
            return [Column("", list(content), roles.INDEX), *_of_rows(list(content.values()))]
        by_column = [Column(name, [value.get(key) for key in inner]) for name, value in content.items()]
        return [Column("", inner, roles.INDEX), *by_column]
    if len({len(value) for value in lists.values()}) != 1:
        raise InputError(f"{path} is a JSON object whose lists differ in length. Save a record for each point.")
    is_flat = all(type(item) in (int, float) for value in lists.values() for item in value)
    if is_flat and len(lists) == len(content):
        raise InputError(
            f"{path} maps names to lists of numbers, which could be points or columns. Save a record for each point, "
            'as in {"id": "a", "embedding": [0.1, 0.2]}.'
        )
    return [Column(name, values) for name, values in lists.items()]


def _are_rows(content: dict[str, dict[str, Any]], inner: list[str]) -> bool:
    """Whether the outer keys name points. A column has one type, and pandas numbers its rows."""
    if any(len({isinstance(cell, str) for cell in v.values() if cell is not None}) > 1 for v in content.values()):
        return True
    return all(map(str.isdecimal, content)) and (not all(map(str.isdecimal, inner)) or len(content) > len(inner))
