"""Folders of pictures and files of labels, as people keep them."""

import gzip
import re

import numpy as np
import openpyxl
import pytest
from PIL import Image

from programs import ROOT
from scenes import collection, corner_error

NAMES = ["Ada Lovelace", "Émilie", "007"]
SHAPE = (24, 20)


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def save(path, pixels):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels.round().astype(np.uint8)).save(path)


@pytest.fixture
def things(tmp_path, rng):
    """Fills people/ and unknown/."""
    things, train, labels = collection(rng, classes=3)
    for k, (picture, label) in enumerate(zip(train, labels)):
        save(tmp_path / "people" / NAMES[label] / f"{k}.{['png', 'TIF', 'pgm'][k % 3]}", picture)
    for name, label in [("b.png", 0), ("a.pgm", 2), ("more/c.tif", 1)]:
        save(tmp_path / "unknown" / name, things[label].draw(rng, SHAPE))
    return things


def classify(cli, **flags):
    return cli("classify", **{"train": "people", "queries": "unknown", "json": True} | flags)


def test_subfolders_are_labels_and_queries_keep_their_names(cli, things, tmp_path):
    (tmp_path / "people" / "Émilie" / "._1.png").write_bytes(b"resource fork")
    (tmp_path / "people" / "notes.txt").write_text("taken in May")
    ended = classify(cli, train="people/").ok()
    found = {query["name"]: query["label"] for query in ended.report["queries"]}
    assert found == {"a.pgm": "007", "b.png": "Ada Lovelace", "more/c.tif": "Émilie"}
    assert "notes.txt" in ended.stderr
    table = cli("classify", train="people", queries="unknown").ok().stdout.splitlines()
    assert table[3].split()[:2] == ["more/c.tif", "Émilie"]


def test_a_folder_may_hold_jpegs(cli, things, tmp_path, rng):
    save(tmp_path / "people" / "007" / "x.JPG", things[2].draw(rng, SHAPE))
    save(tmp_path / "unknown" / "z.jpeg", things[2].draw(rng, SHAPE))
    assert classify(cli).report["labels"] == ["007", *NAMES]


def test_colour_and_other_sizes_are_brought_to_one_form(cli, things, tmp_path, rng):
    large = things[1].draw(rng, (72, 60), (1, 1, 3, 0))
    save(tmp_path / "unknown" / "z.png", large[..., None] * [1, 0.8, 0.5])
    classify(cli).refused("z.png", "72x60", "--resize")
    assert classify(cli, resize="24x20").report["labels"] == ["007", *NAMES[:2], "Émilie"]


def test_shrinking_takes_the_mean_of_the_pixels_covered(cli, rng):
    train = rng.uniform(0, 255, (2, 30, 24))
    cli("classify", train=train, labels=np.arange(2), queries=train[:1], resize="20x8", tol=1e-9,
        cleaned_out="c.npy").ok()
    expected = train[0].repeat(2, axis=0).reshape(20, 3, 8, 3).mean(axis=(1, 3))
    assert cli.load("c.npy")[0] == pytest.approx(expected, abs=1e-4)


def test_one_query_is_cleaned_into_a_picture(cli, things, tmp_path, rng):
    whole = things[0].draw(rng, SHAPE)
    hidden = whole.copy()
    hidden[4:14, 5:15] = 0
    save(tmp_path / "hidden.png", hidden)
    classify(cli, queries="hidden.png", cleaned_out="clean.png", tol=1e-4).ok()
    assert np.abs(np.asarray(Image.open(tmp_path / "clean.png")) - whole).max() < 4


def test_a_folder_is_a_gallery_to_align_to(cli, things, tmp_path, rng):
    save(tmp_path / "scene.png", things[2].draw(rng, (40, 40), (12, 7, 1, 5)))
    found = cli("align", gallery="people/007", image="scene.png", json=True).ok().report
    assert corner_error(found, (12, 7, 1, 5), SHAPE) < 0.5


def test_the_commands_of_the_manual_run(cli, things, tmp_path, rng):
    (tmp_path / "people" / NAMES[0]).rename(tmp_path / "people" / "ada")
    save(tmp_path / "photo.png", things[0].draw(rng, (60, 60), (15, 15, 1, 3)))
    commands = re.findall(r"(?m)^pursuit (.*)", (ROOT / "docs" / "recognition.md").read_text())
    assert len(commands) == 3
    for command in commands:
        assert ("ada" if "classify" in command else "yes") in cli(*command.split()).ok().stdout


@pytest.mark.parametrize("spoil, words", [
    (lambda people: save(people / "stray.png", np.ones(SHAPE)), ["stray.png", "no label"]),
    (lambda people: save(people / "007/x.gif", np.ones(SHAPE)), ["x.gif", "GIF"]),
    (lambda people: save(people / "007/x.png", np.zeros(SHAPE)), ["x.png", "all black"]),
    (lambda people: (people / "007/x.png").write_bytes(b"\x89PNG"), ["x.png"]),
    (lambda people: (people / "007/up").symlink_to(people), ["link"]),
])
def test_a_faulty_folder_is_refused_with_the_files_name(cli, things, tmp_path, spoil, words):
    spoil(tmp_path / "people")
    classify(cli).refused(*words)


