"""Writing a job's outputs, all or none, without losing an earlier file.

A file that the user did not name is replaced only if the same job wrote it, and nobody
has changed it since. Otherwise a copy is kept. The cache records who wrote what.
"""

import hashlib
import os
import shutil
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from sscomp_cli.system.console import say
from sscomp_cli.system.folders import cache_folder
from sscomp_cli.system.replacing import is_stream, replacing_all, write_text

# A file's bytes, or a function that writes the file at the path that it is given.
Content = bytes | Callable[[Path], None]


class _Record(NamedTuple):
    """What was last written to a file, and by which job. Both are digests."""

    content: str
    job: str


def job_name(*details: object, inputs: Iterable[Path] = ()) -> str:
    """What tells a job from others: these details, and its inputs as they are now."""
    versions = []
    for path in filter(Path.exists, inputs):
        status = path.stat()
        versions.append((path.resolve(), status.st_size, status.st_mtime_ns))
    return _digest(ascii((details, versions)).encode())


def text_content(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def write_all(
    contents: dict[Path, Content], unnamed: Collection[Path], job: str
) -> None:
    """``unnamed`` are those of the paths that the user did not choose."""
    copies = {}
    for path in unnamed:
        if _would_be_lost(path, contents[path], job):
            copies[path] = next_free(path.with_stem(f"{path.stem}-earlier"))

    with replacing_all([*copies.values(), *contents]) as temporaries:
        for path, copy in copies.items():
            shutil.copy2(path, temporaries[copy])
        for path, content in contents.items():
            if isinstance(content, bytes):
                temporaries[path].write_bytes(content)
            else:
                content(temporaries[path])

    for path, content in contents.items():
        if isinstance(content, bytes) and not is_stream(path):
            with suppress(OSError):
                write_text(_record_file(path), f"{_digest(content)} {job}")
    for path, copy in copies.items():
        say(f"The earlier {path} is kept as {copy}.")


def _would_be_lost(path: Path, new_content: Content, job: str) -> bool:
    if not path.is_file():
        return False
    content = path.read_bytes()
    is_this_jobs = _record_of(path) == _Record(_digest(content), job)
    return content != new_content and not is_this_jobs


def is_edited(path: Path) -> bool:
    """Whether the file is known to differ from what was last written there."""
    record = _record_of(path)
    if record is None or not path.is_file():
        return False
    return record.content != _digest(path.read_bytes())


def next_free(path: Path, first: int = 1) -> Path:
    """The path with a number after its stem, as in labels-2.csv."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(first))
    return next(free for free in numbered if not os.path.lexists(free))


def _record_of(path: Path) -> _Record | None:
    try:
        text = _record_file(path).read_text(errors="replace")
    except OSError:
        return None
    content, _, job = text.partition(" ")  # 0.4.0 recorded no job
    return _Record(content, job)


def _record_file(path: Path) -> Path:
    return cache_folder() / "outputs" / _digest(os.fsencode(path.resolve()))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
