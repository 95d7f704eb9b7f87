"""The data sets that a config can name."""

from typing import Any

from sscomp_cli.datasets import hopkins_files, mnist_files, yaleb_files
from sscomp_cli.datasets.base import Dataset
from sscomp_cli.datasets.catalogue import CATALOGUE, Catalogued
from sscomp_cli.datasets.files import Files
from sscomp_cli.datasets.hopkins import Hopkins
from sscomp_cli.datasets.mnist import Mnist
from sscomp_cli.datasets.own import OwnFile
from sscomp_cli.datasets.synthetic import Synthetic
from sscomp_cli.datasets.torchvision_images import Torchvision
from sscomp_cli.datasets.yaleb import YaleB

DATASETS: dict[str, type[Dataset]] = {
    "synthetic": Synthetic,
    "mnist": Mnist,
    "yaleb": YaleB,
    "hopkins": Hopkins,
    "file": OwnFile,
    "files": Files,
    "torchvision": Torchvision,
    **dict.fromkeys(CATALOGUE, Catalogued),
}

# Each has TERMS, locate() and fetch(source), for `sscomp data`.
DOWNLOADS: dict[str, Any] = {"mnist": mnist_files, "yaleb": yaleb_files, "hopkins": hopkins_files, **CATALOGUE}
