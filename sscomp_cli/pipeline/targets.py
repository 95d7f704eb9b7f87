"""The files that a command writes, and the checks that none of them destroys anything."""

import os
import re
from itertools import count
from pathlib import Path
from typing import NamedTuple

from sscomp_cli.errors import InputError
from sscomp_cli.readers import folders, label_file
from sscomp_cli.system.folders import is_stream

DEFAULT_OUT = "labels.csv"
_NOT_TEXT = (".npy", ".npz", ".mat", ".xlsx", ".xls", ".ods", ".parquet", ".h5", ".gz")
_ONLY_OUTPUTS = (".csv", ".sscomp", ".html", ".htm", ".pdf", ".svg")  # no folder is read for these


class Targets(NamedTuple):
    out: Path | None
    save: Path | None = None
    report: Path | None = None
    plot: Path | None = None
    profile: Path | None = None
    is_default: bool = False  # whether `out` has its name unasked

    def check(self, inputs: list[Path], clusters: str | int | None = None) -> None:
        """A file of ``clusters`` is an input too, but may be asked for as `out`."""
        out, save, report, plot, profile, _ = self
        for table, subject in ((out, "The labels are"), (profile, "The profile is")):
            if table and table.suffix.lower() in _NOT_TEXT:
                raise InputError(f"{subject} written as CSV text, so {table} would mislead. End the name in .csv.")
        if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(f"--plot takes a name that ends in .png, .pdf or .svg, not {plot}.")
        if report and report.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--report takes a name that ends in .html, not {report}.")
        paths = [path for path in (out, save, report, plot, profile) if path]
        for place, path in enumerate(paths):
            if path.resolve() in [other.resolve() for other in paths[:place]]:
                raise InputError(f"Two of the outputs would both go to {path}. Give them different names.")
            for source in filter(Path.exists, inputs if path == out else inputs + files_of(clusters)):
                _check_spares(path, source)
            _check_writable(path)


def targets_of(*paths: str | os.PathLike[str] | None, is_default: bool = False) -> Targets:
    """In the order of the fields."""
    out, *others = (None if path is None else Path(os.path.expanduser(path)) for path in paths)
    return Targets(out, *others)._replace(is_default=is_default)  # type: ignore[arg-type]


def default_out(clusters: str | int | None) -> Path:
    """labels.csv. But if the clusters come from there, or from labels-2.csv and so on, the next name that is free."""
    for given in files_of(clusters):
        is_here = Path(given.name).exists() and given.samefile(given.name)
        if is_here and re.fullmatch(r"(?i)labels(-\d+)?\.csv", given.name):
            return next_free("labels", first=2)
    return Path(DEFAULT_OUT)


def next_free(stem: str, first: int = 1) -> Path:
    return next(path for number in count(first) if not (path := Path(f"{stem}-{number}.csv")).exists())


def files_of(*references: str | int | None) -> list[Path]:
    """The files of labels among the ``references``. The others are columns."""
    return [found[0] for found in map(label_file.locate, references) if found]


def _check_spares(target: Path, source: Path) -> None:
    if source.is_dir() and folders.would_read(source, target):
        raise InputError(f"{target} would be read as part of the input next time. Write it outside {source.resolve()}.")
    is_within = source.resolve() in target.resolve().parents
    if target.exists() and (target.samefile(source) or (is_within and target.suffix not in _ONLY_OUTPUTS)):
        raise InputError(f"Writing {target} would overwrite the input. Choose another name for it.")


def _check_writable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if is_stream(path):
        return
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {path}, since {folder} is no folder to write in. Check the path.")
