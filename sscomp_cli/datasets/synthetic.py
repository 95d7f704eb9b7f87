"""Random unions of subspaces."""

from typing import Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt, model_validator

from sscomp_cli.datasets.base import Dataset, Shape
from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array, unit_rows


class Synthetic(Dataset):
    """Uniformly random subspaces, with equally many points uniform on the unit sphere of each."""

    name: str = "synthetic"
    n_subspaces: PositiveInt = 5
    subspace_dim: PositiveInt = 6
    ambient_dim: PositiveInt = 9
    noise: NonNegativeFloat = 0.0  # the root-mean-square length of the Gaussian noise on a point

    @model_validator(mode="after")
    def _subspaces_fit(self) -> Self:
        if self.subspace_dim > self.ambient_dim:
            raise ValueError(f"subspace_dim ({self.subspace_dim}) cannot exceed ambient_dim ({self.ambient_dim})")
        return self

    def shape(self, size: int) -> Shape:
        if size % self.n_subspaces or size < 2 * self.n_subspaces:
            raise InputError(
                f"Each of the {self.n_subspaces} subspaces gets equally many points, and at least 2, so a size "
                f"must be a multiple of {self.n_subspaces} from {2 * self.n_subspaces} up, not {size}."
            )
        return Shape(size, self.ambient_dim, self.n_subspaces)

    def checksum(self) -> str:
        return "generated"

    def draw(self, size: int, rng: np.random.Generator, trial: int = 0) -> tuple[Array, Array]:
        count, groups = size // self.n_subspaces, []
        for _ in range(self.n_subspaces):
            basis = np.linalg.qr(rng.normal(size=(self.ambient_dim, self.subspace_dim)))[0]
            groups.append(unit_rows(rng.normal(size=(count, self.subspace_dim))) @ basis.T)
        points = np.concatenate(groups)
        if self.noise:
            points += rng.normal(scale=self.noise / np.sqrt(self.ambient_dim), size=points.shape)
        return points, np.repeat(np.arange(self.n_subspaces), count)
