import html
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import ImageColor
from scipy.spatial import KDTree
from sklearn.datasets import load_digits, load_wine

from sscomp_cli import cluster_file
from sscomp_cli.explorer.colours import colour_of, colours_on_map
from sscomp_cli.methods import METHODS
from sscomp_cli.pipeline.preparation import Featured
from sscomp_cli.pipeline.traits import traits_of
from sscomp_cli.readers.items import Items
from tests.examples import ROOT, read_csv, topic_texts
from tests.explorer.inputs import HOSTILE, cube, pictures, table, texts


def page():
    return Path("p.html").read_text(encoding="utf-8")


def members():
    return json.loads(re.search(r'id="data">(.*?)</script>', page())[1])["members"]


def sections():
    return re.findall(r"(?s)<section.*?</section>", page())


def test_a_table_shows_ids_columns_and_classes_as_text(sscomp):
    output = sscomp("cluster", *table(), "-k", 3, "--report", "p.html").stdout
    assert len(re.findall(r"<b>\d +100%", output)) == 3
    assert [re.search(r"<li>(.*?):", part)[1] for part in sections()] == ["&lt;i&gt;ash", "salt", "sugar"]
    assert "&lt;b&gt;0 (100%)" in sections()[0]
    assert html.escape(HOSTILE) in page()
    assert not re.search(r"<img|<i>|<b>|<!--|https?:", page())
    assert members()[0]["name"] == f"{HOSTILE}0"


def test_texts_show_their_words(sscomp):
    sscomp("cluster", *texts(), "-k", 3, "--report", "p.html")
    for part, topic in zip(sections(), ("cook", "sail", "paint"), strict=True):
        assert re.search(r"<h3>\d: (.*?)</h3>", part)[1].startswith(topic)
    assert "<img" not in page()


def test_a_rare_word_of_its_own_tells_more_than_a_slight_excess_of_a_common_one():
    texts = ["the sail"] * 3 + ["the"] * 47 + ["the"] * 40 + ["oven"] * 10
    found = Items(np.empty((100, 0)), texts=np.array(texts, object))
    traits = traits_of(Featured(found, [], found.points), np.repeat([0, 1], 50))
    assert [[trait.short for trait in cluster] for cluster in traits.values()] == [["sail", "the"], ["oven"]]


def test_the_command_on_the_page_repeats_the_run(sscomp):
    flags = "--image-size", "4x5", "--set", "k_max=3", "--details", "--no-header", "--plot"
    sscomp("cluster", *pictures(), "-k", 3, "--report", "p.html", "-o", "my labels.csv", *flags)
    first = page()
    assert first.count("data:image/jpeg") >= 36
    sscomp(*shlex.split(html.unescape(re.search('<pre id="repeating">(.*)</pre>', first)[1]))[1:])
    assert page() == first


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("k", [1, 3])
def test_every_method_has_a_page(sscomp, method, k):
    sscomp("cluster", ROOT / "examples/points.csv", "-k", k, "--method", method, "--report", "p.html")
    assert len(sections()) == k
    assert len({(member["x"], member["y"]) for member in members()}) == 120


def test_the_page_never_replaces_the_input(sscomp):
    assert ".html" in sscomp("cluster", *table(), "-k", 3, "--report", "d.csv", status=2).stderr


def test_the_answer_comes_first_and_the_provenance_last(sscomp):
    sscomp("cluster", *table(), "-k", 3, "--report", "p.html")
    marks = ["fall into", "<canvas", "<h3>0: high &lt;i&gt;ash", "How this was made", "sscomp cluster"]
    places = [page().index(mark) for mark in marks]
    assert places == sorted(places)


def test_the_map_columns_are_the_pages_dots_and_the_output_can_be_replaced(sscomp):
    for _ in range(2):
        sscomp("cluster", *table(), "-k", 3, "--map", "--report", "p.html")
    rows = read_csv("labels.csv")
    assert list(rows[0]) == ["cluster", "map_x", "map_y"]
    assert [(float(row["map_x"]), float(row["map_y"])) for row in rows] == [(m["x"], m["y"]) for m in members()]


