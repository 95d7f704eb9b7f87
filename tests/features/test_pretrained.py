import json
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from sscomp_cli.errors import InputError
from sscomp_cli.features import pretrained
from sscomp_cli.features.model_files import SUGGESTED, find_model
from sscomp_cli.pipeline.options import FileOptions
from sscomp_cli.pipeline.preparation import read_points
from tests.examples import read_csv, write

TEXT = {"tokenizer.json": "{}", "model.safetensors": ""}
IMAGE = {"preprocessor_config.json": '{"image_mean": 0}', "model.safetensors": ""}
SENTENCES = ["The cat purrs.", "Stocks fell today.", "", "A kitten meows at night.", "Shares dropped sharply."]


def folder_of(files, folder):
    folder.mkdir()
    for name, content in files.items():
        write(folder / name, content)
    return str(folder)


@pytest.mark.parametrize(
    ("files", "kind", "message"),
    [
        (TEXT, "images", "model for images, but for texts"),
        (IMAGE, "texts", "model for texts, but for images"),
        ({"tokenizer.json": "{}", "pytorch_model.bin": ""}, "texts", "safetensors"),
        (TEXT | {"modules.json": '[{"type": "custom.Module"}]'}, "texts", "code of its own"),
    ],
)
def test_unsuitable_models(tmp_path, files, kind, message):
    with pytest.raises(InputError, match=message):
        find_model(folder_of(files, tmp_path / "m"), kind)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "huggingface_hub", None)
    with pytest.raises(InputError, match=r"\[models\]"):
        find_model(SUGGESTED["texts"], "texts")


@pytest.mark.usefixtures("no_data")
def test_an_interrupted_run_continues_and_other_weights_start_anew(tmp_path, monkeypatch):
    name, seen = folder_of(TEXT, tmp_path / "m"), []

    def encode(texts, **_):
        seen.append(texts)
        if len(seen) == 2:
            raise KeyboardInterrupt
        return np.array([[len(text), 1] for text in texts])

    monkeypatch.setattr(pretrained, "_text_encoder", lambda model: SimpleNamespace(encode=encode))
    monkeypatch.setattr(pretrained, "_TEXTS", 2)
    texts = ["ccc", "a", "bb", "a"]
    with pytest.raises(KeyboardInterrupt):
        pretrained.text_features(texts, find_model(name, "texts"))
    for _ in range(2):
        assert pretrained.text_features(texts, find_model(name, "texts"))[:, 0].tolist() == [3, 1, 2, 1]
    assert seen == [["a", "bb"], ["ccc"], ["ccc"]]
    assert pretrained.text_features(["dddd", *texts], find_model(name, "texts"))[:, 0].tolist() == [4, 3, 1, 2, 1]
    assert seen.pop() == ["dddd"]
    write(next((tmp_path / "cache/embedding").iterdir()), "damaged" * 100)
    assert pretrained.text_features(["a"], find_model(name, "texts")).tolist() == [[1, 1]]
    assert seen.pop() == ["a"]
    write(tmp_path / "m/model.safetensors", "changed")
    pretrained.text_features(texts, find_model(name, "texts"))
    assert len(seen) == 5


@pytest.mark.usefixtures("no_data")
def test_a_saved_model_insists_on_its_weights_and_follows_a_move(sscomp, tmp_path, monkeypatch):
    encoder = SimpleNamespace(encode=lambda texts, **_: np.array([[len(text), text.count("a"), 9] for text in texts]))
    monkeypatch.setattr(pretrained, "_text_encoder", lambda model: encoder)
    path = write("d.csv", "\n".join(["text", *SENTENCES]))
    flags = "--text", "text", "--model", folder_of(TEXT, tmp_path / "m"), "--method", "kmeans"
    sscomp("cluster", path, "-k", 2, *flags, "--save", "m.sscomp")
    Path("m").rename("moved")
    assert "Give --model its place" in sscomp("predict", "m.sscomp", path, status=2).stderr
    sscomp("predict", "m.sscomp", path, "--model", "moved")
    write("moved/model.safetensors", "other weights")
    assert "the earlier files" in sscomp("predict", "m.sscomp", path, "--model", "moved", status=2).stderr


