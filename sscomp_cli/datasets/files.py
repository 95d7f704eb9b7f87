"""Many labelled files, and sets of the catalogue, as the data of one experiment."""

import glob
import os
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from sscomp_cli.datasets.base import Collection, Dataset
from sscomp_cli.datasets.catalogue import CATALOGUE, Catalogued
from sscomp_cli.datasets.mnist import Mnist
from sscomp_cli.datasets.own import OwnFile, UsersFiles
from sscomp_cli.datasets.yaleb import YaleBPoints
from sscomp_cli.errors import InputError, suggest
from sscomp_cli.features.image_features import SIDES
from sscomp_cli.metrics import class_codes
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.system.console import say
from sscomp_cli.system.folders import data_folder
from sscomp_cli.system.validation import validated

_NOT_DATA = (".md", ".rst", ".yaml", ".yml", ".py")
_NAMED: dict[str, type[Collection]] = {"mnist": Mnist, "yaleb": YaleBPoints, **dict.fromkeys(CATALOGUE, Catalogued)}


class _Member(OwnFile):
    """It reads its points anew for each draw, so any number of sets fits in memory."""

    @cached_property
    def content(self) -> tuple[Array, Array]:
        """Of the points, only their dimension is kept."""
        points, labels = self.load()
        return np.empty((0, points.shape[1])), class_codes(labels)

    def points_of(self, chosen: Array) -> Array:
        earlier = self.checksum()
        points, _ = self.load(quietly=True)
        if self.checksum() != earlier:
            raise InputError(f"{self.path} changed during the run. Run again, with --fresh if that was meant.")
        return points[chosen]


class Files(UsersFiles):
    """``path`` is a set's name, a file, a folder, a pattern, or a list of them.

    A file or folder beside the config comes first, then the catalogue, and then the data folder.
    """

    name: str = "files"
    path: str | Annotated[list[str], Field(min_length=1)]
    per_set: dict[str, dict[str, Any]] = Field({})  # the keys that differ for a set that is given by name

    def sets(self) -> dict[str, Dataset]:
        return self._survey[0]

    def unreadable(self) -> dict[str, str]:
        return self._survey[1]

    def settings(self) -> dict[str, Any]:
        # Each set has a checksum of its own, so the files may move, and more may join them.
        return {name: value for name, value in super().settings().items() if name != "path"}

    @cached_property
    def _survey(self) -> tuple[dict[str, Dataset], dict[str, str]]:
        patterns = [self.path] if isinstance(self.path, str) else self.path
        names = [name for name in patterns if name in _NAMED and not (self.folder / name).exists()]
        for name in self.per_set.keys() - names:
            raise InputError(
                f"per_set: {name!r} is not one of the sets that `path` gives by name. {suggest(name, names)}"
            )
        sets: dict[str, Dataset] = {name: self._named(name) for name in names}
        unreadable, shared = {}, self.model_dump(exclude={"per_set"})
        if self.model and (self.folder / self.model).is_dir():  # each file is read from its own folder
            shared["model"] = os.path.abspath(self.folder / self.model)
        for name, path in self._paths([pattern for pattern in patterns if pattern not in names], names).items():
            context = {"folder": path.parent, "device": self.device}
            member = _Member.model_validate(shared | {"path": path.name}, context=context)
            try:
                member.checksum()
                sets[name] = member
            except (InputError, OSError) as error:
                unreadable[name] = str(error).replace(f"{path.parent}{os.sep}", "")
                say(f"Left out {name}: {error}")
        if not sets:
            raise InputError(f"none of the files in {self.path} could be read, with its labels.")
        return sets, unreadable

    def _named(self, name: str) -> Collection:
        """Scattering is for the sets of square images, and leaves the others as they are."""
        keys = set(Collection.model_fields)
        if self.features in SIDES and name == "mnist":
            keys.add("features")
        elif self.features in SIDES and name in CATALOGUE and CATALOGUE[name].side:
            keys |= {"features", "image_size"}
        options = self.model_dump(include=keys) | self.per_set.get(name, {}) | {"name": name}
        return validated(_NAMED[name], options, name, self.folder, device=self.device)

    def _paths(self, patterns: list[str], taken: list[str]) -> dict[str, Path]:
        """By name: a file's stem, or as much more of its path as tells it from the others."""
        paths = list(dict.fromkeys(path for pattern in patterns for path in self._matches(pattern)))
        if not paths:
            return {}
        root, names = os.path.commonpath([path.parent for path in paths]), {}
        for path in paths:
            for spell in (lambda p: p.stem, lambda p: p.name, lambda p: p.relative_to(root).as_posix()):
                names[path] = spell(path)
                if sum(spell(other) == names[path] for other in paths) == 1 and names[path] not in taken:
                    break
        return {name: path for path, name in names.items()}

    def _matches(self, pattern: str) -> list[Path]:
        for base in (self.folder, data_folder()):
            path = Path(os.path.abspath(base / Path(pattern).expanduser()))
            if path.is_file():
                return [path]
            matches = glob.glob(os.path.expanduser(pattern), root_dir=base, recursive=True)
            listed = path.iterdir() if path.is_dir() else (Path(os.path.abspath(base / name)) for name in matches)
            if found := [p for p in listed if not p.name.startswith((".", "~$")) and p.suffix.lower() not in _NOT_DATA]:
                return sorted(found)
        if pattern == "hopkins":
            raise InputError(
                "path: hopkins is 155 sequences, so it cannot be one of many sets. Give it a config of its own."
            )
        raise InputError(
            f"path: there are no files in {pattern}, either beside the config or in {data_folder()}, and no set has "
            f"that name. {suggest(pattern, _NAMED)}"
        )
