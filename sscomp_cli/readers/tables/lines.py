"""A text file or a sheet as lines, so that sheets get the same reading as CSV."""

import csv
import gzip
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sscomp_cli.errors import InputError
from sscomp_cli.readers.limits import MAX_TEXT_BYTES, check_expansion
from sscomp_cli.readers.options import ReadOptions
from sscomp_cli.readers.tables.numbers import is_numeric
from sscomp_cli.readers.tables.sheets import SHEET_SUFFIXES, sheet_lines
from sscomp_cli.system.text import decode

TITLE_LINES = 20  # a header is looked for within so many lines
_SAMPLE_LINES = 1000
_GZIP_SIGNATURE = b"\x1f\x8b"
_MOST_SHRINKAGE = 500  # gzip shrinks real tables far less
_HARMLESS_BYTES = 10**8  # any gzip file may expand to this size


class Lines(NamedTuple):
    text: list[str]
    notes: list[str]
    delimiter: str | None = None  # if it is known
    fractions: frozenset[int] = frozenset()  # a sheet's columns shown as percentages


def read_lines(path: Path, options: ReadOptions) -> Lines:
    if path.suffix.lower() in SHEET_SUFFIXES:
        sheet = sheet_lines(path, options.sheet)
        return Lines(sheet.text, sheet.notes, "\t", sheet.fractions)

    lines, is_guessed = _text_lines(path, options.encoding)
    if options.text is None:
        _remove_title_quote(lines)
    notes = []
    if is_guessed:
        notes.append(
            "It is not UTF-8, so its text was read as Windows-1252 (see --encoding)."
        )
    return Lines(lines, notes)


def _remove_title_quote(lines: list[str]) -> None:
    """A quotation mark left open above the data would swallow all of the data."""
    sample = lines[:_SAMPLE_LINES]
    unpaired = [place for place, line in enumerate(sample) if line.count('"') % 2]
    if len(unpaired) != 1 or unpaired[0] >= TITLE_LINES:
        return
    place = unpaired[0]
    with suppress(csv.Error):
        if not any(map(_may_be_data, lines[: place + 1])):
            lines[place] = lines[place].replace('"', "")


def _may_be_data(line: str) -> bool:
    """Whether any of the usual delimiters leaves two numbers in the line."""
    for mark in ",;\t":
        cells = next(csv.reader([line], delimiter=mark), [])
        if sum(map(is_numeric, cells)) >= 2:
            return True
    return False


def _text_lines(path: Path, encoding: str | None) -> tuple[list[str], bool]:
    """The lines of a text file, gzipped or not, and whether its encoding is a guess."""
    size = path.stat().st_size
    check_expansion(size, path, MAX_TEXT_BYTES)
    content = path.read_bytes()
    if content.startswith(_GZIP_SIGNATURE):
        content = _unzipped(path, size)
    text, is_guessed = decode(content, path, encoding)
    return text.split("\n"), is_guessed


def _unzipped(path: Path, size: int) -> bytes:
    believable = max(_HARMLESS_BYTES, _MOST_SHRINKAGE * size)
    limit = min(MAX_TEXT_BYTES, believable)
    try:
        with gzip.open(path) as file:
            content = file.read(limit + 1)
    except (EOFError, OSError, zlib.error):
        raise InputError(
            f"{path} is a truncated or damaged gzip file. Copy or compress it again."
        ) from None
    check_expansion(len(content), path, limit)
    return content
