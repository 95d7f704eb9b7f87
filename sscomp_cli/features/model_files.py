"""Finding a pretrained model's files, and telling from them what the model is for.

None of this needs torch.
"""

import hashlib
import json
import os
from contextlib import suppress
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from sscomp_cli.errors import InputError
from sscomp_cli.system.console import say
from sscomp_cli.system.extras import import_extra
from sscomp_cli.system.folders import cache_folder, is_offline
from sscomp_cli.system.replacing import write_text

Kind = Literal["texts", "images"]
SUGGESTED = {
    "texts": "sentence-transformers/all-MiniLM-L6-v2",
    "images": "facebook/dinov2-small",
}
_SETTINGS_FILES = ["*.json", "*.txt", "*.model"]
_ALL_FILES = [*_SETTINGS_FILES, "*.safetensors"]

# The modules of sentence-transformers that each have a config.json.
_CONFIGURED_MODULES = ("Pooling", "Dense", "Transformer")


class Checkpoint(NamedTuple):
    name: str
    folder: Path
    revision: str  # the hub's commit, or a digest of a folder's files


def find_model(
    name: str, kind: Kind | None, base: Path = Path(), revision: str | None = None
) -> Checkpoint:
    """The model in a folder, or the one with this name on the Hugging Face hub.

    A model that was once downloaded is used as it is, without a connection.
    """
    folder = base / os.path.expanduser(name)
    if folder.is_dir():
        _check(name, folder, kind)
        return Checkpoint(folder.resolve().name, folder, revision=_digest(folder))

    is_path = name.startswith((".", "/", "~")) or name.count("/") > 1
    if is_path:
        raise InputError(f"The model's folder {name} does not exist. Check the path.")

    folder = _from_hub(name, kind, revision)
    _check(name, folder, kind)
    return Checkpoint(name, folder, revision=folder.name)


def _example(kind: Kind | None) -> str:
    return SUGGESTED[kind or "texts"]


def _from_hub(name: str, kind: Kind | None, revision: str | None) -> Path:
    """The model's folder in the hub's cache, which is named for its revision."""
    cached = _cached(name, revision)
    if cached is not None:
        if _is_finished(cached):
            return cached
        revision = cached.name  # finish the download that was begun

    try:
        folder = _downloaded(name, kind, revision)
    except InputError:
        if cached is not None and _has_weights(cached):
            return cached  # with no connection, `_check` judges whether it is whole
        raise
    _mark_finished(folder)
    return folder


def _cached(name: str, revision: str | None) -> Path | None:
    hub = import_extra("huggingface_hub", "models")
    try:
        folder = hub.snapshot_download(
            name, revision=revision, allow_patterns=_ALL_FILES, local_files_only=True
        )
    except (OSError, ValueError):
        return None
    return Path(folder)


def _listing(folder: Path) -> Path:
    """Where the list of a finished download's files is kept.

    The hub's own cache does not say whether a download was finished.
    """
    return cache_folder() / "models" / f"{folder.name}.txt"


def _is_finished(folder: Path) -> bool:
    try:
        files = _listing(folder).read_text().splitlines()
    except OSError:
        return False
    # 0.4.0 also listed downloads that had ended before the weights came.
    return all((folder / file).exists() for file in files) and _has_weights(folder)


def _mark_finished(folder: Path) -> None:
    with suppress(OSError):
        files = [path.relative_to(folder).as_posix() for path in _files(folder)]
        write_text(_listing(folder), "\n".join(files))


def _files(folder: Path) -> list[Path]:
    paths: list[Path] = []
    for pattern in _ALL_FILES:
        paths += folder.rglob(pattern)
    return sorted(paths)


def _downloaded(name: str, kind: Kind | None, revision: str | None) -> Path:
    advice = "Or download the model elsewhere, and give --model its folder."
    if is_offline():
        raise InputError(
            f"{name} has not been downloaded, and SSCOMP_OFFLINE is set. Unset that. "
            f"{advice}"
        )

    say(f"Downloading {name}.")
    hub = import_extra("huggingface_hub", "models")
    try:
        on_hub = hub.list_repo_files(name, revision=revision)

        def download(patterns: list[str]) -> Path:
            folder = hub.snapshot_download(
                name, revision=revision, allow_patterns=patterns
            )
            _check_arrived(name, Path(folder), on_hub, patterns)
            return Path(folder)

        # The settings are small, and tell whether the weights are worth downloading.
        _check_kind(name, download(_SETTINGS_FILES), kind)
        return download(_ALL_FILES)
    except InputError:
        raise
    except Exception as error:  # the hub's client passes on its HTTP library's errors
        first_line = str(error).strip().split("\n")[0]
        raise InputError(
            f"{name} could not be downloaded ({first_line[:200]}). Check the name, "
            f"which looks like {_example(kind)}, and the connection. {advice}"
        ) from None


