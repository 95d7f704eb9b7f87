"""The page in Chromium, worked with a mouse and a keyboard."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from sscomp_cli import cluster_file
from tests.examples import read_csv, topic_texts, write
from tests.explorer.inputs import HOSTILE, cube, pictures, table, texts

pytestmark = pytest.mark.browser


@pytest.fixture
def opened(sscomp, browser):
    """Opens the page of an input. Afterwards: it raised no error, ran no user's text, and asked for no other file."""
    page = browser.new_page(offline=True)
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: problems.append(dialog.message) or dialog.dismiss())
    page.on("request", lambda request: request.url.endswith(("p.html", "away.html")) or problems.append(request.url))

    def open_page(kind, *flags, width=1200, height=900):
        if kind:
            sscomp("cluster", *kind(), "-k", 3, "--report", "p.html", *flags)
        page.set_viewport_size({"width": width, "height": height})
        page.goto(Path("p.html").resolve().as_uri())
        return page

    yield open_page
    page.close()
    assert not problems


def drawing(page):
    return page.evaluate("canvas.toDataURL()")


def place_of(page, row):
    x, y = page.evaluate(f"projection()(members[{row}])")
    box = page.locator("#map").bounding_box()
    return box["x"] + 1 + x, box["y"] + 1 + y


@pytest.mark.parametrize("kind", [table, texts, pictures, cube])
def test_it_fits_a_phone_and_every_picture_loads(opened, kind):
    page = opened(kind, width=360)
    page.locator("#members button").nth(1).click()  # the cube's first pixel has no dot
    assert page.is_visible("#tip")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.wait_for_function("[...document.images].every(image => image.naturalWidth)", timeout=5000)


@pytest.mark.parametrize("kind", [table, texts, pictures])
def test_pointing_shows_the_id_text_or_photo_and_a_click_picks_the_cluster(opened, kind):
    page = opened(kind)
    page.mouse.move(*place_of(page, 40))
    member = page.evaluate("marked")
    assert [member[key] for key in "xy"] == pytest.approx(page.evaluate("[members[40].x, members[40].y]"), abs=0.005)
    assert member.get("text", member["name"]) in page.text_content("#tip")
    assert (HOSTILE in page.text_content("#tip")) == (kind is not pictures)
    assert page.locator("#tip img").count() == (kind is pictures)
    page.mouse.click(*place_of(page, 40))
    assert page.input_value("#pick") == str(member["cluster"])
    assert all(f"cluster {member['cluster']}" in row for row in page.locator("#members li").all_inner_texts())


def test_the_wheel_with_ctrl_zooms_about_the_pointer_and_a_drag_moves_the_map(opened):
    page = opened(table)
    whole, start = drawing(page), place_of(page, 0)
    page.mouse.move(*start)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.wait_for_function("view.zoom > 1", timeout=5000)
    page.keyboard.up("Control")
    assert place_of(page, 0) == pytest.approx(start, abs=1)
    page.mouse.down()
    page.mouse.move(start[0] + 10, start[1] + 15)
    page.mouse.up()
    assert place_of(page, 0) == pytest.approx((start[0] + 10, start[1] + 15), abs=2)
    assert page.input_value("#pick") == ""
    page.click("#reset")
    assert drawing(page) == whole


def test_the_keyboard_alone_reaches_everything(opened):
    page = opened(table)

    def press(*keys):
        before = drawing(page)
        for key in keys:
            page.keyboard.press(key)
        return drawing(page) != before

    assert press("Tab", "ArrowDown")
    assert page.text_content("#count") == "1–20 of 30"
    assert press("Tab", "ArrowDown")
    assert page.locator("#legend span").all_inner_texts() == ["0", "0.25", "0.5", "0.75", "1"]
    press("ArrowDown")
    assert page.locator("#legend span").all_inner_texts() == ["<b>0", "<b>1", "<b>2"]
    press("Tab", "Tab")
    assert page.evaluate("document.activeElement.id") == "merge"  # at the fourth press
    assert press("Tab", "Tab", "Tab", "Enter")  # zoom in
    assert press("Tab", "Tab", "Tab", "ArrowLeft")  # on the map
    assert press("+")
    press("Tab", "Tab", "Enter")
    assert page.text_content("#count") == "21–30 of 30"
    press("Tab")
    assert f"{HOSTILE}20" in page.text_content("#tip")


