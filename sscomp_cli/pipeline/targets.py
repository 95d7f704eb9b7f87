"""The files that a command writes, and the checks that none of them destroys anything."""

import os
from pathlib import Path
from typing import NamedTuple

from sscomp_cli.errors import InputError
from sscomp_cli.readers import label_file

DEFAULT_OUT = "labels.csv"
_NOT_TEXT = (".npy", ".npz", ".mat", ".xlsx", ".xls", ".ods", ".parquet", ".h5", ".gz")


class Targets(NamedTuple):
    out: Path | None
    save: Path | None = None
    report: Path | None = None
    plot: Path | None = None
    is_default: bool = False  # whether `out` has its name unasked

    def check(self, inputs: list[Path]) -> None:
        out, save, report, plot, _ = self
        if out and out.suffix.lower() in _NOT_TEXT:
            raise InputError(f"The labels are written as CSV text, so {out} would mislead. End the name in .csv.")
        if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(f"--plot takes a name that ends in .png, .pdf or .svg, not {plot}.")
        if report and report.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--report takes a name that ends in .html, not {report}.")
        paths = [path for path in (out, save, report, plot) if path]
        for place, path in enumerate(paths):
            if path.resolve() in [other.resolve() for other in paths[:place]]:
                raise InputError(f"Two of the outputs would both go to {path}. Give them different names.")
            if any(_overwrites(path, source) for source in inputs):
                raise InputError(f"Writing {path} would overwrite the input. Choose another name for it.")
            _check_writable(path)


def targets_of(*paths: str | os.PathLike[str] | None, is_default: bool = False) -> Targets:
    """In the order of the fields."""
    out, *others = (None if path is None else Path(os.path.expanduser(path)) for path in paths)
    return Targets(out, *others)._replace(is_default=is_default)  # type: ignore[arg-type]


def inputs_of(path: Path, *references: str | int | None) -> list[Path]:
    """The file, and those of labels among the ``references``."""
    located = (label_file.locate(reference) for reference in references)
    return [path, *(found[0] for found in located if found)]


def _overwrites(target: Path, source: Path) -> bool:
    if not target.exists() or not source.exists():
        return False
    is_within = source.resolve() in target.resolve().parents
    return target.samefile(source) or (is_within and target.suffix not in (".csv", ".html", ".sscomp"))


def _check_writable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if path.exists() and not path.is_file():  # a pipe or a device
        return
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {path}, since {folder} is no folder to write in. Check the path.")
