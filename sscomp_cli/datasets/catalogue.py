"""The data sets that are a line of catalogue.csv: a pinned file, or one that comes with scikit-learn."""

import csv
import hashlib
import io
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import numpy as np

from sscomp_cli.datasets.base import Collection
from sscomp_cli.datasets.download import download, is_url
from sscomp_cli.errors import MissingDataError
from sscomp_cli.numerics.arrays import Array, dense
from sscomp_cli.system.console import say
from sscomp_cli.system.folders import data_folder, data_folders, download_folder, is_offline, replacing


@dataclass(frozen=True)
class Listing:
    """A line of the catalogue. Its shape is listed so that a config can be checked without the data."""

    name: str
    what: str
    credit: str
    terms: str
    dimension: str
    class_sizes: str  # 3x50 stands for 50 50 50
    file: str  # in the data folder; none if scikit-learn has the set
    address: str
    sha256: str
    points: str  # the variables, if several are to be joined with spaces between them
    labels: str
    layout: str  # whether the points are rows or columns
    divisor: str  # which brings pixels to between 0 and 1

    @property
    def TERMS(self) -> str:
        return f"{self.what}. Credit: {self.credit}. {self.terms}."

    def locate(self) -> Path | None:
        if not self.file:
            return Path("scikit-learn")
        return next((root / self.file for root in data_folders() if (root / self.file).is_file()), None)

    def fetch(self, source: str | None = None) -> Path:
        """Make sure that the file is there and intact. ``source`` is a copy of it, its folder, or a URL."""
        path = self.locate()
        if path and not self.file:
            return path
        if path and not source:
            self._check(path.read_bytes(), str(path), f"Delete it, then run `sscomp data fetch {self.name}`.")
            return path
        advice = f"Or get {self.file} from {self.address}, and put it in {data_folder()}."
        try:
            content = self._content(source)
        except MissingDataError as error:
            raise MissingDataError(f"{self.name} could not be fetched: {error}. Try again later. {advice}") from None
        self._check(content, source or self.address, f"Nothing was kept. Try again later. {advice}")
        target = download_folder() / self.file
        with replacing(target) as temporary:
            temporary.write_bytes(content)
        return target

    def read(self) -> tuple[Array, Array]:
        if not self.file:
            from sklearn import datasets

            return getattr(datasets, f"load_{self.name}")(return_X_y=True)
        from scipy.io import loadmat

        if not self.locate():
            say(f"{self.name}: {self.TERMS}")
        variables = loadmat(io.BytesIO(self.fetch().read_bytes()))
        parts = [dense(variables[name]) for name in self.points.split()]
        points = np.vstack(parts) if self.layout == "rows" else np.hstack(parts).T
        labels = np.concatenate([variables[name].ravel() for name in self.labels.split()])
        return np.ascontiguousarray(points / float(self.divisor)), labels

    def _content(self, source: str | None) -> bytes:
        if source is None and is_offline():
            raise MissingDataError("SSCOMP_OFFLINE is set")
        if source is None or is_url(source):
            return download(source or self.address)
        path = Path(source).expanduser()
        path = path / self.file if path.is_dir() else path
        if not path.is_file():
            raise MissingDataError(f"{path} does not exist")
        return path.read_bytes()

    def _check(self, content: bytes, origin: str, advice: str) -> None:
        if hashlib.sha256(content).hexdigest() != self.sha256:
            raise MissingDataError(f"{origin} has the wrong checksum, so it is damaged or is not {self.name}. {advice}")


def _listings() -> dict[str, Listing]:
    lines = (resources.files("sscomp_cli.datasets") / "catalogue.csv").read_text(encoding="utf-8").splitlines()
    return {row["name"]: Listing(**row) for row in csv.DictReader(lines)}


CATALOGUE = _listings()


class Catalogued(Collection):
    def is_at_hand(self) -> bool:
        return CATALOGUE[self.name].locate() is not None

    def class_sizes(self) -> Array:
        runs = (run.rpartition("x") for run in CATALOGUE[self.name].class_sizes.split())
        return np.concatenate([np.full(int(count or 1), int(size)) for count, _, size in runs])

    def dimension(self) -> int:
        return int(CATALOGUE[self.name].dimension)

    def load(self) -> tuple[Array, Array]:
        return CATALOGUE[self.name].read()
