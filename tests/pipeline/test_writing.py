"""Writing an output destroys nothing, shows nothing private, and adds nothing to the input."""

import os
import stat
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from sscomp_cli import cluster_file, load_model
from sscomp_cli.system.replacing import replacing, write_text
from tests.examples import INTERRUPTIBLE, SMALL_CONFIG, needs_posix, read_csv, subspaces, write
from tests.explorer.inputs import command_on

QUICK = "-k", 3, "--method", "lsr"


def mode_of(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@pytest.fixture
def link(tmp_path):
    (tmp_path / "models").mkdir()
    write(tmp_path / "models/first", "earlier")
    (tmp_path / "latest").symlink_to("models/first")
    return tmp_path / "latest"


@needs_posix
def test_a_linked_file_is_whole_if_the_disk_fills_up_at_the_last_moment(link):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        with suppress(OSError), replacing(link) as temporary:
            temporary.write_text("later")
            resource.setrlimit(resource.RLIMIT_FSIZE, (2, limits[1]))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert link.read_text() == "later"


@needs_posix
def test_a_save_through_a_link_is_all_or_nothing(link, monkeypatch):
    def fail(*arguments):
        raise OSError("the disk is full")

    frame = pd.DataFrame(subspaces()[0])
    fitted = cluster_file(frame, 3, method="lsr")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        with pytest.raises(OSError, match="full"):
            fitted.save(link)
    assert link.read_text() == "earlier"
    fitted.save(link)
    assert link.is_symlink()
    assert os.listdir(link.resolve().parent) == ["first"]
    assert len(load_model(link).predict(frame)) == 90


@needs_posix
@pytest.mark.parametrize("name", ["latest", "models/first"])
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o400])
def test_a_rewrite_keeps_the_mode_and_is_private_meanwhile(link, name, mode):
    link.chmod(mode)
    with replacing(link.parent / name) as temporary:
        temporary.write_text("later")
        assert mode_of(temporary) == 0o600
    assert (link.read_text(), mode_of(link)) == ("later", mode)


@needs_posix
def test_a_new_file_has_the_usual_mode(tmp_path):
    write_text(tmp_path / "ours", "text")
    assert mode_of(tmp_path / "ours") == mode_of(write(tmp_path / "usual", "text"))


@needs_posix
def test_a_file_that_the_shell_has_open_is_written_into(tmp_path):
    with open(tmp_path / "redirected", "w+") as file:
        write_text(Path(f"/dev/fd/{file.fileno()}"), "labels")
        file.seek(0)
        assert file.read() == "labels"


@pytest.mark.parametrize("added", ["checked", "kind of fault", "name", "column x", ""])
@pytest.mark.parametrize("copy", ["kind", "all"])
def test_a_column_that_the_user_added_is_not_lost(sscomp, weeks, copy, added):
    weeks[0].to_csv("d.csv", index=False)
    sscomp("cluster", "d.csv", *QUICK, "--copy", copy)
    pd.read_csv("labels.csv").assign(**{added: "mine"}).to_csv("labels.csv", index=False)
    assert "was edited" in sscomp("cluster", "d.csv", *QUICK, "--copy", copy, status=2).stderr
    assert read_csv("labels.csv")[0][added] == "mine"
    sscomp("cluster", "d.csv", *QUICK, "-o", "labels.csv")
    assert list(read_csv("labels.csv")[0]) == ["cluster"]


def test_our_own_output_is_replaced_whatever_it_copied(sscomp, weeks):
    names = ["identity", "cluster", "input_cluster", "=sum", "'tis", 'a, "b"', "two\nlines", "name", ""]
    weeks[0].assign(**dict.fromkeys(names, "text")).to_csv("d.csv", index=False)
    for flags in (["--copy", "identity"], ["--copy", "all"], ["--copy", "all", "--details"], []):
        sscomp("cluster", "d.csv", *QUICK, *flags)
    assert list(read_csv("labels.csv")[0]) == ["cluster"]


@pytest.fixture
def photos(sscomp):
    Path("in/a").mkdir(parents=True)
    for number, pixels in enumerate(np.random.default_rng(0).integers(0, 256, (12, 4, 5), np.uint8)):
        Image.fromarray(pixels).save(f"in/a/{number}.png")


@pytest.mark.parametrize(
    "flags", ["--plot in/p.png", "--plot in/new/p.PNG", "-o in/a/l.csv --plot", "--save in/a/../m.jpg"]
)
def test_an_output_that_would_join_the_images_is_refused(sscomp, photos, flags):
    assert "next time" in sscomp("cluster", "in", *QUICK, *flags.split(), status=2).stderr
    assert len(list(Path("in").rglob("*.*"))) == 12


