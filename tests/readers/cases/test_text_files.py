"""Texts in other scripts, in several columns or files, and with odd characters."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.examples import read_csv, write
from tests.readers.cases.inputs import RIGHT, SCORED, classes, texts, write_truth


def test_chinese_has_no_spaces_between_words(expect):
    characters = [chr(code) for code in range(ord("一"), ord("一") + 256)]
    notes = texts(90, letters=characters, word_length=2, space="")
    openings = np.random.default_rng(1).choice(["请问，", "谢谢，"], 90)
    write("d.csv", "\n".join(["note", *np.char.add(openings, notes)]))
    write_truth(classes(90))
    expect(f"d.csv --text note {SCORED}", RIGHT)


def test_hindi_has_vowel_signs_within_words(expect):
    syllables = [consonant + vowel for consonant in "कखगचजटडतदनपबमरलवसह" for vowel in "ािीुूेैो"]
    write("d.csv", "\n".join(["note", *texts(90, letters=syllables, word_length=3)]))
    write_truth(classes(90))
    expect(f"d.csv --text note {SCORED}", RIGHT)


def test_texts_that_share_no_word_with_any_other(expect):
    strays = [f"zq{letter}x jw{letter}y xx{letter}q" for letter in "abcdef"]
    write("d.csv", "\n".join(["note", *texts(90), *strays]))
    expect("d.csv --text note --details", r"6 of the points share no feature.*\n-1 +6\b")


def test_two_columns_of_text(expect):
    pd.DataFrame({"title": texts(90, length=2), "abstract": texts(90)}).to_csv("d.csv", index=False)
    write_truth(classes(90))
    expect(f"d.csv --text title --text abstract {SCORED}", f"'title'.* and .*'abstract'.*{RIGHT}")


def test_a_folder_of_texts(expect):
    Path("letters").mkdir()
    for i, text in enumerate(texts(24, length=25)):
        write(f"letters/{i:02}.txt", text + "\n")
    write_truth(classes(24))
    expect(f"letters {SCORED}", f"Read 24 points.*{RIGHT}")


@pytest.mark.parametrize("odd_id", ["n5\rx", "n5\ud83d"], ids=["carriage return", "half an emoji"])
def test_odd_characters_survive_the_output(sscomp, odd_id):
    records = [{"id": odd_id if i == 5 else f"n{i}", "note": text} for i, text in enumerate(texts(30))]
    flags = "--text", "note", "--details", "--copy", "all", "--report", "p.html", "--save", "m"
    sscomp("cluster", write("d.jsonl", "\n".join(map(json.dumps, records))), "-k", 3, *flags)
    assert len(read_csv("labels.csv")) == 30
