import html
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import sparse

from sscomp_cli.methods import METHODS
from sscomp_cli.readers.items import Items
from sscomp_cli.reporting.clusters.layout import layout_of
from sscomp_cli.reporting.clusters.traits import traits_of
from tests.examples import ROOT, subspaces, topic_texts, write

HOSTILE = "<img src=x onerror=alert(1)>{{7*7}}"


def page():
    return Path("p.html").read_text(encoding="utf-8")


def sections():
    return re.findall(r"(?s)<section.*?</section>", page())


def table():
    rng = np.random.default_rng(0)
    values = rng.normal(10, 1, (90, 5)) + 9 * np.repeat(np.eye(3, 5), 30, axis=0)
    rows = [f"{HOSTILE}{i},<b>{i // 30}," + ",".join(map(str, row)) for i, row in enumerate(values)]
    return write("d.csv", "\n".join(["name,kind,<i>ash,salt,sugar,fat,water", *rows])), "--labels", "kind"


def texts():
    lines = [f"{text} {HOSTILE * 9},{topic}" for text, topic in topic_texts()]
    return write("d.csv", "\n".join(["text,topic", *lines])), "--text", "text", "--labels", "topic"


def pictures():
    Path("in").mkdir()
    for i, point in enumerate(subspaces(ambient=36)[0]):
        Image.fromarray((128 + 127 * point).astype(np.uint8).reshape(6, 6)).save(f"in/'{i}&amp;.png")
    return ("in",)


def cube():
    values = subspaces()[0].reshape(9, 10, 20)
    values[0, 0] = np.nan
    np.save("d.npy", values)
    return "d.npy", "--points", "pixels", "--missing", "fill", "--outliers", 0.05


def test_a_table_shows_ids_columns_and_classes_as_text(sscomp):
    output = sscomp("cluster", *table(), "-k", 3, "--report", "p.html").stdout
    assert len(re.findall(r"<b>\d +100%", output)) == 3
    assert [re.search(r"<li>(.*?):", part)[1] for part in sections()] == ["&lt;i&gt;ash", "salt", "sugar"]
    assert "&lt;b&gt;0 (100%)" in sections()[0]
    assert html.escape(HOSTILE) in page()
    assert not re.search(r"<img|<i>|<b>|<script|https?:", page())


def test_texts_show_their_words(sscomp):
    sscomp("cluster", *texts(), "-k", 3, "--report", "p.html")
    for part, topic in zip(sections(), ("cook", "sail", "paint"), strict=True):
        assert re.search(r"<strong>(.*?)</strong>", part)[1].startswith(topic)
    assert "<img" not in page()


def test_a_rare_word_of_its_own_tells_more_than_a_slight_excess_of_a_common_one():
    texts = ["the sail"] * 3 + ["the"] * 47 + ["the"] * 40 + ["oven"] * 10
    found = Items(np.empty((100, 0)), None, [], texts=np.array(texts, object))
    assert traits_of(found, np.repeat([0, 1], 50))[:2] == [["sail", "the"], ["oven"]]


def test_the_command_on_the_page_repeats_the_run(sscomp):
    flags = "--image-size", "4x5", "--set", "k_max=3", "--details", "--no-header", "--plot"
    sscomp("cluster", *pictures(), "-k", 3, "--report", "p.html", "-o", "my labels.csv", *flags)
    first = page()
    assert first.count("data:image/jpeg") >= 36
    sscomp(*shlex.split(html.unescape(re.search("<pre>(.*)</pre>", first)[1]))[1:])
    assert page() == first


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("k", [1, 3])
def test_every_method_has_a_page(sscomp, method, k):
    sscomp("cluster", ROOT / "examples/points.csv", "-k", k, "--method", method, "--report", "p.html")
    assert len(sections()) == k
    assert ("<svg" in page()) == METHODS[method].estimator.builds_graph


def test_the_page_never_replaces_the_input(sscomp):
    assert ".html" in sscomp("cluster", *table(), "-k", 3, "--report", "d.csv", status=2).stderr


def test_linked_clusters_are_near_on_the_map_and_a_point_between_lies_between():
    labels = np.repeat(np.arange(6), 20)
    weights = (labels == labels[:, None]) * 1.0
    weights[0, 60:80] = weights[60:80, 0] = 1
    points, centres = layout_of(sparse.csr_array(weights), labels)
    assert np.linalg.norm(centres - centres[0], axis=1).argsort()[1] == 3
    nearest = np.linalg.norm(points[:, None] - centres, axis=2).argmin(axis=1)
    assert (nearest == labels)[1:].all()
    assert np.linalg.norm(points[:20] - centres[3], axis=1)[0] < np.linalg.norm(centres[0] - centres[3])


@pytest.mark.browser
@pytest.mark.parametrize("kind", [table, texts, pictures, cube])
def test_it_fits_a_phone_and_every_picture_loads(sscomp, tmp_path, kind):
    sscomp("cluster", *kind(), "-k", 3, "--report", "p.html")
    check = (
        "const d = this.contentDocument; document.title = [d.documentElement.scrollWidth <= 360, "
        "[...d.images].every(i => i.naturalWidth), d.querySelector('svg').getBBox().width > 0, d.scripts.length]"
    )
    frame = write("f.html", f'<meta charset=utf-8><iframe width=360 onload="{check}" srcdoc="{html.escape(page())}">')
    flags = "--headless", "--no-sandbox", "--disable-background-networking", "--disable-component-update", "--dump-dom"
    command = ["chromium", *flags, f"--user-data-dir={tmp_path}/profile", Path(frame).resolve().as_uri()]
    assert b"<title>true,true,true,0</title>" in subprocess.run(command, capture_output=True, timeout=90).stdout