def test_labels_beside_a_folder_and_an_empty_folder_are_refused(cli, things, tmp_path):
    classify(cli, labels=np.arange(18)).refused("--labels does not apply")
    (tmp_path / "empty").mkdir()
    classify(cli, queries="empty").refused("empty", "no PNG")


def with_labels(cli, source, **flags):
    """Three pictures, each its own query."""
    train = np.random.default_rng(0).uniform(0, 255, (3, 8, 8))
    return cli("classify", train=train, queries=train, labels=source, json=True, **flags)


@pytest.mark.parametrize("content, column, expected", [
    ("Ada Lovelace\nÉmilie\n007\n".encode(), "", NAMES),
    ("Ada Lovelace\r\nÉmilie\r\n007\r\n\r\n".encode("utf-8-sig"), "", NAMES),
    ("Ada Lovelace\r\nÉmilie\r\n007".encode("utf-16"), "", NAMES),
    ("Ada Lovelace,Émilie,007\n".encode(), "", NAMES),
    (b'"Noether, Emmy"\n"say ""b"""\nc\n', "", ["Noether, Emmy", 'say "b"', "c"]),
    (b"file;who\n1.png;a\n2.png;b\n3.png;c\n", ":who", ["a", "b", "c"]),
    ("Ada\u00a0Lovelace\u00a0\n\u200bÉmilie\n\u3000007\n".encode(), "", NAMES),
    ("Ada Lovelace\nE\u0301milie\n007\n".encode(), "", NAMES),
    ("1\u00a0\n2\n3\n".encode(), "", [1, 2, 3]),
    (b"sep=;\nWho is who\n\nfile;Who\n1.png;a, b\n2.png;c\n3.png;d\n4.png;\n", ":who",
     ["a, b", "c", "d"]),
    (gzip.compress(b"a\nb\nc\n"), "", ["a", "b", "c"]),
    (b"4 1:0.5\n5 2:1\n4 1:2\n", "", [4, 5, 4]),
    (b"# digits\n1.000e+00\n-2\n2.5\n", "", [1, -2, 2.5]),
    (b"Room # 1\nRoom # 2\nHall\n", "", ["Room # 1", "Room # 2", "Hall"]),
    (b"file,at\n1,Room # 1\n2,Room # 2\n3,Hall\n", ":at", ["Room # 1", "Room # 2", "Hall"]),
    (b"4 # first\n5\n6\n", "", [4, 5, 6]),
    (b"digit\n4\n5\n6\n", "", [4, 5, 6]),
    (b"9007199254740993\n9007199254740992\n1\n", "", ["9007199254740993", "9007199254740992", "1"]),
])
def test_a_text_file_gives_names_or_numbers(cli, tmp_path, content, column, expected):
    (tmp_path / "labels.csv").write_bytes(content)
    assert with_labels(cli, "labels.csv" + column).report["labels"] == expected


def test_an_array_of_strings_gives_names(cli):
    assert with_labels(cli, np.array(NAMES)).report["labels"] == NAMES
    assert with_labels(cli, np.array(["a\u00a0", "a", "b"])).report["classes"] == ["a", "b"]
    with_labels(cli, np.array(["a", " ", "b"])).refused("label 2 is missing")


def test_a_workbook_gives_names(cli, tmp_path):
    book = openpyxl.Workbook()
    for row in ["Faces"], ["file", "who"], *enumerate(NAMES):
        book.active.append(row)
    book.save(tmp_path / "labels.xlsx")
    assert with_labels(cli, "labels.xlsx:who").report["labels"] == NAMES


def test_labels_that_differ_only_in_case_are_pointed_out(cli):
    ended = with_labels(cli, np.array(["Émilie", "émilie", "b"]))
    assert len(ended.report["classes"]) == 3 and "letter case" in ended.stderr


@pytest.mark.parametrize("content, note", [
    ("1\nNA\n2\n", 'took "NA" for a class'),
    ("1.1\n1.10\n2\n", '"1.1" and "1.10" are the same number'),
    ("a # first\nb\nc\n", 'took all of "a # first"'),
    ("a\n#2\nb\nc\n", "skipped 1 line"),
])
def test_labels_that_may_not_be_meant_so_are_pointed_out(cli, tmp_path, content, note):
    (tmp_path / "labels.csv").write_text(content)
    assert note in with_labels(cli, "labels.csv").ok().stderr


@pytest.mark.parametrize("content, words", [
    (b"name\na\nb\nc\n", ["--header yes"]),
    (b"file,who\n1,a\n2,b\n3,c\n", ["file, who"]),
    ("a\nÉmilie\nc\n".encode("latin-1"), ["UTF-8"]),
    (b"\n\n", ["no labels"]),
])
def test_doubtful_labels_are_refused(cli, tmp_path, content, words):
    (tmp_path / "labels.csv").write_bytes(content)
    with_labels(cli, "labels.csv").refused(*words)


def test_a_header_alone_is_no_list_of_labels(cli, tmp_path):
    (tmp_path / "labels.csv").write_text("name\n")
    with_labels(cli, "labels.csv", header="yes").refused("nothing is below its header")


def test_a_label_cannot_steer_the_terminal(cli):
    train = np.eye(4)[:2]
    ended = cli("classify", train=train + 1, queries=train + 1, labels=np.array(["\x1b[2J", "b"]))
    assert "[2J" in ended.ok().stdout and "\x1b" not in ended.stdout
