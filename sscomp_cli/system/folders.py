"""Where data and caches live."""

import os
from pathlib import Path

import platformdirs

_WRITE_BITS = 0o222


def data_folder() -> Path:
    folder = os.environ.get("SSCOMP_DATA") or platformdirs.user_data_dir("sscomp")
    return Path(folder).expanduser()


def cache_folder() -> Path:
    folder = os.environ.get("SSCOMP_CACHE") or platformdirs.user_cache_dir("sscomp")
    return Path(folder).expanduser()


def is_offline() -> bool:
    """Whether the user has forbidden downloads."""
    return os.environ.get("SSCOMP_OFFLINE", "") not in ("", "0")


def data_folders() -> list[Path]:
    """Where data sets are looked for."""
    return [data_folder(), cache_folder() / "data"]


def download_folder() -> Path:
    """The data folder, or a folder in the cache if the data folder is read-only."""
    preferred, fallback = data_folders()
    upwards = [preferred, *preferred.absolute().parents]
    nearest = next(folder for folder in upwards if folder.exists())
    if os.access(nearest, os.W_OK) and nearest.stat().st_mode & _WRITE_BITS:
        return preferred
    return fallback
