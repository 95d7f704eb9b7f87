"""Finding, checking and fetching a data set's files.

Nothing is stored before its content has been checked.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sscomp_cli.datasets.download import download, is_url
from sscomp_cli.errors import MissingDataError
from sscomp_cli.system.console import say
from sscomp_cli.system.folders import (
    data_folder,
    data_folders,
    download_folder,
    is_offline,
)
from sscomp_cli.system.replacing import replacing


def verified(content: bytes, sha256: str, origin: str) -> bytes:
    if hashlib.sha256(content).hexdigest() != sha256:
        raise MissingDataError(
            f"{origin} has the wrong checksum: it is truncated, damaged or another file"
        )
    return content


@dataclass
class Fetchable:
    """A data set whose files are stored as they come.

    For any other, override `spellings`, `obtain` and `packed`.

    Attributes
    ----------
    name
        The name that `sscomp data fetch` takes.
    terms
        The credit and the terms of use, which are shown before a download.
    files
        The files' places in the data folder.
    sources
        Where to get the files. The sources are tried in turn.
    decode
        ``decode(file, content, origin)`` checks a file's content, and gives what
        `read` returns.
    is_automatic
        Whether a run may fetch the set without being asked to.
    """

    name: str
    terms: str
    files: Sequence[str]
    sources: Sequence[str]
    decode: Callable[[str, Any, str], Any]
    is_automatic: bool = True

    def spellings(self, file: str) -> list[str]:
        """The names under which a copy of the file may be found."""
        return [file]

    def obtain(self, files: Sequence[str], origin: str) -> Iterator[Any]:
        """The content of each file, from a URL, a file or a folder."""
        for file in files:
            if is_url(origin):
                yield download(origin)
            else:
                yield self._local_copy(file, origin).read_bytes()

    def packed(self, content: Any) -> bytes:
        """The bytes to store for a content that `obtain` gave."""
        return content

    def locate(self) -> Path | None:
        """The set's file, or the folder of its files. None if any is missing."""
        paths = [path for file in self.files if (path := self._stored(file))]
        if len(paths) < len(self.files):
            return None
        if len(paths) == 1:
            return paths[0]
        return paths[0].parent

    def read(self, file: str | None = None) -> Any:
        """The decoded content of a file, by default of the first."""
        file = file or self.files[0]
        if not self._stored(file):
            if not self.is_automatic:
                raise MissingDataError(
                    f"{self.name} is not on this machine. "
                    f"Run `sscomp data fetch {self.name}`. {self._by_hand()}"
                )
            say(f"Fetching {self.name}. {self.terms}")
            self._install(source=None)

        origin = str(self._stored(file))
        try:
            content = next(self.obtain([file], origin))
            return self.decode(file, content, origin)
        except MissingDataError as error:
            raise MissingDataError(
                f"{error}. Delete it, then run `sscomp data fetch {self.name}`."
            ) from None

    def fetch(self, source: str | None = None) -> Path | None:
        """Make sure that the files are there and intact.

        ``source`` takes the place of the usual sources.
        """
        if source or not self.locate():
            self._install(source)
        for file in self.files:
            self.read(file)
        return self.locate()

    def _local_copy(self, file: str, origin: str) -> Path:
        """``origin`` is the file itself, or a folder at some level above it."""
        path = Path(origin).expanduser()
        candidates = [path]
        for spelling in self.spellings(file):
            place = Path(spelling)
            candidates.append(path / place.name)
            candidates.append(path / place.parent.name / place.name)
            candidates.append(path / place)

        for candidate in candidates:
            if candidate.is_file():
                return candidate
        raise MissingDataError(
            f"{origin} does not exist, or does not hold {Path(file).name}"
        )

    def _stored(self, file: str) -> Path | None:
        for folder in data_folders():
            for spelling in self.spellings(file):
                if (folder / spelling).exists():
                    return folder / spelling
        return None

    def _is_intact(self, file: str) -> bool:
        if not self._stored(file):
            return False
        try:
            self.read(file)
        except MissingDataError:
            return False
        return True

    def _install(self, source: str | None) -> None:
        failures = []
        for origin in self._origins(source):
            try:
                self._install_from(origin)
                return
            except MissingDataError as error:
                failures.append(str(error))

        if not failures:  # there was no origin to try
            failures = ["SSCOMP_OFFLINE is set"]
        reasons = "".join(f"\n  - {failure}" for failure in failures)
        raise MissingDataError(
            f"{self.name} could not be fetched:{reasons}\n"
            f"Try again later. {self._by_hand()}"
        )

    def _origins(self, source: str | None) -> Sequence[str]:
        if source:
            return [source]
        if is_offline():
            return []
        return self.sources

    def _install_from(self, origin: str) -> None:
        """Each file is kept as it arrives, so the next origin is asked for the rest."""
        wanted = [file for file in self.files if not self._is_intact(file)]
        if not wanted:  # the user gave a source for a set that is already whole
            wanted = list(self.files)
        for file, content in zip(wanted, self.obtain(wanted, origin), strict=True):
            self.decode(file, content, origin)
            with replacing(download_folder() / file) as temporary:
                temporary.write_bytes(self.packed(content))

    def _by_hand(self) -> str:
        return (
            f"Or get a copy, from {self.sources[0]} or elsewhere. "
            f"`sscomp data fetch {self.name} --from FOLDER` checks it, and puts "
            f"{', '.join(self.files)} in {data_folder()}."
        )
