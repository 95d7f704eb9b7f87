"""Running a pretrained model on the whole of a text, or on a photo, with none but its trained weights."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import regex

from sscomp_cli.errors import InputError
from sscomp_cli.features.model_files import Checkpoint
from sscomp_cli.numerics.arrays import Array, row_norms
from sscomp_cli.system.extras import import_extra

_INERT = {"trust_remote_code": False, "local_files_only": True}
_MULTILINGUAL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
_SURVEYED, _OPENING = 2000, 2000  # texts, and characters of each
_MOST_UNKNOWN = 0.25
_MARGIN = 12  # tokens of a window that are left for the model's own marks, and for a word that a cut splits
_FOREIGN_LETTER = regex.compile(r"(?V1)[\p{L}--\p{Latin}--\p{lb=ID}--\p{lb=CJ}]")


def _transformers() -> Any:
    import_extra("torch", "models")
    library = import_extra("transformers", "models")
    library.logging.set_verbosity_error()
    library.logging.disable_progress_bar()
    return library


def _without_chance(load: Callable[[], Any]) -> Any:
    """The network, with NaN for every weight that its checkpoint lacks, so that no output can depend on one unnoticed.

    The libraries make those up at random, and do not always say so. They are the ones that differ between two loads.
    """
    torch = import_extra("torch", "models")
    with torch.no_grad():
        sums = {name: weights.float().abs().sum().item() for name, weights in load().named_parameters()}
        network = load()
        for name, weights in network.named_parameters():
            if weights.float().abs().sum().item() != sums[name]:
                weights.fill_(math.nan)
    return network


def _untrained(model: Checkpoint) -> InputError:
    return InputError(f"{model.name} lacks weights that it needs, so its features would be random. Try another.")


class TextEncoder:
    def __init__(self, model: Checkpoint, place: str | None = None) -> None:
        """``place`` is torch's name for a device. Without one, the model takes a GPU if it finds one."""
        _transformers()
        kind = import_extra("sentence_transformers", "models").SentenceTransformer
        self._model = model
        self._network = _without_chance(
            lambda: kind(str(model.folder), device=place, model_kwargs={"use_safetensors": True}, **_INERT)
        )
        tokenizer = getattr(self._network, "tokenizer", None)
        self._tokenizer = tokenizer if callable(tokenizer) else None  # a model of static vectors has no window
        self._prompt = self._network.prompts.get(self._network.default_prompt_name) or ""  # goes before every piece

    def survey(self, texts: Sequence[str]) -> list[str]:
        """Refuses texts that the model cannot read, and gives notes on what it reads poorly."""
        if self._tokenizer is None:
            return []
        sample = [text[:_OPENING] for text in texts[:: len(texts) // _SURVEYED + 1]]
        tokens = self._tokenizer(sample, add_special_tokens=False, verbose=False)["input_ids"]
        counts = np.array([len(ids) for ids in tokens])
        unknown = np.array([ids.count(self._tokenizer.unk_token_id) for ids in tokens])
        advice = f"Use a model that knows their script, such as --model {_MULTILINGUAL}, or leave out --model."
        share = unknown.sum() / max(1, counts.sum())
        if share > _MOST_UNKNOWN:
            raise InputError(f"{share:.0%} of these texts' tokens are unknown to {self._model.name}. {advice}")
        letters = np.array([len(_FOREIGN_LETTER.findall(text)) for text in sample])
        is_foreign = 2 * letters > np.array([len(text) for text in sample])
        is_spelt_out = is_foreign & (counts >= 0.9 * letters)
        poorly_read = np.mean((2 * unknown > counts) | is_spelt_out)
        if poorly_read < 0.02:
            return []
        return [
            f"Warning: the model knows {poorly_read:.0%} of the texts only letter by letter, or not at all. {advice}"
        ]

    def encode(self, texts: list[str]) -> Array:
        """A text longer than the model's window is read in pieces of one length, and gets their mean."""
        pieces = [self._pieces(text) for text in texts]
        vectors = self._network.encode([piece for parts in pieces for piece in parts], show_progress_bar=False)
        if not np.isfinite(vectors).all():
            raise _untrained(self._model)
        counts = np.array([len(parts) for parts in pieces])
        starts = np.cumsum(counts) - counts
        sums = np.add.reduceat(vectors, starts)
        lengths = np.add.reduceat(row_norms(vectors), starts) / counts  # a mean is shorter than its pieces
        return sums * (lengths / np.maximum(row_norms(sums), 1e-30))[:, None]

    def _pieces(self, text: str) -> list[str]:
        window = self._network.max_seq_length
        if self._tokenizer is None or not window or len((self._prompt + text).encode()) + _MARGIN <= window:
            return [text]
        if len(self._tokenizer(self._prompt + text, verbose=False)["input_ids"]) <= window:
            return [text]
        room = window - _MARGIN - len(self._tokenizer(self._prompt, add_special_tokens=False)["input_ids"])
        if room < 1:
            raise InputError(f"{self._model.name}'s window of {window} tokens leaves no room for a text. Try another.")
        found = self._tokenizer(text, add_special_tokens=False, return_offsets_mapping=True, verbose=False)
        starts = [start for start, _ in found["offset_mapping"]]
        n_pieces = math.ceil(len(starts) / room)
        cuts = [starts[piece * len(starts) // n_pieces] for piece in range(1, n_pieces)]
        return [text[start:stop] for start, stop in pairwise([0, *cuts, len(text)])]


class ImageEncoder:
    def __init__(self, model: Checkpoint, place: str | None = None) -> None:
        library = _transformers()
        self._torch = import_extra("torch", "models")
        self._model = model
        self._processor = library.AutoImageProcessor.from_pretrained(model.folder, **_INERT)
        config = library.AutoConfig.from_pretrained(model.folder, **_INERT)
        if hasattr(config, "mask_ratio"):  # a masked autoencoder would hide most of each photo, at random
            config.mask_ratio = 0.0
        network = _without_chance(
            lambda: library.AutoModel.from_pretrained(model.folder, config=config, use_safetensors=True, **_INERT)
        )
        self._device = place or self._torch.accelerator.current_accelerator(check_available=True) or "cpu"
        self._network = getattr(network, "vision_model", network).to(self._device).eval()  # of a model for texts too

    def encode(self, pictures: Iterator[Any]) -> Array:
        """A row of NaN for a picture that is None."""
        from PIL import Image

        pixels, is_read = [], []
        for picture in pictures:  # one at a time, since a photo can be large
            pixels.append(self._processor(picture or Image.new("RGB", (64, 64)), return_tensors="pt")["pixel_values"])
            is_read.append(picture is not None)
        with self._torch.inference_mode():
            dtype = next(self._network.parameters()).dtype
            output = self._network(pixel_values=self._torch.cat(pixels).to(self._device, dtype))
        for pooled in (getattr(output, "pooler_output", None), self._pooled(output.last_hidden_state)):
            if pooled is not None and pooled.isfinite().all():
                return np.where(np.array(is_read)[:, None], pooled.flatten(1).float().cpu().numpy(), np.nan)
        raise _untrained(self._model)

    def _pooled(self, states: Any) -> Any:
        """For a checkpoint without a pooler: its class token, or else the mean over the photo."""
        if states.ndim == 4:
            return states.mean(dim=(2, 3))
        names = (name for name, _ in self._network.named_parameters())
        has_class_token = any(name.endswith(("cls_token", "class_embedding")) for name in names)
        return states[:, 0] if has_class_token else states.mean(1)
