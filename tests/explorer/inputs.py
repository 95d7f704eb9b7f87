"""A file of each kind, with the flags that read it."""

import json
import re
from pathlib import Path

import numpy as np
from PIL import Image

from tests.examples import subspaces, topic_texts, write

HOSTILE = "<img src=x onerror=alert(1)>{{7*7}}</script><!--"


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


def command_on(page):
    """The arguments of the command that corrects the page's clusters."""
    return json.loads(re.search(r'"command":(\[.*?\])}', Path(page).read_text("utf-8"))[1])[1:]