def test_an_item_without_a_point_has_no_place(sscomp):
    sscomp("cluster", *cube(), "-k", 3, "--map")
    assert [row["map_x"] == "" for row in read_csv("labels.csv")] == [True] + [False] * 89


def test_the_members_stop_at_the_limit_and_the_page_says_so(sscomp, monkeypatch):
    monkeypatch.setattr("sscomp_cli.explorer.members._MOST_BYTES", 5000)
    sscomp("cluster", *table(), "-k", 3, "--report", "p.html")
    assert 10 < len(members()) < 90
    assert f"hold {len(members())} of the points" in page()
    assert {member["cluster"] for member in members()} == {0, 1, 2}


def test_the_runners_up_say_what_they_would_change(sscomp):
    output = sscomp("cluster", ROOT / "examples/points.csv", "-k", "auto", "--report", "p.html").stdout
    runners_up = re.search(r"runners-up are (\d+) and (\d+)", output).groups()
    assert tuple(re.findall(r"<h3>With (\d+)", page())) == runners_up
    assert re.search("would (split|merge)", page())
    (found,) = re.findall(r"suggests (\d+) clusters", output)
    assert re.findall(r'<li class="chosen"><b>(\d+)</b> \d\.\d\d</li>', page()) == [found]
    assert all(f"<li><b>{number}</b>" in page() for number in runners_up)
    assert "The score of each k" not in output


def test_given_clusters_have_no_verdict(sscomp):
    sscomp("cluster", *table(), "-k", 3, "--report", "p.html")
    assert "<strong>clear</strong>" in page()
    for flags in (["--clusters", "labels.csv"], ["-k", 3, "--merge", "0,1"]):
        output = sscomp("cluster", *table(), *flags, "--report", "p.html", "-o", "other.csv").output
        for text in (page(), output):
            assert "so their stability is not judged" in text
            assert not re.search(r"\b(clear|plausible|doubt)\b", text.partition("<script")[0])


def test_items_that_gave_no_point_are_counted_and_listed(sscomp):
    notes = [text for text, _ in topic_texts()] + ["", " ", "it is what it is", "zebra", "quartz"]
    pd.DataFrame({"note": notes, "other": "x"}).to_csv("d.csv", index=False)
    output = sscomp("cluster", "d.csv", "--text", "note", "-k", 3, "--report", "p.html").stdout
    assert [row["cluster"] for row in read_csv("labels.csv")].count("-1") == 5
    assert re.search(r"-1 +5\b", output)
    assert "5 more are in no cluster" in page()
    assert "5 points" in sections()[-1]
    assert [member["text"] for member in members() if member["cluster"] == -1][2:] == notes[-3:]


def test_the_typical_wines_are_central_in_the_fits_view(sscomp):
    wines = load_wine(as_frame=True).data
    labels = cluster_file(wines, 3, report="p.html").labels_
    scores = ((wines - wines.mean()) / wines.std()).to_numpy()
    for label, part in enumerate(sections()):
        typical = [int(name) - 1 for name in re.findall(r"<bdi>(\d+)", part.partition("Least certain")[0])]
        distances = np.linalg.norm(scores - scores[labels == label].mean(axis=0), axis=1)
        assert distances[typical[0]] < np.quantile(distances[labels == label], 0.25)
        # They come from every quarter of the cluster, so not all are in its nearer half.
        assert distances[typical].max() < np.quantile(distances[labels == label], 0.75)


def test_an_unsure_member_of_a_small_cluster_is_not_typical(sscomp):
    flags = table()
    Path("given.csv").write_text("cluster\n" + "".join(f"{3 if row % 9 == 0 else row // 30}\n" for row in range(90)))
    sscomp("cluster", *flags, "--clusters", "given.csv", "--report", "p.html")
    assert max(member["confidence"] for member in members() if member["cluster"] == 3) < 0.5
    assert ["Most typical" in part for part in sections()] == [True, True, True, False]
    assert "Least certain" in sections()[3]


