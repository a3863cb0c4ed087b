"""`solve`, `apply`, `info` and `demo`, on problems whose answers follow by hand."""

import csv
import os
import pty
import resource
import signal

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse

from programs import BIN, endless_problem, finish, read_line, sparse_problem, succeed

I2 = np.eye(2)
B = np.array([3.0, -4.0])
ROTATION = np.array([[0.6, -0.8], [0.8, 0.6]])

# With A = I every model and prior is a shrinkage. name: (flags, x)
BY_HAND = {
    "bp": ({"model": "bp"}, B),
    "delta": ({"model": "bpdn", "delta": 2**0.5}, [2, -3]),
    "sigma": ({"model": "bpdn", "sigma": 1}, [2, -3]),
    "mu": ({"model": "lasso", "mu": 3.5}, [0, -0.5]),
    "mu-ratio": ({"model": "lasso", "mu_ratio": 0.5}, [1, -2]),
    "nu": ({"model": "l1l1", "nu": 0.5}, B),
    "bp-l1": ({"model": "bp-l1", "delta": 5, "weights": np.array([1.0, 2])}, [2, 0]),
    "tau": ({"model": "l1-ball", "tau": 3}, [1, -2]),
    "nonneg": ({"model": "lasso", "mu": 1, "nonneg": True}, [2, 0]),
    "weights": ({"model": "lasso", "mu": 1, "weights": np.array([0.0, 2])}, [3, -2]),
    "groups": ({"model": "lasso", "mu": 1, "groups": np.array([7, 7])}, 0.8 * B),
    "elastic-net": ({"model": "lasso", "mu": 1, "elastic_net": 1}, [1, -1.5]),
    "basis": ({"model": "lasso", "mu": 1, "basis": ROTATION}, 0.8 * B),
    "debias": ({"model": "lasso", "mu": 3.5, "debias": True}, [0, -4]),
}


@pytest.mark.parametrize("name", BY_HAND)
def test_each_flag_reaches_the_solver(cli, name):
    flags, x = BY_HAND[name]
    cli("solve", matrix=I2, rhs=B, tol=1e-10, out="x.npy", **flags).ok()
    np.testing.assert_allclose(cli.load("x.npy"), x, atol=1e-4)


def test_a_batch_reports_each_problem_and_joint_ties_them(cli):
    flags = {"matrix": I2, "rhs": np.array([[3.0, 4], [0.3, 0.4]]), "model": "lasso", "mu": 1}
    report = cli("solve", **flags, out="x.npy", json=True).report
    assert [outcome["status"] for outcome in report["outcomes"]] == ["solved"] * 2
    np.testing.assert_allclose(cli.load("x.npy"), [[2, 3], [0, 0]], atol=1e-2)
    cli("solve", **flags, joint=True, out="x.npy").ok()
    np.testing.assert_allclose(cli.load("x.npy"), [[2.4, 3.2], [0, 0]], atol=1e-2)


def test_the_files_hold_the_proof_that_the_report_gives(cli):
    A, x, b = sparse_problem()
    ended = cli(
        "solve",
        matrix=A,
        rhs=b,
        model="bp",
        out="x.npy",
        dual_out="y.npy",
        trace="trace.csv",
        json=True,
    ).ok()
    report, y = ended.report, cli.load("y.npy")
    np.testing.assert_allclose(cli.load("x.npy"), x, atol=1e-4)
    assert np.abs(A.T @ y).max() <= 1 + 1e-9
    assert report["lower_bound"] == pytest.approx(b @ y)
    assert (report["status"], report["shape"]) == ("solved", [100])
    with open(cli.folder / "trace.csv") as file:
        assert float(list(csv.DictReader(file))[-1]["gap"]) == report["gap"]


def test_reweighting_writes_the_weights_of_its_proof(cli):
    A, _, b = sparse_problem()
    report = cli(
        "solve",
        matrix=A,
        rhs=b,
        model="bp",
        reweight=2,
        out="x.npy",
        weights_out="w.npy",
        json=True,
    ).report
    assert report["objective"] == pytest.approx(cli.load("w.npy") @ np.abs(cli.load("x.npy")))


