import json
import re
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from sscomp_cli.device.choosing import find_device
from sscomp_cli.errors import InputError
from sscomp_cli.features import pretrained
from sscomp_cli.features.encoders import ImageEncoder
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
        (TEXT | {"sentence_bert_config.json": "{}"}, "texts", "incomplete: it lacks modules.json"),
        (TEXT | {"modules.json": '[{"type": "sentence_transformers.Pooling", "path": "p"}]'}, "texts", "p/config.json"),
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

    monkeypatch.setattr(
        pretrained, "TextEncoder", lambda model, place: SimpleNamespace(encode=encode, survey=lambda texts: [])
    )
    monkeypatch.setattr(pretrained, "_TEXTS_PER_BATCH", 2)
    texts = ["ccc", "a", "bb", "a"]
    with pytest.raises(KeyboardInterrupt):
        pretrained.text_features(texts, find_model(name, "texts"), [])
    for _ in range(2):
        assert pretrained.text_features(texts, find_model(name, "texts"), [])[:, 0].tolist() == [3, 1, 2, 1]
    assert seen == [["a", "bb"], ["ccc"], ["ccc"]]
    assert pretrained.text_features(["dddd", *texts], find_model(name, "texts"), [])[:, 0].tolist() == [4, 3, 1, 2, 1]
    assert seen.pop() == ["dddd"]
    write(next((tmp_path / "cache/embedding").iterdir()), "damaged" * 100)
    assert pretrained.text_features(["a"], find_model(name, "texts"), []).tolist() == [[1, 1]]
    assert seen.pop() == ["a"]
    write(tmp_path / "m/model.safetensors", "changed")
    pretrained.text_features(texts, find_model(name, "texts"), [])
    assert len(seen) == 5


@pytest.mark.usefixtures("no_data")
def test_a_run_from_the_cache_repeats_the_warning(tmp_path, monkeypatch):
    model, loads = find_model(folder_of(TEXT, tmp_path / "m"), "texts"), []
    encoder = SimpleNamespace(
        encode=lambda texts: np.full((len(texts), 4), 1234.5),
        survey=lambda texts: ["Poorly read"] if "ж" in texts else [],
    )
    monkeypatch.setattr(pretrained, "TextEncoder", lambda model, place: loads.append(model) or encoder)
    for texts, expected, n_loads in (("aж", ["Poorly read"], 1), ("жa", ["Poorly read"], 1), ("a", [], 2)):
        pretrained.text_features(list(texts), model, notes := [])
        assert (notes, len(loads)) == (expected, n_loads)


@pytest.mark.usefixtures("no_data")
@pytest.mark.parametrize(("name", "expected"), [(None, None), ("cpu", "cpu")])
def test_a_model_is_told_the_device(name, expected, monkeypatch):
    places = []
    encoder = SimpleNamespace(encode=lambda texts: np.ones((len(texts), 4)), survey=lambda texts: [])
    monkeypatch.setattr(pretrained, "TextEncoder", lambda model, place: places.append(place) or encoder)
    pretrained.text_features(["a"], SimpleNamespace(name="m", revision="1"), [], find_device(name))
    assert places == [expected]


@pytest.mark.usefixtures("no_data")
def test_a_changed_number_in_the_cache_is_computed_again(tmp_path, monkeypatch):
    model = find_model(folder_of(TEXT, tmp_path / "m"), "texts")
    encoder = SimpleNamespace(encode=lambda texts: np.full((len(texts), 4), 1234.5), survey=lambda texts: [])
    monkeypatch.setattr(pretrained, "TextEncoder", lambda model, place: encoder)
    pretrained.text_features(["a"], model, [])
    (path,) = (tmp_path / "cache/embedding").iterdir()
    right, wrong = np.float32(1234.5).tobytes(), np.float32(7).tobytes()
    assert right in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(right, wrong, 1))
    assert pretrained.text_features(["a"], model, []).tolist() == [[1234.5] * 4]


