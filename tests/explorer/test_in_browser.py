"""The page in Chromium, worked with a mouse and a keyboard."""

from pathlib import Path

import pytest

from tests.explorer.inputs import HOSTILE, cube, pictures, table, texts

pytestmark = pytest.mark.browser


@pytest.fixture
def opened(sscomp, browser):
    """Opens the page of an input. Afterwards: it raised no error, ran no user's text, and asked for no other file."""
    page = browser.new_page(offline=True)
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: problems.append(dialog.message) or dialog.dismiss())
    page.on("request", lambda request: request.url.endswith("p.html") or problems.append(request.url))

    def open_page(kind, width=1200):
        sscomp("cluster", *kind(), "-k", 3, "--report", "p.html")
        page.set_viewport_size({"width": width, "height": 900})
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
    page.locator("#members button").first.click()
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


def test_the_wheel_zooms_about_the_pointer_and_a_drag_moves_the_map(opened):
    page = opened(table)
    whole, start = drawing(page), place_of(page, 0)
    page.mouse.move(*start)
    page.mouse.wheel(0, -100)
    page.wait_for_function("view.zoom > 1", timeout=5000)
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
    assert press("Tab", "Tab", "Enter")  # zoom in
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
