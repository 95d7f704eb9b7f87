"""Users' text: decoding its files, and showing it."""

import codecs
from contextlib import suppress
from pathlib import Path

import regex

from sscomp_cli.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROLS = regex.compile(r"[\p{Cc}\p{Cs}\p{Bidi_Control}]")
_RIGHT_TO_LEFT = regex.compile(r"[\p{bc=R}\p{bc=AL}]")


def decode(content: bytes, path: Path, encoding: str | None = None) -> tuple[str, bool]:
    """The text with Unix line ends, and whether its code page had to be guessed."""
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head, guessed = content[:4096], False
    if encoding is None and 4 * head.count(0) > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try utf-8, cp1252 or cp1251.") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{path} is not valid {encoding} ({error}). Save it again as UTF-8.") from None
        text, guessed = content.decode("latin-1"), True
        with suppress(UnicodeError):
            text = content.decode("cp1252")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text in UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), guessed


def shortened(text: str, length: int) -> str:
    """Cut between whole characters, such as an emoji of several parts, with an ellipsis."""
    if len(text) <= length:
        return text
    return "".join(regex.findall(r"\X", text[: length + 1])[:-1]) + "…"


def printable(name: str, length: int) -> str:
    """One short line, with nothing that steers a terminal or turns the text after it round. Joiners stay."""
    return shortened(_CONTROLS.sub("", " ".join(name.split())), length)


def isolated(name: str) -> str:
    """A right-to-left name would draw the numbers and brackets beside it into its own order."""
    return f"\u2068{name}\u2069" if _RIGHT_TO_LEFT.search(name) else name
