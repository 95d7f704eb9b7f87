"""Checking the keys of a config, with errors that say where a bad one is."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from sscomp_cli.errors import InputError, suggest

Schema = TypeVar("Schema", bound=BaseModel)


@contextmanager
def located(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{where} {error}") from None


def validated(schema: type[Schema], content: Any, where: str, folder: Path, **context: Any) -> Schema:
    if not isinstance(content, dict):
        raise InputError("a config is a mapping with at least the keys `dataset` and `methods`.")
    try:
        return schema.model_validate(content, context={"folder": folder, **context})
    except ValidationError as failure:
        error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")  # a typo explains the rest
    name, *deeper = error["loc"] or [""]
    key = f"{where}.{name}".strip(".") + "".join(f"[{part}]" for part in deeper if isinstance(part, int))
    problem = {
        "extra_forbidden": f"unknown key. {suggest(name, schema.model_fields)}",
        "missing": "this key is required.",
        "value_error": f"{error['msg'].removeprefix('Value error, ')}",
        "string_type": f"expected text, not {error['input']!r:.60}. Put it in quotes.",
        "string_pattern_mismatch": "expected one line of text, without spaces at its ends.",
        "list_type": f"expected a list such as [a, b], not {error['input']!r:.60}.",
    }.get(error["type"], f"{error['msg'].replace('Input', 'the value')}, not {error['input']!r:.60}.")
    raise InputError(f"{key}: {problem}")