def test_text_vectors_serve_as_measurements_weights_and_warm_starts(cli):
    A, x, b = sparse_problem()
    for name, vector in {"b": b, "w": np.ones(100), "x0": x}.items():
        np.savetxt(cli.folder / f"{name}.txt", vector)
    scipy.io.mmwrite(cli.folder / "A.mtx", scipy.sparse.coo_matrix(A))
    cli(
        "solve",
        matrix="A.mtx",
        rhs="b.txt",
        weights="w.txt",
        warm_start="x0.txt",
        model="bp",
        out="x.csv",
    ).ok()
    np.testing.assert_allclose(np.loadtxt(cli.folder / "x.csv"), x, atol=1e-4)


def test_large_arrays_cross_the_network_in_both_directions(cli, server):
    x = np.random.default_rng(0).standard_normal(2**20)
    flags = {"operator": "wht", "n": x.size, "seed": 3, "m": x.size, "server": server.address}
    cli("apply", **flags, in_=x, out="b.npy").ok()
    cli("apply", **flags, in_="b.npy", adjoint=True, out="back.npy").ok()
    np.testing.assert_allclose(cli.load("back.npy"), x, atol=1e-12)


def test_listed_rows_may_count_from_one_and_in_sequency_order(cli):
    H = scipy.linalg.hadamard(8) / 8**0.5
    by_sign_changes = H[np.argsort((np.diff(H) != 0).sum(axis=1))]
    flags = {
        "operator": "wht",
        "n": 8,
        "rows": np.array([8, 2, 5]),
        "in_": np.eye(8),
        "out": "A.npy",
    }
    cli("apply", **flags).refused("rows.npy", "--one-based")
    cli("apply", **flags, one_based=True).ok()
    np.testing.assert_allclose(cli.load("A.npy"), H[[7, 1, 4]])
    cli("apply", **flags, one_based=True, sequency=True).ok()
    np.testing.assert_allclose(cli.load("A.npy"), by_sign_changes[[7, 1, 4]])


def test_a_limit_exits_with_1_and_still_writes_x(cli):
    ended = cli("solve", **endless_problem() | {"max_iterations": 5}, out="x.npy")
    assert ended.code == 1 and "iteration_limit" in ended.stdout and cli.load("x.npy").any()


@pytest.mark.parametrize("remote", [False, True])
def test_ctrl_c_keeps_the_last_iterate(cli, start_server, remote):
    where = {"server": start_server().address} if remote else {}
    process = cli.start("solve", **endless_problem(), **where, out="x.npy", json=True)
    assert "gap" in read_line(process.stderr)
    process.send_signal(signal.SIGINT)
    ended = finish(process)
    assert (ended.code, ended.report["status"]) == (1, "cancelled") and cli.load("x.npy").any()


