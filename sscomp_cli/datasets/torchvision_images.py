"""Small image sets through torchvision, which needs the `torch` extra."""

import sys
from contextlib import redirect_stdout
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from sscomp_cli.arrays import Array
from sscomp_cli.datasets.download import is_offline
from sscomp_cli.datasets.images import ImageCollection
from sscomp_cli.errors import MissingDataError
from sscomp_cli.extras import import_extra
from sscomp_cli.folders import data_folder, data_folders, download_folder


class Torchvision(ImageCollection):
    name: str = "torchvision"
    source: Literal["MNIST", "FashionMNIST", "KMNIST", "USPS"]

    @model_validator(mode="after")
    def _is_installed(self) -> Self:
        import_extra("torchvision", "torch")
        return self

    def _dimension(self) -> int:
        return self._content[0][0].size if self.features == "pixels" else super()._dimension()

    def _load_part(self, part: str) -> tuple[Array, Array]:
        loader = getattr(import_extra("torchvision.datasets", "torch"), self.source)
        attempts = [(root, False) for root in data_folders()] + [(download_folder(), True)] * (not is_offline())
        reason = ""
        for root, download in attempts:
            try:
                with redirect_stdout(sys.stderr):
                    images = loader(str(root), train=part == "train", download=download)
                return np.asarray(images.data), np.asarray(images.targets)
            except (RuntimeError, OSError, EOFError, ValueError) as error:
                reason = " ".join(str(error).split())
        raise MissingDataError(
            f"torchvision could not load {self.source} ({reason}). On a machine with a network, run "
            f"torchvision.datasets.{self.source}(folder, train={part == 'train'}, download=True), and copy the "
            f"folder's content to {data_folder()}."
        )
