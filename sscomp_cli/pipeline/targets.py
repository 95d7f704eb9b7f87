"""The files that a command writes, and the checks that writing destroys nothing."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from sscomp_cli.errors import InputError
from sscomp_cli.readers import folders, label_file, path_of
from sscomp_cli.system.outputs import next_free
from sscomp_cli.system.replacing import is_stream

Target = str | os.PathLike[str] | None

DEFAULT_OUT = "labels.csv"
_DEFAULT_NAMES = re.compile(r"(?i)labels(-\d+)?\.csv")
_NOT_TEXT = (".npy", ".npz", ".mat", ".xlsx", ".xls", ".ods", ".parquet", ".h5", ".gz")
# No folder is read for such files.
_ONLY_OUTPUTS = (".csv", ".sscomp", ".html", ".htm", ".pdf", ".svg")


class Targets(NamedTuple):
    out: Path | None
    save: Path | None = None
    report: Path | None = None
    plot: Path | None = None
    profile: Path | None = None
    unnamed: tuple[Path, ...] = ()  # those of them whose names the user did not choose

    def check(self, inputs: list[Path], clusters: str | int | None = None) -> None:
        """A file of ``clusters`` is an input too, but may be asked for as `out`."""
        self._check_suffixes()

        taken: list[Path] = []
        for path in (self.out, self.save, self.report, self.plot, self.profile):
            if path is None:
                continue
            if path.resolve() in taken:
                raise InputError(
                    f"Two of the outputs would both go to {path}. Give them different "
                    "names."
                )
            taken.append(path.resolve())

            spared = list(inputs)
            if path != self.out:
                spared += files_of(clusters)
            for source in filter(Path.exists, spared):
                _check_spares(path, source)
            _check_writable(path)

    def _check_suffixes(self) -> None:
        tables = {"The labels are": self.out, "The profile is": self.profile}
        for subject, table in tables.items():
            if table and table.suffix.lower() in _NOT_TEXT:
                raise InputError(
                    f"{subject} written as CSV text, so {table} would mislead. End the "
                    "name in .csv."
                )
        if self.plot and self.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(
                f"--plot takes a name that ends in .png, .pdf or .svg, not {self.plot}."
            )
        if self.report and self.report.suffix.lower() not in (".html", ".htm"):
            raise InputError(
                f"--report takes a name that ends in .html, not {self.report}."
            )


def targets_of(
    out: Target,
    save: Target = None,
    report: Target = None,
    plot: Target = None,
    profile: Target = None,
    unnamed: Iterable[Path] = (),
) -> Targets:
    return Targets(
        out=_path(out),
        save=_path(save),
        report=_path(report),
        plot=_path(plot),
        profile=_path(profile),
        unnamed=tuple(map(path_of, unnamed)),
    )


def default_out(clusters: str | int | None) -> Path:
    """Where the labels go if the user does not say: to labels.csv.

    If the clusters come from there, or from labels-2.csv and so on, the labels get the
    next such name that is free.
    """
    for given in files_of(clusters):
        is_here = Path(given.name).exists() and given.samefile(given.name)
        if is_here and _DEFAULT_NAMES.fullmatch(given.name):
            return next_free(Path(DEFAULT_OUT), first=2)
    return Path(DEFAULT_OUT)


def files_of(*references: str | int | None) -> list[Path]:
    """The files of labels among the ``references``. The others are columns."""
    return [found[0] for found in map(label_file.locate, references) if found]


def _path(target: Target) -> Path | None:
    if target is None:
        return None
    return Path(os.path.expanduser(target))


def _check_spares(target: Path, source: Path) -> None:
    if source.is_dir() and folders.would_read(source, target):
        raise InputError(
            f"{target} would be read as part of the input next time. Write it outside "
            f"{source.resolve()}."
        )

    is_within = source.resolve() in target.resolve().parents
    may_be_part_of_input = is_within and target.suffix not in _ONLY_OUTPUTS
    if target.exists() and (target.samefile(source) or may_be_part_of_input):
        raise InputError(
            f"Writing {target} would overwrite the input. Choose another name for it."
        )


def _check_writable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if is_stream(path):
        return
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(
            f"Cannot write {path}, since {folder} is no folder to write in. Check the "
            "path."
        )
