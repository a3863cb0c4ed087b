import signal

import numpy as np
import pytest
from scipy.optimize import linprog

from programs import finish, read_line
from scenes import Thing, collection, corner_error, corrupt, methods_for_pictures

SHAPE = (24, 20)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def data(rng):
    """Flags with one half-corrupted query of each class, in order."""
    things, train, labels = collection(rng)
    queries = corrupt(rng, np.array([thing.draw(rng, SHAPE) for thing in things]), 0.5)
    return {"train": train, "labels": labels, "queries": queries, "json": True}


def test_half_corrupted_queries_get_their_labels_without_claiming_a_proof(cli, data):
    report = cli("classify", **data).ok().report
    assert report["labels"] == report["classes"] == list(range(6))
    for query in report["queries"]:
        assert (query["status"] == "solved") <= (query["gap"] <= report["tolerance"])
    assert report["status"] == "small_change"


def test_a_proved_query_has_the_figures_of_the_linear_program(cli, data):
    b = data["queries"][2].ravel()
    A = data["train"].reshape(36, -1).T
    A = A / np.linalg.norm(A, axis=0)
    both = np.hstack([A, np.eye(b.size)])
    best = linprog(np.ones(2 * both.shape[1]), A_eq=np.hstack([both, -both]), b_eq=b)
    x = np.subtract(*best.x.reshape(2, -1))[:36]
    parts = [x * (data["labels"] == label) for label in range(6)]

    query = cli("classify", **data, tol=1e-9, cleaned_out="c.npy").ok().report["queries"][2]
    assert query["status"] == "solved"
    assert query["objective"] == pytest.approx(best.fun, rel=1e-7)
    residuals = [np.linalg.norm(A @ (x - part)) for part in parts]
    assert query["residuals"] == pytest.approx(residuals, abs=1e-4 * np.linalg.norm(b))
    share = max(np.abs(part).sum() for part in parts) / np.abs(x).sum()
    assert query["concentration"] == pytest.approx((6 * share - 1) / 5, abs=1e-3)
    assert cli.load("c.npy")[2] == pytest.approx((A @ x).reshape(SHAPE), abs=0.05)


def test_every_method_finds_the_labels(cli, data):
    methods = methods_for_pictures(cli)
    assert {"auto", "homotopy", "dadm"} <= set(methods)
    for method in methods:
        flags = data | {"queries": data["queries"][[1, 4]], "algorithm": method}
        assert cli("classify", **flags).ok().report["labels"] == [1, 4], method


def test_reweighting_recovers_queries_that_one_solve_loses(cli, rng):
    things, train, labels = collection(rng, classes=12)
    truth = np.tile(np.arange(12), 4)
    queries = corrupt(rng, np.array([things[k].draw(rng, SHAPE) for k in truth]), 0.85)

    def right(rounds):
        ended = cli("classify", train=train, labels=labels, queries=queries, reweight=rounds,
                    json=True)
        return np.sum(ended.ok().report["labels"] == truth)

    assert right(4) >= right(0) + 3


def test_a_threshold_rejects_strangers_and_keeps_the_known(cli, data, rng):
    strangers = [Thing(seed).draw(rng, SHAPE) for seed in (100, 101, 102)]
    data["queries"] = np.concatenate([data["queries"], strangers])
    report = cli("classify", **data, min_concentration=0.6).ok().report
    assert report["labels"] == [*range(6), None, None, None]
    assert all(query["nearest"] is not None for query in report["queries"])


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_and_the_brightness_of_training_pictures_do_not_matter(cli, data, rng, unit):
    plain = cli("classify", **data, tol=1e-6).report["queries"]
    data["train"] = data["train"] / unit * rng.uniform(0.1, 10, (36, 1, 1))
    data["queries"] = data["queries"] * unit
    for one, other in zip(plain, cli("classify", **data, tol=1e-6).report["queries"]):
        assert other["label"] == one["label"]
        assert other["objective"] / unit == pytest.approx(one["objective"], rel=1e-5)


def test_feature_vectors_and_a_single_query_are_taken(cli, data):
    assert cli("classify", **data | {"queries": data["queries"][3]}).report["labels"] == [3]
    data["train"] = data["train"].reshape(36, -1)
    assert cli("classify", **data | {"queries": data["queries"][3].ravel()}).report["labels"] == [3]


def test_a_black_query_gets_no_label(cli, data):
    data["queries"][1] = 0
    report = cli("classify", **data, reweight=1).ok().report
    assert report["labels"] == [0, None, 2, 3, 4, 5]
    assert report["queries"][1]["nearest"] is None