@pytest.fixture
def online(monkeypatch):
    monkeypatch.delenv("SSCOMP_OFFLINE")
    monkeypatch.delenv("no_proxy")


@pytest.mark.models
@pytest.mark.usefixtures("online", "no_figures")
def test_sentences_get_the_librarys_embedding(sscomp, monkeypatch):
    import sentence_transformers as library

    path = write("d.csv", "\n".join(["text,y", *(f"{text},{y}" for text, y in zip(SENTENCES, "abaab", strict=True))]))
    found = read_points(Path(path), FileOptions(text="text", model=SUGGESTED["texts"]))
    assert_allclose(
        found.points, library.SentenceTransformer(SUGGESTED["texts"]).encode(found.texts.tolist()), atol=1e-5
    )
    monkeypatch.setenv("SSCOMP_OFFLINE", "1")
    monkeypatch.setitem(sys.modules, "sentence_transformers", None)  # the cache answers
    sscomp("cluster", path, "-k", 2, "--text", "text", "--model", SUGGESTED["texts"])
    assert [row["cluster"] for row in read_csv("labels.csv")] == ["0", "1", "-1", "0", "1"]
    monkeypatch.setitem(sys.modules, "sentence_transformers", library)
    sscomp("cluster", path, "-k", 2, "--text", "text", "--model", SUGGESTED["texts"], "--save", "m.sscomp")
    sscomp("predict", "m.sscomp", write("new.csv", "text\nThe market crashed.\nMy cat sleeps."))
    assert [row["cluster"] for row in read_csv("labels.csv")] == ["1", "0"]
    dataset = json.dumps({"name": "file", "path": "d.csv", "text": "text", "labels": "y", "model": SUGGESTED["texts"]})
    sscomp("run", write("c.yaml", f"dataset: {dataset}\ntrials: 1\njobs: 1\nmethods: [auto]"))
    assert len(json.loads(Path("runs/c/run.json").read_bytes())["config"]["dataset"]["revision"]) == 40
    assert "SSCOMP_OFFLINE" in sscomp("cluster", path, "-k", 2, "--text", 1, "--model", "no/such", status=2).stderr


@pytest.mark.models
@pytest.mark.usefixtures("online")
def test_photos_of_any_size_get_the_librarys_features(sscomp):
    from transformers import AutoImageProcessor, AutoModel

    Path("in").mkdir()
    rng, name = np.random.default_rng(0), SUGGESTED["images"]
    images = [Image.fromarray(rng.integers(0, 256, (30 + 70 * i, 90, 3), np.uint8)) for i in range(4)]
    for number, image in zip((0, 2, 3, 4), images, strict=True):
        image.save(f"in/{number}.png")
    write("in/1.png", "no picture")
    output = AutoModel.from_pretrained(name)(**AutoImageProcessor.from_pretrained(name)(images, return_tensors="pt"))
    assert_allclose(read_points(Path("in"), FileOptions(model=name)).points, output.pooler_output.detach(), atol=1e-3)
    assert (
        "'1.png'"
        in sscomp("cluster", "in", "-k", 2, "--model", name, "--report", "p.html", "--save", "m.sscomp").stderr
    )
    before = read_csv("labels.csv")
    sscomp("predict", "m.sscomp", Path("in").rename("moved"))
    assert read_csv("labels.csv") == before
    Path("moved").rename("in")
    assert [row["file"] for row in read_csv("labels.csv") if row["cluster"] == "-1"] == ["1.png"]
    assert "but for texts" in sscomp("cluster", "in", "-k", 2, "--model", SUGGESTED["texts"], status=2).stderr
