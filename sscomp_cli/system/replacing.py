"""Writing files that are never seen half done."""

import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

# /dev/stdout and its like may be links to a regular file that the shell has open.
_FOLDERS_OF_OPEN_FILES = ("/dev", "/dev/fd", "/proc/self/fd")
_OWNER_ONLY = 0o600
_RETRY_PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5, 1)  # in seconds


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of ``path`` if the block succeeds.

    If ``path`` is a link, the file that it links to is replaced.
    """
    with replacing_all([path]) as temporaries:
        yield temporaries[path]


@contextmanager
def replacing_all(paths: Sequence[Path]) -> Iterator[dict[Path, Path]]:
    """Yield a temporary path for each path. Either all are replaced, or none is.

    What goes into a pipe cannot be taken back, so pipes are written before any file
    is replaced.
    """
    streams = list(filter(is_stream, paths))
    files = {
        path: Path(os.path.realpath(path)) for path in paths if path not in streams
    }
    with ExitStack() as cleanup:
        temporaries = {}
        for stream in streams:
            folder = cleanup.enter_context(tempfile.TemporaryDirectory())
            temporaries[stream] = Path(folder, stream.name)
        for path, file in files.items():
            file.parent.mkdir(parents=True, exist_ok=True)
            temporaries[path] = _hidden_beside(file, cleanup)
            if file.exists():
                temporaries[path].touch(_OWNER_ONLY)  # the earlier file may be private

        yield temporaries

        for stream in streams:
            stream.write_bytes(temporaries[stream].read_bytes())
        _move_all({file: temporaries[path] for path, file in files.items()}, cleanup)


def _hidden_beside(file: Path, cleanup: ExitStack) -> Path:
    """A free name in the file's folder. Whatever has it at the end is deleted."""
    hidden = file.with_name(f".{file.name}.{uuid.uuid4().hex[:8]}.part")
    cleanup.callback(hidden.unlink, missing_ok=True)
    return hidden


def _move_all(temporaries: dict[Path, Path], cleanup: ExitStack) -> None:
    """Move each temporary file into its place. A failure or Ctrl-C undoes all that."""
    existing = list(filter(Path.exists, temporaries))
    for file in existing:
        _copy_access(file, temporaries[file])
    if len(temporaries) == 1:  # one move happens whole or not at all
        ((file, temporary),) = temporaries.items()
        _replace(temporary, file)
        return

    backups = {file: _backup_of(file, cleanup) for file in existing}
    try:
        for file, temporary in temporaries.items():
            _replace(temporary, file)
    except BaseException:
        moved = [file for file in temporaries if not temporaries[file].exists()]
        for file in moved:
            if file in backups:
                _replace(backups[file], file)
            else:
                file.unlink(missing_ok=True)
        raise


def _backup_of(file: Path, cleanup: ExitStack) -> Path:
    backup = _hidden_beside(file, cleanup)
    try:
        os.link(file, backup)
    except OSError:  # not every file system has hard links
        shutil.copy2(file, backup)
    return backup


def is_stream(path: Path) -> bool:
    """Whether this is a pipe or a device, which is written into and never replaced."""
    if not path.exists():
        return False
    return not path.is_file() or path.parent.as_posix() in _FOLDERS_OF_OPEN_FILES


def _copy_access(earlier: Path, temporary: Path) -> None:
    """Copy group, owner and mode, as far as the file system and our rights allow."""
    if os.name == "posix":
        status = earlier.stat()
        with suppress(OSError):
            os.chown(temporary, -1, status.st_gid)
            os.chown(temporary, status.st_uid, -1)
        with suppress(OSError):
            shutil.copymode(earlier, temporary)


def _replace(temporary: Path, path: Path) -> None:
    """Move the file into place, with several tries.

    Windows refuses while another program, such as a virus scanner, has either file
    open.
    """
    for pause in _RETRY_PAUSES:
        with suppress(PermissionError):
            os.replace(temporary, path)
            return
        time.sleep(pause)
    os.replace(temporary, path)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(
            text, encoding="utf-8", errors="backslashreplace", newline=""
        )


def append_to_disk(path: Path, content: bytes) -> None:
    """Add to the file, and wait until the disk has it, so that a crash keeps it."""
    with path.open("ab") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