def test_more_queries_than_one_group_keep_their_order(cli, data):
    data["queries"] = np.tile(data["queries"], (50, 1, 1))
    assert cli("classify", **data, threads=2).report["labels"] == 50 * list(range(6))


def test_a_limit_is_reported_for_each_query(cli, data):
    ended = cli("classify", **data, max_iterations=3, reweight=2)
    assert ended.code == 1
    assert {query["status"] for query in ended.report["queries"]} == {"iteration_limit"}
    ended = cli("classify", **data, time_limit=1e-9, cleaned_out="c.npy")
    assert (ended.code, ended.report["status"]) == (1, "time_limit")
    assert ended.report["labels"] == [None] * 6


def test_an_interrupt_keeps_what_was_finished(cli, data):
    data["queries"] = np.tile(data["queries"], (3000, 1, 1))
    process = cli.start("classify", **data, algorithm="padm", tol=1e-4)
    while "classified" not in read_line(process.stderr):
        assert process.poll() is None
    process.send_signal(signal.SIGINT)
    ended = finish(process)
    assert (ended.code, ended.report["status"]) == (1, "cancelled")
    assert ended.report["labels"][0] == 0 and ended.report["labels"][17999] is None


def test_an_uploaded_gallery_serves_later_calls_under_other_labels(cli, data, server):
    np.save(cli.folder / "gallery.npy", data["train"])
    name = cli("upload", "gallery.npy", server=server.address, json=True).report["name"]
    flags = data | {"train": f"upload:{name}", "server": server.address}
    first, second = (cli("classify", **flags).report["queries"] for _ in range(2))
    assert first == second == cli("classify", **data).report["queries"]
    renamed = cli("classify", **flags | {"labels": 5 - data["labels"]}).report
    assert renamed["labels"] == [5, 4, 3, 2, 1, 0]


def test_cleaned_pictures_larger_than_a_message_arrive_whole(cli, rng, server):
    train = rng.uniform(0, 255, (2, 800, 700))
    queries = corrupt(rng, train[::-1], 0.1)
    cli("classify", train=train, labels=np.arange(2), queries=queries, tol=1e-4,
        cleaned_out="c.npy", server=server.address).ok()
    assert np.abs(cli.load("c.npy") - train[::-1]).max() < 1


def test_align_finds_shifted_and_turned_queries(cli, rng):
    shape = (32, 28)
    things, train, labels = collection(rng, shape=shape)
    places = [(3, -2, 1, 0), (-3, 3, 1, 0), (4, -2, 1, 10), (-2, 3, 1.05, -8)]
    queries = np.array([thing.draw(rng, shape, place) for thing, place in zip(things, places)])
    flags = {"train": train, "labels": labels, "queries": corrupt(rng, queries, 0.05), "json": True}
    plain, aligned = cli("classify", **flags).report, cli("classify", **flags, align=True).report
    assert aligned["labels"] == [0, 1, 2, 3]
    for before, after, place in zip(plain["queries"], aligned["queries"], places):
        assert corner_error(after["alignment"], place, shape) < 0.5
        assert after["concentration"] > before["concentration"]


def test_align_takes_larger_queries_and_a_start(cli, rng):
    things, train, labels = collection(rng, shape=(32, 28))
    scene = things[4].draw(rng, (120, 150), (70, 30, 2, 5))
    report = cli("classify", train=train, labels=labels, queries=scene, align=True,
                 start="66,33,2,0", json=True).report
    assert report["labels"] == [4]


def with_entry(array, value):
    changed = array.astype(type(value))
    changed[3] = value
    return changed


@pytest.mark.parametrize("name, change, words", [
    ("labels", lambda labels: labels[1:], "labels has 35 entries"),
    ("labels", lambda labels: 0 * labels, "two classes"),
    ("labels", lambda labels: labels.reshape(6, 6), "real vector"),
    ("train", lambda train: with_entry(train, 0.0), "train[3] is all zeros"),
    ("train", lambda train: with_entry(train, 1j), "complex"),
    ("queries", lambda queries: with_entry(queries, np.nan), "queries"),
    ("queries", lambda queries: queries * 1e300, "units"),
    ("queries", lambda queries: queries.transpose(0, 2, 1), "24x20 as in train"),
    ("min_concentration", lambda _: 1.5, "from 0 to 1"),
    ("algorithm", lambda _: "magic", "homotopy"),
    ("start", lambda _: "0,0,1,0", "--start does not apply"),
    ("cleaned_out", lambda _: "c.png", "just one query"),
    ("resize", lambda _: "12", "ROWSxCOLUMNS"),
    ("resize", lambda _: "1000000x1000000", "memory"),
])
def test_bad_input_is_refused_by_name(cli, data, name, change, words):
    cli("classify", **data | {name: change(data.get(name))}).refused(words)