def test_a_search_takes_every_word_in_any_case_and_a_card_shows_its_members(opened):
    page = opened(table)
    page.fill("#search", "<B>2 <!--6")
    assert page.text_content("#count") == "1–10 of 10"
    page.fill("#search", ".*")
    assert page.text_content("#count") == "No member matches"
    page.click("#cluster-1 button")
    assert (page.input_value("#pick"), page.text_content("#count")) == ("1", "1–20 of 30")


def test_the_wheel_alone_scrolls_the_page_even_over_a_zoomed_map(opened):
    page = opened(table, height=600)
    page.click("#zoom-in")
    page.hover("#map")
    for step, moved in ((120, "scrollY > {}"), (-60, "scrollY < {}")):
        before = page.evaluate("scrollY")
        page.mouse.wheel(0, step)
        page.wait_for_function(moved.format(before + 0.9 * step), timeout=5000)
    assert page.evaluate("view.zoom") == 1.6
    assert "pan-y" in page.evaluate("getComputedStyle(canvas).touchAction")


def test_zooming_keeps_the_chosen_point_where_it_is(opened):
    page = opened(table)
    page.mouse.click(*place_of(page, 40))
    place, tip = page.evaluate("projection()(marked)"), page.text_content("#tip")
    for _ in range(6):
        page.click("#zoom-in")
    assert page.is_visible("#tip")
    assert page.text_content("#tip") == tip
    assert page.evaluate("projection()(marked)") == pytest.approx(place, abs=1)


def test_after_back_the_controls_and_the_map_agree(opened):
    page = opened(table)
    page.select_option("#pick", "1")
    page.select_option("#colour", "confidence")
    page.fill("#search", "<!--3")
    page.goto(Path(write("away.html", "Away")).resolve().as_uri())
    page.go_back()
    page.wait_for_timeout(200)  # a browser restores its controls after the page has loaded
    shown = drawing(page), page.text_content("#count")
    page.evaluate("choose()")
    assert shown == (drawing(page), page.text_content("#count"))


def test_on_a_phone_a_tapped_members_dot_comes_into_view(opened):
    page = opened(table, width=360, height=640)
    page.locator("#members").evaluate("list => list.scrollIntoView()")
    page.locator("#members button").nth(2).click()
    assert 0 < place_of(page, 2)[1] < 640
    assert f"{HOSTILE}2" in page.text_content("#tip")


def test_the_search_finds_a_clusters_name_a_late_word_and_an_item_without_a_point(opened):
    def long_texts():
        notes = [f"{text} {'and ' * 70}end{row}." for row, (text, _) in enumerate(topic_texts())]
        pd.DataFrame({"note": [*notes, "it is what it is"]}).to_csv("d.csv", index=False)
        return "d.csv", "--text", "note"

    page = opened(long_texts, "--name", "1=می\u200cخواهم")
    for words, count in (("میخواهم", "1–20 of 30"), ("END77.", "1–1 of 1"), ("what", "1–1 of 1")):
        page.fill("#search", words)
        assert page.text_content("#count") == count
    page.click("#members button")
    assert "gave no point" in page.text_content("#members")
    assert not page.is_visible("#tip")


NAME = """it's "$(touch ran)" `touch ran` \\ ; <b>!!"""


def correct(page):
    """Asks for a split and takes it back; then for a name, a merge, and another split."""
    assert not page.is_visible("#correction")
    page.click("#cluster-2 button")
    page.fill("#split", "400")
    assert page.is_disabled("#merge")
    assert "30" in page.text_content("#correction").rpartition("split")[2]
    page.fill("#split", "1")
    page.fill("#name", NAME)
    page.select_option("#merge", "0")
    assert page.is_disabled("#split")
    page.mouse.click(*place_of(page, page.evaluate("pick(''), members.findIndex(member => member.cluster == 1)")))
    page.fill("#split", "2")
    return page.text_content("#correction")


def check_corrected(before, after):
    assert after["cluster"][before != 1].tolist() == [0] * 60
    assert set(after["cluster"][before == 1]) == {1, 3}
    assert set(after["name"][before != 1]) == {NAME}


def test_the_command_on_the_page_makes_the_edits_in_a_real_shell(opened):
    def oddly_named():
        file, *flags = table()
        return Path(file).rename("it's $HOME.csv"), *flags

    page = opened(oddly_named)
    assert "bash" in page.locator("#shell option:checked").text_content()
    command, before = correct(page), read_csv("labels.csv")
    page.click("#copy")
    assert page.evaluate("getSelection().toString()").strip() == command
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["bash", "-c", command], check=True, env=os.environ | {"PATH": path}, capture_output=True)
    assert read_csv("labels.csv") == before
    assert not Path("ran").exists()
    check_corrected(pd.read_csv("labels.csv")["cluster"], pd.read_csv("labels-2.csv"))
    page.click("#forget")
    assert not page.is_visible("#correction")


