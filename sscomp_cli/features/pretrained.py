"""Features of texts and images from a pretrained model. The libraries do the work, and the cache keeps it."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.features.item_cache import cached_features
from sscomp_cli.features.model_files import Model
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.system.extras import import_extra

_INERT = {"trust_remote_code": False, "local_files_only": True}
_TEXTS, _IMAGES = 512, 32  # to a batch


def text_digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="surrogatepass")).digest()


def file_digest(path: Path) -> bytes:
    """Of its content, so that a photo may be moved or renamed. One that cannot be opened is like an empty one."""
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
    return text_digest("")


def text_features(texts: Sequence[str], model: Model) -> Array:
    encoder = cache(lambda: _text_encoder(model))

    def compute(items: list[int]) -> Array:
        with _blamed_on(model):
            return encoder().encode([texts[item] for item in items], show_progress_bar=False)

    order = sorted(range(len(texts)), key=lambda item: len(texts[item]))  # batches of one length need no padding
    return cached_features(f"texts {model.revision}", list(map(text_digest, texts)), order, compute, _TEXTS)


def image_features(paths: Sequence[Path], digests: Sequence[bytes], read: Callable[[Path], Any], model: Model) -> Array:
    """``read`` gives a picture, or None, for which the row is NaN."""
    encoder = cache(lambda: _image_encoder(model))

    def compute(items: list[int]) -> Array:
        with _blamed_on(model):
            return encoder()(read(paths[item]) for item in items)

    return cached_features(f"images {model.revision}", digests, range(len(paths)), compute, _IMAGES)


@contextmanager
def _blamed_on(model: Model) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # an architecture that is unknown, needs its own code, or gives no features
        reason = " ".join(str(error).split())[:300]
        raise InputError(f"{model.name} could not be run ({type(error).__name__}: {reason}). Try another.") from None


def _transformers() -> Any:
    import_extra("torch", "models")
    library = import_extra("transformers", "models")
    library.logging.set_verbosity_error()
    library.logging.disable_progress_bar()
    return library


def _text_encoder(model: Model) -> Any:
    """It goes to a GPU by itself."""
    _transformers()
    library = import_extra("sentence_transformers", "models")
    return library.SentenceTransformer(str(model.folder), model_kwargs={"use_safetensors": True}, **_INERT)


def _image_encoder(model: Model) -> Callable[[Iterator[Any]], Array]:
    library, torch = _transformers(), import_extra("torch", "models")
    from PIL import Image

    device = torch.accelerator.current_accelerator(check_available=True) or "cpu"
    processor = library.AutoImageProcessor.from_pretrained(model.folder, **_INERT)
    network, loading = library.AutoModel.from_pretrained(
        model.folder, use_safetensors=True, output_loading_info=True, **_INERT
    )
    if untrained := [key for key in loading["missing_keys"] if "pooler" not in key]:
        raise InputError(f"{model.name} lacks weights that it needs, such as {untrained[0]}. Try another.")
    network = getattr(network, "vision_model", network).to(device).eval()  # of a model for texts too

    def encode(pictures: Iterator[Any]) -> Array:
        pixels, is_read = [], []
        for picture in pictures:  # one at a time, since a photo can be large
            pixels.append(processor(picture or Image.new("RGB", (64, 64)), return_tensors="pt")["pixel_values"])
            is_read.append(picture is not None)
        with torch.inference_mode():
            output = network(pixel_values=torch.cat(pixels).to(device, network.dtype))
        # A classifier's checkpoint has no pooler, so the library gives it a random one.
        pooled = output.last_hidden_state[:, 0] if loading["missing_keys"] else output.pooler_output
        return np.where(np.array(is_read)[:, None], pooled.flatten(1).float().cpu().numpy(), np.nan)

    return encode
