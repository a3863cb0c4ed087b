"""Losses from the command line, on one table."""

import numpy as np
import pandas
import pytest
from sklearn.linear_model import LogisticRegression

from programs import succeed

RNG = np.random.default_rng(0)
X = RNG.standard_normal((80, 3))
ILL = X[:, 0] + RNG.logistic(size=80) > 0.5
SHARE = 1 + np.arange(80) % 3
TABLE = {"matrix": "t.csv", "rhs": "t.csv:state", "loss": "logistic", "intercept": True}


@pytest.fixture(autouse=True)
def table(cli):
    columns = {"state": np.where(ILL, "ill", "fit"), "share": SHARE, "known": 0.25}
    pandas.DataFrame(X, columns=list("abc")).assign(**columns).to_csv(cli.folder / "t.csv")


@pytest.mark.parametrize("command, flags", [
    ("solve", {"model": "lasso", "mu": 4}), ("path", {"mu_list": np.array([4.0])})
])
def test_labels_weights_and_offsets_come_from_the_table(cli, command, flags):
    flags = TABLE | flags | {"sample_weights": "t.csv:share", "offset": "t.csv:known", "tol": 1e-10}
    ended = cli(command, **flags, out="x.npy", json=True).ok()
    assert '"ill" counts as 1' in ended.stderr and ended.report["names"] == list("abc")
    peer = LogisticRegression(penalty="l1", C=0.25, solver="saga", tol=1e-12, max_iter=10**5)
    peer.fit(X, ILL, SHARE)
    np.testing.assert_allclose(np.load(cli.folder / "x.npy").ravel(), peer.coef_[0], atol=1e-4)
    intercept = ended.report.get("intercept") or ended.report["intercepts"][0]
    assert intercept + 0.25 == pytest.approx(peer.intercept_[0], abs=1e-4)


def test_labels_that_are_numbers_may_come_through_a_pipe(cli):
    np.savetxt(cli.folder / "ill.txt", ILL, "%d")
    flags = {"matrix": X, "loss": "logistic", "model": "lasso", "mu": 4}
    cli("solve", **flags, rhs="ill.txt", out="x.npy").ok()
    command = cli.command("solve", **flags, out="piped.npy")
    succeed("bash", "-c", '"$0" "$@" --rhs <(cat ill.txt)', *command, cwd=cli.folder)
    np.testing.assert_array_equal(cli.load("piped.npy"), cli.load("x.npy"))


@pytest.mark.parametrize("flags, words", [
    ({"loss": "hinge"}, ["--loss", "logistic"]),
    ({"loss": "huber:wide"}, ["--loss", "number"]),
    ({"loss": "huber:-1", "rhs": X[:, 0]}, ["--loss", "threshold"]),
    ({"rhs": "t.csv:share", "drop_columns": "state"}, ["--rhs", "two"]),
    ({"sample_weights": -SHARE}, ["--sample-weights", "negative"]),
])
@pytest.mark.parametrize("command", [["solve", "--model", "lasso", "--mu", "1"], ["path"]])
def test_a_refusal_names_its_flag(cli, command, flags, words):
    cli(*command, **TABLE | {"drop_columns": "state"} | flags).refused(*words)