def test_names_keep_their_joiners_end_in_an_ellipsis_and_are_isolated(sscomp):
    family, persian = "👨\u200d👩\u200d👧", "می\u200cخواهم"
    names = [f"--name={number}={name}" for number, name in enumerate([family * 20, persian, "a\u202eb\x1b"])]
    output = sscomp("cluster", *table(), "-k", 3, *names, "--report", "p.html").stdout
    titles = [re.search("<h3>(.*)</h3>", part)[1] for part in sections()]
    assert titles == [f"0: {family * 16}…", f"1: \u2068{persian}\u2069", "2: ab"]
    assert f"{family * 8}…" in output
    assert persian in output


def test_only_the_longest_texts_lose_words_to_the_search_and_the_page_says_so(sscomp, monkeypatch):
    notes = [f"{text} {'and ' * 70}end{row}" for row, (text, _) in enumerate(topic_texts())]
    notes[0] += "".join(f" word{number}" for number in range(500))
    pd.DataFrame({"note": notes}).to_csv("d.csv", index=False)
    monkeypatch.setattr("sscomp_cli.explorer.members._MOST_SEARCHED_BYTES", 2000)
    sscomp("cluster", "d.csv", "--text", "note", "-k", 3, "--report", "p.html")
    assert all(f"end{row}" in member["more"] for row, member in enumerate(members()))
    assert "word499" not in page()
    assert "only the first part of the longest texts" in page()


def test_a_dense_graphs_low_confidence_still_leaves_typical_members(sscomp):
    np.save("d.npy", load_digits().data[:300])
    sscomp("cluster", "d.npy", "-k", 10, "--method", "lsr", "--report", "p.html")
    assert max(member["confidence"] for member in members()) < 0.5
    assert all("Most typical" in part for part in sections())


@pytest.mark.parametrize("seed", range(4))
def test_the_typical_members_show_a_loose_majority_beside_a_tight_minority(sscomp, seed):
    rng = np.random.default_rng(seed)
    centres = 3 * rng.normal(size=(3, 60))
    ducks, cars, rest = (
        rng.normal(centre, spread, (size, 60))
        for centre, spread, size in zip(centres, (2.5, 0.3, 1), (57, 43, 80), strict=True)
    )
    np.save("d.npy", np.vstack([ducks, cars, rest]))
    np.save("given.npy", np.repeat([0, 1], [100, 80]))
    sscomp("cluster", "d.npy", "--clusters", "given.npy", "--report", "p.html")
    typical = [int(name) for name in re.findall(r"<bdi>(\d+)", sections()[0].partition("Least certain")[0])]
    are_ducks = np.array(typical) <= 57
    assert 2 <= are_ducks[:4].sum() <= 3
    assert 0.5 <= are_ducks.mean() <= 0.75


@pytest.mark.parametrize("n_clusters", [3, 25, 60, 400])
def test_neighbours_on_the_map_have_clearly_different_colours(n_clusters):
    def least_differences(colours, centres):
        rgb = np.array([ImageColor.getrgb(colours[label]) for label in range(n_clusters)])
        nearest = KDTree(centres).query(centres, 3)[1][:, 1:]
        return np.linalg.norm(rgb[:, None] - rgb[nearest], axis=2).min()

    by_number, on_map = [], []
    for seed in range(5):
        centres = np.random.default_rng(seed).random((n_clusters, 2))
        by_number.append(least_differences(list(map(colour_of, range(n_clusters))), centres))
        on_map.append(least_differences(colours_on_map(np.arange(n_clusters), centres), centres))
    assert min(on_map) > 30
    assert (min(by_number) < 30) == (n_clusters > 20)
    if n_clusters == 3:
        assert on_map == by_number