@pytest.mark.usefixtures("no_data")
def test_a_saved_model_insists_on_its_weights_and_follows_a_move(sscomp, tmp_path, monkeypatch):
    encoder = SimpleNamespace(encode=lambda texts, **_: np.array([[len(text), text.count("a"), 9] for text in texts]))
    monkeypatch.setattr(pretrained, "TextEncoder", lambda model, place: encoder)
    encoder.survey = lambda texts: []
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


@pytest.mark.usefixtures("no_data")
def test_a_download_that_was_cut_short_is_finished(tmp_path, monkeypatch):
    folder, calls = Path(folder_of(TEXT, tmp_path / "0123abc")), []

    def snapshot_download(name, local_files_only=False, **_):
        if not local_files_only:
            calls.append(write(folder / "modules.json", "[]"))
        return folder

    hub = SimpleNamespace(snapshot_download=snapshot_download, list_repo_files=lambda *_, **__: ["modules.json"])
    monkeypatch.setitem(sys.modules, "huggingface_hub", hub)
    monkeypatch.delenv("SSCOMP_OFFLINE")
    for expected in (2, 2):
        find_model("some/model", "texts")
        assert len(calls) == expected
    (folder / "modules.json").unlink()
    find_model("some/model", "texts")
    assert len(calls) == 4


@pytest.mark.parametrize("was_recorded", [False, True])
def test_a_download_that_lost_its_connection_is_not_taken_for_finished(tmp_path, monkeypatch, was_recorded):
    """The hub's client then returns its cache's folder, with no error. 0.4.0 recorded that as finished."""
    monkeypatch.setenv("SSCOMP_CACHE", str(tmp_path / "cache"))
    folder = Path(folder_of(TEXT, tmp_path / "0123abc"))
    weights = next(folder.glob("*.safetensors"))
    weights.unlink()
    state = SimpleNamespace(is_connected=False)

    def snapshot_download(name, local_files_only=False, **_):
        if state.is_connected and not local_files_only:
            weights.touch()
        return folder

    listed = [weights.name, "README.md", "pytorch_model.bin"]
    hub = SimpleNamespace(snapshot_download=snapshot_download, list_repo_files=lambda *_, **__: listed)
    monkeypatch.setitem(sys.modules, "huggingface_hub", hub)
    monkeypatch.delenv("SSCOMP_OFFLINE")
    if was_recorded:
        (tmp_path / "cache/models").mkdir(parents=True)
        write(tmp_path / "cache/models/0123abc.txt", "\n".join(file.name for file in folder.iterdir()))
    with pytest.raises(InputError, match=r"ended before .*safetensors came.*again"):
        find_model("some/model", "texts")

    listed.remove(weights.name)  # a model that really has no such weights
    with pytest.raises(InputError, match="lacks weights"):
        find_model("some/model", "texts")
    listed.append(weights.name)
    state.is_connected = True
    assert find_model("some/model", "texts").folder == folder


@pytest.mark.models
@pytest.mark.usefixtures("online")
def test_long_texts_are_read_whole_and_an_unknown_script_is_refused(sscomp):
    def cluster(notes, status=0):
        write("d.csv", "\n".join(["note,topic", *(f"{note},{i % 3}" for i, note in enumerate(notes))]))
        flags = "--text", "note", "--model", SUGGESTED["texts"], "--labels", "topic"
        return sscomp("cluster", "d.csv", "-k", 3, *flags, status=status)

    rng = np.random.default_rng(0)
    fills_the_window = "This message and any attachments are confidential and meant only for the addressee. " * 24
    topics = [
        "tackle stadium penalty goalkeeper referee match league striker",
        "recipe butter simmer garlic flour oven onion dough",
        "asteroid eclipse telescope planet galaxy nebula comet orbit",
    ]
    letters = [fills_the_window + " ".join(rng.choice(topic.split(), 300)) for topic in topics * 10]
    assert "accuracy: 100.00%" in cluster(letters).stdout
    thai = ["".join(map(chr, rng.integers(ord("ก"), ord("ฮ"), 32))) for _ in range(90)]
    assert re.search(r"\d+% .* unknown .*multilingual", cluster(thai, 2).stderr)
    for texts, is_warned in (
        (["Кошка спит на диване", "Акции упали сегодня"], True),
        (["A cat 😺 sleeps", "Café"], False),
    ):
        notes = []
        pretrained.text_features(texts, find_model(SUGGESTED["texts"], "texts"), notes)
        assert bool(notes) == is_warned


