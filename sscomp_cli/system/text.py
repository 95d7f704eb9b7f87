"""Users' text: decoding its files, and showing it."""

import codecs
from collections.abc import Iterable, Sequence
from pathlib import Path

import regex

from sscomp_cli.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROLS = regex.compile(r"[\p{Cc}\p{Cs}\p{Bidi_Control}]")
_RIGHT_TO_LEFT = regex.compile(r"[\p{bc=R}\p{bc=AL}]")
_WHOLE_CHARACTER = regex.compile(r"\X")
_BYTE_ORDER_MARK = "\ufeff"
_MOST_LISTED = 30  # numbers in a message
_DOS_END_OF_FILE = "\x1a"
_START_ISOLATE = "\u2068"
_END_ISOLATE = "\u2069"


def decode(content: bytes, path: Path, encoding: str | None = None) -> tuple[str, bool]:
    """The text with Unix line ends, and whether its code page had to be guessed."""
    encoding = encoding or _evident_encoding(content)
    is_guessed = False
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"There is no encoding {encoding!r}. Try utf-8, cp1252 or cp1251."
        ) from None
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"{path} is not valid {encoding} ({error}). Save it again as UTF-8."
            ) from None
        text = _as_western_text(content)
        is_guessed = True
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text in UTF-8.")

    text = text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
    return text.replace("\r\n", "\n").replace("\r", "\n"), is_guessed


def _evident_encoding(content: bytes) -> str | None:
    """The encoding that a byte order mark shows, or the many zero bytes of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head.count(0) <= len(head) / 4:
        return None
    if head[1::2].count(0) > head[::2].count(0):
        return "utf-16-le"
    return "utf-16-be"


def _as_western_text(content: bytes) -> str:
    """Windows's code page leaves a few bytes undefined, and Latin-1 takes any."""
    try:
        return content.decode("cp1252")
    except UnicodeError:
        return content.decode("latin-1")


def shortened(text: str, length: int) -> str:
    """The text, cut short with an ellipsis if it is too long.

    The cut never falls within a character of several parts, such as an emoji.
    """
    if len(text) <= length:
        return text
    characters = _WHOLE_CHARACTER.findall(text[: length + 1])
    return "".join(characters[:-1]) + "…"


def printable(name: str, length: int) -> str:
    """The name as one short line that is safe to print.

    Characters that steer a terminal, or reverse the text after them, are dropped.
    Joiners stay.
    """
    one_line = " ".join(name.split())
    return shortened(_CONTROLS.sub("", one_line), length)


def isolated(name: str) -> str:
    """Keep a right-to-left name from reordering the numbers and brackets beside it."""
    if _RIGHT_TO_LEFT.search(name):
        return f"{_START_ISOLATE}{name}{_END_ISOLATE}"
    return name


def listed_numbers(numbers: Iterable[int]) -> str:
    """In ascending order, and only as many as a message has room for."""
    ascending = sorted(numbers)
    listed = ", ".join(map(str, ascending[:_MOST_LISTED]))
    if len(ascending) > _MOST_LISTED:
        listed += " and more"
    return listed


def listed_names(names: Sequence[str], most: int = 5) -> str:
    """The first few, in quotation marks, and how many more there are."""
    listed = ", ".join(repr(name[:60]) for name in names[:most])
    if len(names) > most:
        listed += f" and {len(names) - most:,} more"
    return listed
