"""Decoding users' text files."""

import codecs
from contextlib import suppress
from pathlib import Path

from sscomp_cli.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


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
