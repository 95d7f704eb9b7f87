"""The built manual, the reports and the clusters' page, in Chromium, on a laptop's screen and on a phone's."""

import io
import re
import subprocess
import sys
import threading
from ast import literal_eval
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib import import_module
from pathlib import Path

import click
import numpy as np
import pytest
from PIL import Image

from sscomp_cli.cli import main
from sscomp_cli.methods import METHODS
from tests.examples import ROOT
from tests.explorer.inputs import table

pytestmark = pytest.mark.browser
LAPTOP, PHONE = 1366, 375
on_both_screens = pytest.mark.parametrize("width", [LAPTOP, PHONE])
LEADERBOARDS = {"results/field-full/table.html": ".md-typeset__scrollwrap", "results/field-full/report.html": ".scroll"}


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Of the built manual, served on loopback."""
    folder = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "-q", "-d", folder], cwd=ROOT, check=True)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def visit(address, browser):
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))

    def go(path, width=LAPTOP):
        page.set_viewport_size({"width": width, "height": 768})
        page.goto(path if "://" in path else address + path)
        return page

    yield go
    page.close()
    assert not errors


def test_the_reference_gives_signatures_true_defaults_and_a_text_for_every_entry(visit):
    site = visit("docs/api.html")
    entries = [" ".join(text.split()) for text in site.locator("article li.field-body").all_inner_texts()]
    assert len(entries) > 250
    assert [entry for entry in entries if entry.endswith("–")] == []
    for method in METHODS.values():
        block = site.locator(f".doc-class:has(> [id$='.{method.class_name}'])")
        if method.class_name not in import_module("sscomp_cli").__all__:
            continue
        assert block.locator(".doc-signature").first.inner_text().startswith(f"{method.class_name}(")
        text = "\n".join(" ".join(entry.split()) for entry in block.locator("li.field-body").all_inner_texts())
        for name, default in method.estimator().get_params().items():
            assert literal_eval(re.search(rf"(?m)^{name} \(.*?default: (\S+) \)", text)[1]) == default, name


def flags_of(command):
    flags = {
        flag
        for option in command.params
        if isinstance(option, click.Option)
        for flag in option.opts + option.secondary_opts
    }
    return flags.union(*map(flags_of, getattr(command, "commands", {}).values()))


def first_results(page, query):
    """The text of the entries to which the first three results lead."""
    page.fill("input[name=query]", query)
    return page.evaluate(
        """[...document.querySelectorAll(".md-search-result__link")].slice(0, 3)
        .filter((link) => link.pathname === location.pathname)
        .map((link) => document.getElementById(link.hash.slice(1))?.textContent ?? "")"""
    )


def test_the_search_leads_to_every_flag(visit):
    page, flags = visit("docs/commands.html"), flags_of(main)
    assert len(flags) > 52
    for flag in flags:
        assert any(flag in re.findall(r"[\w-]+", text) for text in first_results(page, flag)), flag


def test_the_search_leads_to_every_parameter_and_to_a_configs_keys(visit):
    public = [method for method in METHODS.values() if method.class_name in import_module("sscomp_cli").__all__]
    parameters = {name for method in public for name in method.estimator().get_params()}
    for path, names in (("api", parameters), ("configs", ["plus_minus", "max_size", "trials"])):
        page = visit(f"docs/{path}.html")
        for name in names:
            assert any(text.split()[:1] == [name] for text in first_results(page, name)), name


@on_both_screens
def test_a_typed_flag_stays_first_and_enter_goes_to_its_entry(visit, width):
    page = visit("index.html", width)
    if width == PHONE:
        page.click(".md-header__button[for=__search]")
    page.locator("input[name=query]").press_sequentially("--dry-run")
    page.wait_for_selector(".md-search-result__list:last-child a", state="attached")  # the theme's own results
    assert "--dry-run" in page.locator(".md-search-result__link").first.inner_text()
    page.keyboard.press("Enter")
    page.wait_for_url("**/commands.html#run-dry-run")


@on_both_screens
def test_a_flag_and_its_meaning_are_seen_together_and_examples_keep_their_lines(visit, width):
    page = visit("docs/commands.html", width)
    boxes = page.evaluate(
        """[...document.querySelectorAll("h3.flag")].map((flag) => {
            const [top, bottom] = [flag, flag.nextElementSibling].map((part) => part.getBoundingClientRect());
            return [Math.max(top.right, bottom.right), bottom.bottom - top.top, flag.nextElementSibling.tagName];
        })"""
    )
    assert len(boxes) > 80
    assert all(right <= width and height < 400 and tag == "P" for right, height, tag in boxes)
    examples = page.locator("pre", has_text="notes.csv").inner_text().strip().splitlines()
    assert len(examples) > 1
    assert all(line.startswith("sscomp cluster") for line in examples)


@on_both_screens
@pytest.mark.parametrize(
    "path", ["index.html", "docs/leaderboard.html", "docs/commands.html", "benchmarks/index.html", *LEADERBOARDS]
)
def test_no_page_is_wider_than_the_screen(visit, path, width):
    assert visit(path, width).evaluate("document.documentElement.scrollWidth") <= width


@on_both_screens
@pytest.mark.parametrize("path", LEADERBOARDS)
def test_the_leaderboard_keeps_the_methods_names_in_view(visit, path, width):
    frame = visit(path, width).locator(LEADERBOARDS[path], has_text="orl").first
    if width == LAPTOP:
        assert frame.evaluate("frame => frame.clientWidth / frame.scrollWidth") > 0.7
    frame.evaluate("frame => frame.scrollLeft = frame.scrollWidth")
    name = frame.get_by_text("Auto", exact=True).first.bounding_box()
    assert 0 <= name["x"] < name["x"] + name["width"] < width / 2


def right_edge(page, frame):
    """The usual grey level there."""
    frame.evaluate("frame => frame.scrollIntoView({block: 'center'})")
    box = frame.bounding_box()
    clip = {"x": box["x"] + box["width"] - 3, "y": 334, "width": 2, "height": 100}
    return np.median(Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("L"))


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.parametrize("path", LEADERBOARDS)
def test_a_table_has_a_shadow_only_while_there_is_more_to_its_right(visit, path, theme):
    page = visit(path, PHONE)
    page.emulate_media(color_scheme=theme)
    page.wait_for_timeout(400)  # the theme fades
    frame = page.locator(LEADERBOARDS[path]).first
    with_more = right_edge(page, frame)
    frame.evaluate("frame => frame.scrollLeft = frame.scrollWidth")
    at_the_end = right_edge(page, frame)
    assert abs(with_more - at_the_end) > 50
    assert at_the_end > 240 if theme == "light" else at_the_end < 50


@on_both_screens
def test_the_heat_map_is_large_enough_to_be_read(visit, width):
    picture = visit("docs/leaderboard.html", width).locator("img[src$='sets.png']")
    assert picture.evaluate("picture => picture.clientWidth / picture.naturalWidth") > 0.6


def test_every_stored_report_is_linked(visit):
    page = visit("docs/results.html")
    links = page.locator("article a[href$='report.html']").evaluate_all("links => links.map((link) => link.href)")
    assert {link.split("/")[-2] for link in links} == {folder.name for folder in (ROOT / "results").iterdir()}
    assert all(page.request.get(link).ok for link in links)


def brightness(page, selector, part):
    return np.mean(
        [
            float(value)
            for value in re.findall(
                r"[\d.]+", page.locator(selector).first.evaluate(f"element => getComputedStyle(element).{part}")
            )[:3]
        ]
    )


@pytest.mark.parametrize("path", ["docs/auto.html", "results/mnist/report.html", "the clusters' page"])
def test_the_systems_theme_is_followed_also_when_it_changes(visit, sscomp, path):
    if not path.endswith(".html"):
        sscomp("cluster", *table(), "-k", 3, "--report", "p.html")
        path = Path("p.html").resolve().as_uri()
    page = visit(path)
    for theme, sign in (("dark", 1), ("light", -1)):
        page.emulate_media(color_scheme=theme)
        page.reload()
        assert (
            sign * (brightness(page, "main p, body > p", "color") - brightness(page, "body", "backgroundColor")) > 150
        )