@pytest.mark.models
@pytest.mark.usefixtures("online")
def test_a_default_prompt_costs_no_text_its_end(tmp_path):
    def prompted(n_words):
        folder = shutil.copytree(find_model(SUGGESTED["texts"], "texts").folder, tmp_path / str(n_words))
        settings = {"prompts": {"topic": "find the topic : " * (n_words // 4)}, "default_prompt_name": "topic"}
        (folder / "config_sentence_transformers.json").unlink()
        write(folder / "config_sentence_transformers.json", json.dumps(settings))
        return find_model(str(folder), "texts")

    # The window is 256 tokens. Without the prompt, the first fits by its bytes, the second by its tokens, and the
    # third in two pieces.
    openings = ["." * 230, "word " * 240, "word " * 480]
    texts = [opening + end for opening in openings for end in ("cat", "bank")]
    features = pretrained.text_features(texts, prompted(40), [])
    assert np.abs(features[::2] - features[1::2]).max(axis=1).min() > 1e-3
    with pytest.raises(InputError, match="no room"):
        pretrained.text_features(texts, prompted(300), [])


def without_weights(folder, part):
    from safetensors.torch import load_file, save_file

    weights = load_file(folder / "model.safetensors")
    kept = {name: values.clone() for name, values in weights.items() if part not in name}
    assert len(kept) < len(weights)
    (folder / "model.safetensors").unlink()
    save_file(kept, folder / "model.safetensors", {"format": "pt"})


@pytest.mark.models
@pytest.mark.parametrize("kind", ["ViT", "ViTMAE", "CLIP", "Siglip"])
def test_only_trained_outputs_are_used(tmp_path, kind):
    import transformers

    small = {"hidden_size": 16, "intermediate_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2}
    vision = small | {"image_size": 32, "patch_size": 8}
    is_double = kind in ("CLIP", "Siglip")
    config = getattr(transformers, f"{kind}Config")(
        **{"vision_config": vision, "text_config": small} if is_double else vision
    )
    options = {"add_pooling_layer": False} if kind == "ViT" else {}
    getattr(transformers, f"{kind}Model")(config, **options).save_pretrained(tmp_path)
    processor = {"image_processor_type": "ViTImageProcessor", "size": {"height": 32, "width": 32}}
    if is_double:
        write(tmp_path / "processor_config.json", json.dumps({"image_processor": processor}))
    else:
        write(tmp_path / "preprocessor_config.json", json.dumps(processor))
    photos = [Image.fromarray(np.random.default_rng(seed).integers(0, 256, (32, 32, 3), np.uint8)) for seed in (0, 1)]
    first, second = (ImageEncoder(find_model(str(tmp_path), "images")).encode(iter(photos)) for _ in range(2))
    assert_allclose(first, second, atol=1e-5)
    assert np.abs(first[0] - first[1]).max() > 1e-3
    without_weights(tmp_path, "patch_embedding")
    with pytest.raises(InputError, match="lacks weights"):
        ImageEncoder(find_model(str(tmp_path), "images")).encode(iter(photos))


@pytest.mark.models
@pytest.mark.usefixtures("online")
def test_a_text_model_that_lacks_a_layer_is_refused(tmp_path):
    folder = shutil.copytree(find_model(SUGGESTED["texts"], "texts").folder, tmp_path / "m")
    without_weights(folder, "layer.3.")
    with pytest.raises(InputError, match="lacks weights"):
        pretrained.text_features(SENTENCES, find_model(str(folder), "texts"), [])
