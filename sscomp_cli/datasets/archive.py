"""Finding, checking and fetching a data set that comes as one zip file or folder."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Generic, TypeVar

from sscomp_cli.datasets.download import download, is_url
from sscomp_cli.errors import MissingDataError
from sscomp_cli.system.folders import data_folder, data_folders, download_folder, is_offline, replacing

Content = TypeVar("Content")
_MAX_FILES = 5000


@dataclass(frozen=True)
class Archive(Generic[Content]):
    name: str  # for `sscomp data fetch`
    title: str
    stem: str  # of the zip file, and the name of the folder in it
    wanted: re.Pattern[str]  # the files' names; its first group is the subfolder that each belongs in
    max_file_bytes: int
    sources: tuple[str, ...]
    decode: Callable[[dict[str, bytes], str], Content]  # checks the files too, and is told where they came from

    def locate(self) -> Path | None:
        candidates = (root / name for root in data_folders() for name in (f"{self.stem}.zip", self.stem))
        return next((path for path in candidates if path.exists()), None)

    def read(self) -> Content:
        command = f"`sscomp data fetch {self.name}`"
        if not (path := self.locate()):
            raise MissingDataError(f"{self.title} is not on this machine. Run {command}, or {self._by_hand()}")
        try:
            return self.decode(self._files(path, str(path)), str(path))
        except MissingDataError as error:
            raise MissingDataError(f"{error}. Remove it, then run {command}.") from None

    def fetch(self, source: str | None = None) -> Path:
        """Make sure that the data is there and intact. ``source`` is a zip file, its URL, or a folder."""
        if not source and (path := self.locate()):
            self.read()
            return path
        failures = []
        for origin in [source] if source else [] if is_offline() else self.sources:
            try:
                files = self._files(
                    io.BytesIO(download(origin)) if is_url(origin) else Path(origin).expanduser(), origin
                )
                self.decode(files, origin)
            except MissingDataError as error:
                failures.append(str(error))
                continue
            target = download_folder() / f"{self.stem}.zip"
            with replacing(target) as temporary, zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as archive:
                for name in sorted(files):
                    archive.writestr(self.wanted.sub(rf"{self.stem}/\1/\g<0>", name), files[name])
            return target
        reasons = "".join(f"\n  - {failure}" for failure in failures or ["SSCOMP_OFFLINE is set"])
        raise MissingDataError(f"{self.title} could not be fetched:{reasons}\nInstead, {self._by_hand()}")

    def _by_hand(self) -> str:
        return (
            f"get {self.stem}.zip and put it, or the unpacked {self.stem} folder, in {data_folder()}. "
            f"`sscomp data fetch {self.name} --from PATH` checks a copy and does that for you."
        )

    def _files(self, source: Path | io.BytesIO, origin: str) -> dict[str, bytes]:
        if isinstance(source, Path) and source.is_dir():
            return {path.name: path.read_bytes() for path in source.rglob("*") if self.wanted.fullmatch(path.name)}
        try:
            with zipfile.ZipFile(source) as archive:
                entries = [e for e in archive.infolist() if self.wanted.fullmatch(PurePosixPath(e.filename).name)]
                in_folder = [entry for entry in entries if f"{self.stem}/" in entry.filename] or entries
                return {
                    PurePosixPath(entry.filename).name: archive.open(entry).read(self.max_file_bytes)
                    for entry in in_folder[:_MAX_FILES]
                }
        except FileNotFoundError:
            raise MissingDataError(f"{origin} does not exist") from None
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            raise MissingDataError(f"{origin} is truncated, damaged or not a zip file") from None
