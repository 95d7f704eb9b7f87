"""MNIST's handwritten digits."""

import numpy as np

from sscomp_cli.datasets.images import SplitImages
from sscomp_cli.datasets.mnist_files import MNIST
from sscomp_cli.numerics.arrays import Array

_PER_DIGIT = {  # known ahead, so that a config can be checked without the data
    "train": (5923, 6742, 5958, 6131, 5842, 5421, 5918, 6265, 5851, 5949),
    "test": (980, 1135, 1032, 1010, 982, 892, 958, 1028, 974, 1009),
}


class Mnist(SplitImages):
    name: str = "mnist"

    def class_sizes(self) -> Array:
        return np.sum([_PER_DIGIT[part] for part in self.splits()], axis=0)

    def load_part(self, part: str) -> tuple[Array, Array]:
        prefix = "train" if part == "train" else "t10k"
        images = np.frombuffer(MNIST.read(f"MNIST/raw/{prefix}-images-idx3-ubyte.gz"), np.uint8, offset=16)
        labels = np.frombuffer(MNIST.read(f"MNIST/raw/{prefix}-labels-idx1-ubyte.gz"), np.uint8, offset=8)
        return images.reshape(-1, 28, 28), labels