def test_a_terminal_gets_a_bar_that_is_cleared(cli, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    process = cli.start("solve", **endless_problem(), stderr=terminal)
    os.close(terminal)
    shown = os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    assert "cancelled" in finish(process).stdout
    shown += os.read(screen, 65536)
    os.close(screen)
    bar, _, note = shown.partition(b"pursuit: note: ")
    assert b"] gap " in bar and bar.endswith(b"\r\x1b[K") and b"\n" not in bar
    assert b"cancelled" in note


GOOD = {"matrix": I2, "rhs": B, "model": "bp"}
SEEDED = {"operator": "dct", "n": 4, "seed": 1, "rhs": B, "model": "bp"}


@pytest.mark.parametrize(
    "flags, words",
    [
        (GOOD | {"seed": 1}, ["--seed does not apply"]),
        (GOOD | {"one_based": True}, ["--one-based does not apply"]),
        (GOOD | {"tls": True}, ["--tls does not apply"]),
        (GOOD | {"out": "x.npy", "bit_depth": 8}, ["--bit-depth does not apply"]),
        (GOOD | {"field_out": "p.npy"}, ["--field-out does not apply"]),
        (GOOD | {"prior": "dct", "basis": I2}, ["--basis does not apply"]),
        (SEEDED | {"sequency": True}, ["--sequency does not apply"]),
        (SEEDED | {"matrix": I2}, ["either --matrix"]),
        (SEEDED | {"seed": -1}, ["--seed", "2^64"]),
        (SEEDED | {"operator": "wht", "n": 12}, ["--n 12: ", "power of two"]),
        (GOOD | {"mu": 1}, ["--mu 1: "]),
        (GOOD | {"model": "ridge"}, ["ridge", "lasso"]),
        (GOOD | {"tol": "1,5"}, ["--tol", "number"]),
        (GOOD | {"max_iterations": 2.5}, ["--max-iterations", "whole"]),
        (GOOD | {"groups": np.array([0, 0.5])}, ["groups.npy", "whole"]),
        (GOOD | {"rhs": "absent.npy"}, ["absent.npy", "No such file"]),
        (GOOD | {"rhs": "\x1b[2J.npy"}, ["\\x1b[2J"]),
        (GOOD | {"server": "localhost"}, ["HOST:PORT"]),
        (GOOD | {"unknown": 1}, ["--unknown", "solve --help"]),
        (GOOD | {"out": "x.npy", "dual_out": "./x.npy"}, ["same file"]),
        # These would never end if the solve came first.
        (endless_problem() | {"out": "absent/x.npy"}, ["absent/x.npy"]),
        (endless_problem() | {"dual_out": "y.xlsx"}, ["y.xlsx", ".npy"]),
        (endless_problem() | {"trace": "."}, ["folder"]),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, flags, words):
    cli("solve", **flags).refused(*words)


def test_a_result_that_meets_a_full_disk_is_saved_elsewhere(cli, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(cli.folder))
    (cli.folder / "full.csv").symlink_to("/dev/full")
    ended = cli("solve", **GOOD, out="full.csv")
    assert ended.code == 2 and "No space left" in ended.stderr
    np.testing.assert_allclose(np.load(next(cli.folder.glob("pursuit-x-*.npy"))), B, rtol=1e-5)


def test_no_service_exits_with_3(cli, server):
    server.kill()
    cli("solve", **GOOD, server=server.address).refused("no service at " + server.address, code=3)


def test_info_names_the_kernels_and_methods(cli):
    report = cli("info", json=True).report
    assert report["instruction_set"] in cli("info").stdout
    assert "auto" in [method["name"] for method in report["methods"]]
    assert report["limits"]["max_entries"] > 0


def test_the_demo_recovers_and_proves(cli):
    report = cli("demo", json=True).ok().report
    assert report["error"] < 1e-4
    assert report["checked_lower_bound"] == pytest.approx(report["objective"], rel=1.1e-6)


@pytest.mark.parametrize("words", ["", "solve", "submit path"])
def test_help_before_a_command_is_its_help(cli, words):
    assert cli("help", *words.split()).ok().stdout == cli(*words.split(), "--help").ok().stdout


def test_help_ignores_the_commands_flags(cli):
    assert cli("help", "solve", "--model").ok().stdout == cli("solve", "--help").ok().stdout


def test_every_command_has_help_with_examples(cli):
    listing = cli("--help").ok().stdout.split("Commands:\n")[1].split("\n\n")[0]
    for name in [line.split()[0] for line in listing.splitlines()]:
        assert f"pursuit {name}" in cli(name, "--help").ok().stdout.split("Examples:")[1]


@pytest.mark.parametrize(
    "line, offered",
    [
        ("sol", "solve"),
        ("solve --mu", "--mu --mu-ratio"),
        ("solve --model la", "lasso"),
        ("submit path --fold-i", "--fold-ids"),
        ("classify --train F", ""),
    ],
)
def test_completion(line, offered):
    script = f"""source <("$0" completion); COMP_WORDS=(pursuit {line})
        COMP_CWORD={len(line.split())}; _pursuit_words; echo "${{COMPREPLY[*]}}" """
    assert succeed("bash", "-c", script, BIN / "pursuit").strip() == offered


@pytest.mark.parametrize("order", "CF")
def test_a_npy_file_is_solved_where_it_lies(cli, order):
    A = np.asarray(np.random.default_rng(0).standard_normal((1000, 20_000)), order=order)
    command = cli.command("solve", matrix=A, rhs=A[:, 7], model="lasso", mu_ratio=0.5, out="x.npy")

    def forbid_copies():
        resource.setrlimit(resource.RLIMIT_DATA, (A.nbytes, A.nbytes))
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20))

    succeed(*command, cwd=cli.folder, preexec_fn=forbid_copies)
    np.testing.assert_allclose(cli.load("x.npy"), 0.5 * (np.arange(20_000) == 7), atol=1e-5)
