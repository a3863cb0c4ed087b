"""Operator files, sums of priors, bounds, volumes and notes on the command line."""

import json

import numpy as np
import pytest
import scipy.fft
import scipy.io
import scipy.ndimage
import scipy.sparse

from programs import sparse_problem

A, X, B = sparse_problem(n=64)
STEP = np.repeat([0.0, 1], 2) * np.ones((3, 2, 1))
DENOISE = dict(operator="mask", mask=np.ones(STEP.shape), rhs=STEP, model="lasso", mu=0.2)


def test_an_operator_file_names_arrays_beside_itself(cli, tmp_path):
    (tmp_path / "tree").mkdir()
    scipy.io.mmwrite(tmp_path / "tree" / "A.mtx", scipy.sparse.coo_matrix(A))
    np.savetxt(tmp_path / "tree" / "gains.csv", np.arange(1, 65) / 8)
    cosines = {"transform": {"kind": "TRANSFORM_KIND_DCT", "n": 64, "whole": True}}
    parts = [
        {"dense": {"matrix": {"file": "A.mtx"}}},
        {"diagonal": {"values": {"file": "gains.csv"}}},
        {"scaled": {"factor": 2, "parts": [{"adjoint": {"parts": [cosines]}}]}},
    ]
    (tmp_path / "tree" / "A.json").write_text(json.dumps({"product": {"parts": parts}}))
    cli("apply", operator_file="tree/A.json", in_=X, out="b.npy").ok()
    right = A @ (np.arange(1, 65) / 4 * scipy.fft.idct(X, norm="ortho"))
    np.testing.assert_allclose(cli.load("b.npy"), right, atol=1e-10)
    cli("solve", operator_file="tree/A.json", rhs="b.npy", model="bp", out="x.npy").ok()
    np.testing.assert_allclose(cli.load("x.npy"), X, atol=1e-4)


@pytest.mark.parametrize(
    "text, words",
    [
        ('{"identity": ', ["not JSON", "line 1"]),
        ('{"identity": {"size": 3}}', ["not an Operator", "size"]),
        ('{"diagonal": {"values": {"file": "no.npy"}}}', ["no.npy"]),
        ('{"diagonal": {"values": {"file": "a.npy", "shape": [3]}}}', ["nothing else"]),
        ('{"sum": {"parts": [{"identity": {}}]}}', ["--operator-file A.json", "parts[0].identity"]),
        ('{"caller": {"rows": 64, "columns": 64}}', ["caller's own code"]),
        pytest.param("[" * 100_000, ["deep"], id="deep"),
    ],
)
def test_a_bad_operator_file_is_refused(cli, tmp_path, text, words):
    (tmp_path / "A.json").write_text(text)
    cli("apply", operator_file="A.json", in_=X, out="b.npy").refused(*words)


def test_priors_add_up_within_bounds(cli):
    """Each side of the step moves in by mu/2, and then down by mu times the l1 term's weights."""
    np.save(cli.folder / "w.npy", np.full(STEP.shape, 0.5))
    upper = np.where(np.arange(3)[:, None, None] == 0, 0.6, np.inf) * np.ones(STEP.shape)
    cli("solve", "--prior", "tv-aniso:axes=-1", "--prior", "l1:weight=0.5,weights=w.npy", **DENOISE,
        lower="-inf", upper=upper, tol=1e-8, out="x.npy", field_out="p.npy").ok()
    np.testing.assert_allclose(cli.load("x.npy"), np.minimum(0.05 + 0.8 * STEP, upper), atol=1e-3)
    assert cli.load("p.npy").shape == (2, *STEP.shape)


def test_a_negative_number_is_a_bound(cli):
    cli("solve", **DENOISE | {"rhs": -STEP}, lower=-0.5, out="x.npy", field_out="p.npy").ok()
    np.testing.assert_allclose(cli.load("x.npy"), -0.5 * STEP, atol=3e-3)


@pytest.mark.parametrize(
    "flags, words",
    [
        (["--prior", "wavelets:levels=2"], ["wavelets", "tv-aniso"]),
        (["--prior", "tv:wait=2"], ["wait", "weight"]),
        (["--prior", "tv:axes=0,1"], ["NAME=VALUE"]),
        (["--prior", "tv:axes=x"], ["0+1"]),
        (["--prior", "tv:weight=1,weight=2"], ["twice"]),
        (["--prior", "tv:axes=3"], ["--prior tv:axes=3: prior.axes"]),
        (["--prior", "haar:levels=1", "--levels", 2], ["--levels", "leave one out"]),
        (["--prior", "tv", "--prior", "haar", "--levels", 2], ["KIND:levels=2"]),
        (["--prior", "tv", "--prior", "l1:levels=2"], ["--prior: prior.plus[0].levels"]),
        (["--lower", "nan"], ["--lower nan"]),
        (["--upper", "none.npy"], ["none.npy"]),
    ],
)
def test_a_bad_prior_is_refused(cli, flags, words):
    cli("solve", *flags, **DENOISE).refused(*words)


@pytest.mark.parametrize(
    "flags, sigma", [({"kernel": "gaussian:1", "shape": "6x7x8"}, 1),
                     ({"kernel": "gaussian:0.5x1x2"}, (0.5, 1, 2)),
                     ({"kernel": "gaussian:1x2", "shape": "6x7x8"}, (0, 1, 2))]
)
def test_a_named_kernel_blurs_a_volume(cli, flags, sigma):
    volume = np.random.default_rng(0).random((6, 7, 8))
    cli("apply", "--operator", "blur", **flags, in_=volume, out="b.npy").ok()
    right = scipy.ndimage.gaussian_filter(volume, sigma, mode="wrap")
    np.testing.assert_allclose(cli.load("b.npy"), right, atol=1e-12)


def test_a_disk_on_a_volume_is_a_ball(cli):
    point = np.zeros((11, 11, 11))
    point[5, 5, 5] = 1
    cli("apply", operator="blur", kernel="disk:4x4x4", in_=point, out="b.npy").ok()
    assert 1 / cli.load("b.npy").max() == pytest.approx(4 / 3 * np.pi * 4**3, rel=0.01)


@pytest.mark.parametrize("command, flags", [("solve", {"model": "bp"}), ("path", {"count": 3})])
def test_notes_go_to_standard_error_and_into_the_json(cli, command, flags):
    ended = cli(command, matrix=A, rhs=B, algorithm="dadm", max_iterations=2, json=True, **flags)
    notes = ended.report["notes"]
    assert ended.code == 1 and notes and all(f"note: {note}" in ended.stderr for note in notes)
    assert cli(command, matrix=A, rhs=B, json=True, **flags).ok().report["notes"] == []