@needs_posix
def test_an_output_in_a_linked_subfolder_is_refused(sscomp, photos):
    Path("in/a").rename("elsewhere")
    Path("in/a").symlink_to("../elsewhere")
    assert "next time" in sscomp("cluster", "in", *QUICK, "--plot", "elsewhere/p.png", status=2).stderr


def test_labels_that_would_join_the_texts_are_refused(sscomp):
    for number in range(6):
        write(f"{number}.md", "some words")
    assert "next time" in sscomp("cluster", ".", *QUICK, "-o", "labels.txt", status=2).stderr


def test_other_outputs_may_stay_among_the_images(sscomp, photos):
    flags = "-o", "in/l.csv", "--save", "in/m.sscomp", "--report", "in/p.html"
    for plot in ("in/.plots/p.png", "in/p.svg", "in/p.svg"):
        sscomp("cluster", "in", *QUICK, *flags, "--plot", plot)
        assert len(read_csv("in/l.csv")) == 12


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.fixture
def two_files(sscomp, weeks):
    weeks[0].to_csv("a.csv", index=False)
    weeks[1][::-1].to_csv("b.csv", index=False)


@pytest.mark.parametrize(
    "later",
    [
        "predict m.sscomp b.csv",
        "cluster b.csv -k 3 --method lsr",
        "cluster a.csv -k 3 --method lsr",
        "cluster a.csv -k 3 --method lsr --name 0=Other",
    ],
)
def test_another_job_keeps_a_copy_of_corrected_labels(sscomp, two_files, later):
    sscomp("cluster", "a.csv", *QUICK)
    sscomp("cluster", "a.csv", "--clusters", "labels.csv", "--merge", "0,1", "-o", "labels.csv", "--save", "m.sscomp")
    corrected = Path("labels.csv").read_text()
    assert "The earlier labels.csv is kept as labels-earlier-1.csv" in sscomp(*later.split()).stderr
    assert Path("labels-earlier-1.csv").read_text() == corrected != Path("labels.csv").read_text()
    assert "kept as" not in sscomp(*later.split()).stderr


def test_trying_other_settings_leaves_no_copies_but_other_data_does(sscomp, two_files):
    for k in (3, 2, 4):
        sscomp("cluster", "a.csv", "-k", k, "--method", "lsr", "--plot")
    assert sorted(files()) == ["a.csv", "b.csv", "labels.csv", "labels.png"]
    before = files()
    Path("b.csv").replace("a.csv")  # next week's export
    sscomp("cluster", "a.csv", *QUICK, "--plot")
    assert (files()["labels-earlier-1.csv"], files()["labels-earlier-1.png"]) == (
        before["labels.csv"],
        before["labels.png"],
    )


@pytest.mark.parametrize("out", [[], ["-o", "sub/mine.csv"]])
def test_a_plot_without_a_name_keeps_a_copy_of_a_users_picture(sscomp, two_files, out):
    picture = Path(out[-1] if out else "labels.csv").with_suffix(".png")
    picture.parent.mkdir(exist_ok=True)
    write(picture, "a scan")
    sscomp("cluster", "a.csv", *QUICK, *out, "--plot")
    assert picture.with_stem(f"{picture.stem}-earlier-1").read_text() == "a scan"
    assert Image.open(picture).format == "PNG"


def test_a_named_file_is_replaced_without_a_copy(sscomp, two_files):
    write("p.png", "a scan")
    for source in ("a.csv", "b.csv"):
        sscomp("cluster", source, *QUICK, "-o", "labels.csv", "--plot", "p.png")
    assert sorted(files()) == ["a.csv", "b.csv", "labels.csv", "p.png"]