def _check_arrived(
    name: str, folder: Path, on_hub: list[str], patterns: list[str]
) -> None:
    """Without a connection, the hub's client returns whatever its cache has so far."""
    for file in on_hub:
        is_wanted = any(fnmatch(file, pattern) for pattern in patterns)
        if is_wanted and not (folder / file).exists():
            raise InputError(
                f"The download of {name} ended before {file} came. Check the "
                "connection, and run the command again to finish it."
            )


def _check(name: str, folder: Path, kind: Kind | None) -> None:
    """Refuse a model that is of the wrong kind, is incomplete, or could run code."""
    _check_kind(name, folder, kind)
    needs_own_code = _needs_own_code(folder)
    has_pickled_module = _has_pickled_module(folder)
    if needs_own_code:
        raise InputError(
            f"{name} needs code of its own, which is never run. Use another, such as "
            f"{_example(kind)}."
        )

    missing = _missing_part(folder)
    if missing:
        raise InputError(
            f"{name} is incomplete: it lacks {missing}. Download or copy it again, "
            "with a connection."
        )
    if has_pickled_module or not _has_weights(folder):
        raise InputError(
            f"{name} lacks weights as .safetensors, and other formats can run code "
            f"when loaded. Convert it, or use another, such as {_example(kind)}."
        )


def _modules(folder: Path) -> list[dict[str, Any]]:
    """The modules that sentence-transformers would chain, each with a type and path."""
    return _settings(folder / "modules.json", default=[])


def _needs_own_code(folder: Path) -> bool:
    types = (str(module.get("type")) for module in _modules(folder))
    return not all(name.startswith("sentence_transformers.") for name in types)


def _has_pickled_module(folder: Path) -> bool:
    """Whether some module's weights are there only as a pickle."""
    pickles = folder.glob("*/pytorch_model.bin")
    return any(not _has_weights(path.parent) for path in pickles)


def _missing_part(folder: Path) -> str | None:
    """A file that sentence-transformers would silently replace by its defaults."""
    has_modules = any(folder.glob("*sentence_*.json")) or any(folder.glob("[0-9]_*/"))
    if has_modules and not (folder / "modules.json").exists():
        return "modules.json"

    for module in _modules(folder):
        if str(module.get("type")).endswith(_CONFIGURED_MODULES):
            config = Path(str(module.get("path", "")), "config.json")
            if not (folder / config).exists():
                return config.as_posix()
    return None


def _check_kind(name: str, folder: Path, kind: Kind | None) -> None:
    if kind is None:
        return
    actual = _kind_of(folder)
    if actual == kind:
        return

    problem = f"{name} is not a transformers model for {kind}"
    if actual is not None:
        problem += f", but for {actual}"
    raise InputError(f"{problem}. Use one such as {_example(kind)}.")


def _kind_of(folder: Path) -> Kind | None:
    # CLIP and SigLIP keep the settings for images within those of a joint processor.
    joint = _settings(folder / "processor_config.json", default={})
    within_joint = joint.get("image_processor", {})
    processor = _settings(folder / "preprocessor_config.json", default=within_joint)
    if "image_mean" in processor or "image_processor_type" in processor:
        return "images"

    has_tokenizer = any(folder.glob("tokenizer*")) or (folder / "modules.json").exists()
    if has_tokenizer and not processor:
        return "texts"
    return None


def _settings(path: Path, default: Any) -> Any:
    """The content of a JSON file, or ``default`` if there is no such file."""
    if not path.exists():
        return default
    try:
        return json.loads(path.read_bytes())
    except ValueError:
        raise InputError(
            f"{path} is not valid JSON. Download or save the model again."
        ) from None


def _has_weights(folder: Path) -> bool:
    """Whether the folder has .safetensors files, and every one that its index lists."""
    index = _settings(folder / "model.safetensors.index.json", default={})
    shards = set(index.get("weight_map", {}).values())
    if not any(folder.glob("*.safetensors")):
        return False
    return all((folder / shard).exists() for shard in shards)


def _digest(folder: Path) -> str:
    """A digest of the model's files, as long as the name of a commit."""
    digest = hashlib.sha256()
    for path in _files(folder):
        status = path.stat()
        digest.update(_file_digest(path.absolute(), status.st_size, status.st_mtime_ns))
    return digest.hexdigest()[:40]


@cache
def _file_digest(path: Path, _size: int, _changed: int) -> bytes:
    """Weights are large and asked about often, so each version of a file is read once.

    The size and the time of change only tell the versions apart, for `cache`.
    """
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
