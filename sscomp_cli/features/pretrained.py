"""Features of texts and images from a pretrained model, computed once for each item."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.errors import InputError
from sscomp_cli.features.cache import FeatureCache
from sscomp_cli.features.encoders import ImageEncoder, TextEncoder
from sscomp_cli.features.model_files import Checkpoint
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.system.shortage import raise_if_out_of_memory

_TEXTS, _IMAGES = 512, 32  # to a batch
_TEXT_VERSION = 2  # raise it when a text would get other features, so that the cached ones are not used


def text_digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="surrogatepass")).digest()


def file_digest(path: Path) -> bytes:
    """Of its content, so that a photo may be moved or renamed. One that cannot be opened is like an empty one."""
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
    return text_digest("")


def text_features(texts: Sequence[str], model: Checkpoint, notes: list[str], device: Device = PROCESSOR) -> Array:
    """``notes`` is told what the model reads poorly, even if the cache has every answer."""
    encoder = cache(lambda: TextEncoder(model, device.for_networks))

    def survey() -> list[str]:
        with _blamed_on(model):
            return encoder().survey(texts)

    def compute(items: list[int]) -> Array:
        with _blamed_on(model):
            return encoder().encode([texts[item] for item in items])

    identity = f"texts {_TEXT_VERSION} {model.revision}"
    stored = FeatureCache("embedding", identity, list(map(text_digest, texts)), compute, _TEXTS)
    notes.extend(stored.notes(survey))
    order = sorted(range(len(texts)), key=lambda item: len(texts[item]))  # batches of one length need no padding
    return stored.features(order)


def image_features(
    paths: Sequence[Path],
    digests: Sequence[bytes],
    read: Callable[[Path], Any],
    model: Checkpoint,
    device: Device = PROCESSOR,
) -> Array:
    """``read`` gives a picture, or None, for which the row is NaN."""
    encoder = cache(lambda: ImageEncoder(model, device.for_networks))

    def compute(items: list[int]) -> Array:
        with _blamed_on(model):
            return encoder().encode(read(paths[item]) for item in items)

    return FeatureCache("embedding", f"images {model.revision}", digests, compute, _IMAGES).features()


@contextmanager
def _blamed_on(model: Checkpoint) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # an architecture that is unknown, needs its own code, or gives no features
        raise_if_out_of_memory(error)
        reason = " ".join(str(error).split())[:300]
        raise InputError(f"{model.name} could not be run ({type(error).__name__}: {reason}). Try another.") from None