EVERY_OUTPUT = "--profile", "profile.csv", "--save", "m.sscomp", "--report", "p.html", "--plot"
SPLIT_IN_PLACE = "cluster", "a.csv", "--clusters", "labels.csv", "-o", "labels.csv", "--split", 0, *EVERY_OUTPUT


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (OSError("the disk is full"), 2)])
@pytest.mark.parametrize("has_links", [True, False])
def test_a_failure_at_any_output_leaves_all_the_old_files(sscomp, two_files, monkeypatch, error, status, has_links):
    sscomp("cluster", "a.csv", *QUICK, *EVERY_OUTPUT[2:])  # so the profile is a new file
    before, replace = files(), os.replace

    def refuse(*_):
        raise OSError

    for name in ("labels.csv", "profile.csv", "m.sscomp", "labels.png", "p.html"):

        def fail(source, target, name=name, failures=[error]):  # noqa: B006
            if Path(target).name == name and failures:
                if error is KeyboardInterrupt:
                    replace(source, target)  # the signal comes just after the move
                raise failures.pop()
            replace(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", fail)
            if not has_links:
                patch.setattr(os, "link", refuse)
            sscomp(*SPLIT_IN_PLACE, status=status)
        assert files() == before, name
    sscomp(*SPLIT_IN_PLACE)
    assert {row["cluster"] for row in read_csv("labels.csv")} == set("0123")


@pytest.mark.parametrize("failing", ["sscomp_cli.explorer.page.render", "sscomp_cli.pipeline.model.write_model"])
def test_an_output_that_cannot_be_made_leaves_all_the_old_files(sscomp, two_files, monkeypatch, failing):
    def fail(*_):
        raise OSError("the disk is full")

    sscomp("cluster", "a.csv", *QUICK, *EVERY_OUTPUT)
    before = files()
    monkeypatch.setattr(failing, fail)
    sscomp(*SPLIT_IN_PLACE, status=2)
    assert files() == before


@needs_posix
def test_ctrl_c_while_the_page_is_made_writes_nothing(sscomp, two_files):
    sscomp("cluster", "a.csv", *QUICK)
    before = files()
    slow_page = (
        "import os, time, signal, sscomp_cli.explorer.page as page; "
        "page.render = lambda *_: (os.kill(os.getpid(), signal.SIGINT), time.sleep(60)); "
    )
    command = [*INTERRUPTIBLE[:2], slow_page + INTERRUPTIBLE[2], *map(str, SPLIT_IN_PLACE)]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert (finished.returncode, files()) == (130, before)
    assert "Nothing was written" in finished.stderr


def test_ctrl_c_after_the_writing_says_what_was_written(sscomp, two_files, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("sscomp_cli.cli.printing.print_clustering", interrupt)
    assert "Labels: labels.csv" in sscomp("cluster", "a.csv", *QUICK, status=130).stderr


def test_each_pages_command_applies_to_the_labels_that_it_showed_or_refuses(sscomp, two_files):
    before = {}
    for name in "ab":
        sscomp("cluster", f"{name}.csv", *QUICK, "-o", f"{name}-labels.csv", "--report", f"{name}.html")
        before[name] = pd.read_csv(f"{name}-labels.csv")["cluster"]
    stale = command_on("a.html")
    sscomp(*command_on("a.html"), "--merge", "0,1")
    sscomp(*command_on("b.html"), "--merge", "1,2")
    sscomp(*command_on("a.html"), "--name", "2=Last")
    assert pd.read_csv("a-labels.csv")["cluster"].equals(before["a"].replace(1, 0))
    assert pd.read_csv("b-labels.csv")["cluster"].equals(before["b"].replace(2, 1))

    unchanged = files()
    assert "not those that the page showed" in sscomp(*stale, "--split", 2, status=2).stderr
    assert files() == unchanged


def test_a_pages_command_refuses_another_files_labels_but_takes_its_own_sorted(sscomp, two_files):
    sscomp("cluster", "a.csv", *QUICK, "--id", "sample", "--report", "a.html")
    command = command_on("a.html")
    pd.read_csv("labels.csv")[::-1].to_csv("labels.csv", index=False)
    sscomp(*command, "--merge", "0,1")

    Path("labels.csv").unlink()
    sscomp("cluster", "a.csv", *QUICK, "--report", "a.html")
    sscomp("cluster", "b.csv", "-k", 2, "--method", "lsr")
    assert "not those that the page showed" in sscomp(*command_on("a.html"), "--merge", "0,1", status=2).stderr


def test_results_that_were_not_named_are_kept_too(sscomp, no_figures):
    write("c.yaml", SMALL_CONFIG)
    sscomp("run", "c.yaml", "--out", "one", "--methods", "lsr")
    sscomp("run", "c.yaml", "--out", "two", "--methods", "ssc-omp")
    write("report.html", "my own")
    for _ in range(2):
        sscomp("report", "one", "two")
        sscomp("compare", "one", "two")
    assert [path.read_text() for path in Path().glob("report-earlier-*")] == ["my own"]
    assert not list(Path("runs/comparison").glob("previous-*"))
    table = Path("runs/comparison/table.md").read_text("utf-8")
    sscomp("compare", "two")
    assert next(Path("runs/comparison").glob("previous-*/table.md")).read_text("utf-8") == table