@pytest.mark.filterwarnings("ignore:In splitting")
def test_a_page_from_python_gives_the_call_of_revised(opened):
    fitted = cluster_file(table()[0], 3, report="p.html")
    scope = {"fitted": fitted}
    exec(correct(opened(None)), scope)
    check_corrected(fitted.labels_, scope["fitted"].table)


def edits_on(page):
    """The end of the command, or nothing if none is shown."""
    if not page.is_visible("#correction"):
        return ""
    return page.text_content("#correction").partition("--shown ")[2].partition(" ")[2]


def click_dot_of(page, cluster):
    page.mouse.click(*place_of(page, page.evaluate(f"members.findIndex(member => member.cluster == {cluster})")))


def test_a_chosen_merge_is_in_the_command_at_once_and_the_arrow_keys_only_change_it(opened):
    page = opened(table)
    page.select_option("#pick", "0")
    page.focus("#merge")
    for key, expected in (
        ("ArrowDown", "--merge 0,1"),
        ("ArrowDown", "--merge 0,2"),
        ("Home", ""),
        ("End", "--merge 0,2"),
    ):
        page.keyboard.press(key)
        assert edits_on(page) == expected
    page.click("#join")
    page.keyboard.press("ArrowDown")
    assert edits_on(page) == "--merge 0,1,2"


def test_a_name_that_a_merge_inherits_can_be_cleared(opened, sscomp):
    page = opened(table, "--name", "2=Old")
    page.select_option("#pick", "0")
    page.select_option("#merge", "2")
    assert page.input_value("#name") == "Old"
    page.fill("#name", "Old")
    assert edits_on(page) == "--merge 0,2"
    page.fill("#name", "")
    assert edits_on(page) == "--merge 0,2 --name 0="
    sscomp(*shlex.split(page.text_content("#correction"))[1:])
    assert "name" not in read_csv("labels-2.csv")[0]


def test_a_second_cluster_is_picked_on_the_map_and_with_shift_is_merged(opened):
    page = opened(table)
    click_dot_of(page, 0)
    click_dot_of(page, 1)
    assert (page.input_value("#pick"), edits_on(page)) == ("1", "")
    page.keyboard.down("Shift")
    for _ in range(2):
        click_dot_of(page, 2)
    assert (edits_on(page), page.text_content("#count")) == ("--merge 1,2", "1–20 of 60")


def test_the_form_and_its_command_are_on_a_laptops_first_screen(opened):
    page = opened(table, width=1366, height=650)
    click_dot_of(page, 0)
    page.fill("#name", "Ash")
    box = page.locator("#correcting").bounding_box()
    assert page.evaluate("scrollY") == 0
    assert box["y"] + box["height"] < 650


def test_undo_takes_back_one_edit_and_a_reload_keeps_the_edits(opened, sscomp):
    page = opened(table)
    page.select_option("#pick", "0")
    page.select_option("#merge", "1")
    page.locator("#name").press_sequentially("Ash")
    page.select_option("#pick", "2")
    page.fill("#split", "3")
    all_edits = "--merge 0,1 --split 2:3 --name 0=Ash"
    page.click("#forget")
    for expected in (all_edits, "--merge 0,1 --name 0=Ash", "--merge 0,1"):
        page.click("#undo")
        assert edits_on(page) == expected
    page.reload()
    assert edits_on(page) == "--merge 0,1"

    sscomp(*shlex.split(page.text_content("#correction"))[1:])
    page.reload()  # the page of the corrected clusters
    assert edits_on(page) == ""


def test_the_commands_can_be_quoted_for_powershell(opened):
    page = opened(lambda: (Path(table()[0]).rename("it's $HOME.csv"),))
    page.select_option("#pick", "0")
    page.select_option("#merge", "1")
    page.fill("#name", "Bob’s `a` $b; it's")
    page.select_option("#shell", "powershell")
    assert edits_on(page) == "--merge '0,1' --name '0=Bob’’s `a` $b; it''s'"
    for command in ("#correction", "#repeating"):
        assert page.text_content(command).startswith("sscomp cluster 'it''s $HOME.csv' ")
