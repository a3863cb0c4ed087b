"""Operators that are made of others, sums of priors, bounds and notes, from Python."""

import numpy as np
import pytest
import scipy.ndimage
import scipy.sparse

import pursuit
from programs import sparse_problem
from pursuit import DCT, Blur, Identity, Mask, Matrix, Prior, Wavelet

pytestmark = pytest.mark.filterwarnings("error::pursuit.NotProvedWarning")

RNG = np.random.default_rng(0)
A, X, B = sparse_problem(n=64)


def test_plain_matrices_and_numbers_stand_on_either_side():
    M, S, eye = A[:4, :4], scipy.sparse.csr_matrix(A[4:8, :4]), Identity(4)
    for op, matrix in [
        (M @ eye, M), (S @ eye, S.toarray()), (M + eye, M + np.eye(4)), (M - eye, M - np.eye(4)),
        (np.float64(3) * eye / 2, 1.5 * np.eye(4)), (sum([eye, eye, -eye]), np.eye(4)),
    ]:
        np.testing.assert_allclose(op @ np.eye(4), matrix, atol=1e-14)
        np.testing.assert_allclose(pursuit.apply(op, np.eye(4)), matrix, atol=1e-14)


def test_a_long_chain_is_not_a_deep_tree():
    chain = Identity(3)
    for _ in range(40):
        chain = pursuit.Diagonal([1, 2, -1]) @ chain
    np.testing.assert_allclose(pursuit.apply(chain, np.ones(3)), [1, 2.0**40, 1])


def test_x_comes_back_in_the_input_shape_of_the_last_factor():
    op = Matrix(A) @ Wavelet("haar", (4, 16), levels=2).H
    result = pursuit.solve(op, op @ X)
    np.testing.assert_allclose(result.x, X.reshape(4, 16), atol=1e-4)
    assert pursuit.solve(op, np.c_[op @ X, op @ -X]).x.shape == (4, 16, 2)
    frame = Wavelet("frame-analysis", (2, 4, 8), levels=2, axes=(1, 2))
    assert (frame @ X).shape == pursuit.apply(frame, X).shape == (7, 2, 4, 8)


def test_a_mask_hides_b_alone_but_not_in_a_tree():
    mask, b = np.array([1, 0, 1]), np.array([3.0, 4, -3])
    assert pursuit.solve(Mask(mask), b, "lasso", mu=1).objective == pytest.approx(5, rel=1e-5)
    result = pursuit.solve(Mask(mask) @ Identity(3), b, "lasso", mu=1)
    assert result.objective == pytest.approx(5 + 4**2 / 2, rel=1e-5) and result.verify()


@pytest.mark.parametrize("kind", [Mask, pursuit.Fourier])
def test_a_masks_sides_of_one_are_broadcast(kind):
    mask, volume = RNG.random((1, 6, 5)) < 0.7, RNG.standard_normal((3, 6, 5))
    whole = kind(np.repeat(mask, 3, axis=0)) @ volume
    np.testing.assert_allclose(kind(mask) @ volume, whole, atol=1e-12)
    np.testing.assert_allclose(pursuit.apply(kind(mask), volume), whole, atol=1e-12)
    assert pursuit.solve(kind(mask), whole, "bpdn", sigma=0.1, prior="tv").verify()


@pytest.mark.parametrize("sides, shape", [((3, 3, 3), None), ((3, 5), (4, 6, 7)), (3, (4, 6, 7))])
def test_a_kernel_lies_along_the_last_axes(sides, shape):
    kernel, volume = RNG.random(sides), RNG.standard_normal((4, 6, 7))
    right = scipy.ndimage.convolve(volume, np.array(kernel, ndmin=3), mode="reflect")
    blur = Blur(kernel, "reflect", shape)
    np.testing.assert_allclose(blur @ volume, right, atol=1e-12)
    np.testing.assert_allclose(pursuit.apply(blur, volume), right, atol=1e-12)


def test_bounds_clip_the_shrunk_signal():
    b, lower = np.array([5.0, -4, 0.5, -3]), np.array([-np.inf, -1, 0.25, -np.inf])
    result = pursuit.solve(Identity(4), b, "lasso", mu=1, lower=lower, upper=2, tol=1e-9)
    np.testing.assert_allclose(result.x, [2, -1, 0.25, -2], atol=1e-3)
    assert result.verify()


@pytest.mark.parametrize(
    "settings",
    [
        {"prior": "frame-synthesis", "levels": 2, "lower": 0.2, "upper": 0.8},
        {"prior": ["l1", Prior("tv", weight=0.5)], "elastic_net": 0.3},
        {"prior": [Prior("tv", axes=0), Prior("l1", groups=np.arange(48) // 4)], "joint": True},
        {"prior": Prior("tv-aniso", axes=-1), "nonneg": True, "upper": 0.7},
        {"prior": "tv", "weights": 1.0 * (np.arange(48) % 5 > 0)},
    ],
)
def test_verify_covers_batches_under_sums_and_bounds(settings):
    b = RNG.random((6, 8, 2))
    result = pursuit.solve(Mask(np.ones((6, 8))), b, "lasso", mu=0.1, **settings)
    proof = result.verify()
    assert proof and proof.lower_bound == pytest.approx(result.stats.lower_bound, rel=1e-7)


def test_the_warning_quotes_the_notes():
    with pytest.warns(pursuit.NotProvedWarning) as caught:
        result = pursuit.solve(A, B, algorithm="dadm", max_iterations=2)
    assert result.notes and all(note in str(caught[0].message) for note in result.notes)
    with pytest.warns(pursuit.NotProvedWarning) as caught:
        path = pursuit.path(A, B, count=3, algorithm="dadm", max_iterations=2)
    assert path.notes and all(note in str(caught[0].message) for note in path.notes)
    assert pursuit.solve(A, B).notes == []


def test_a_job_keeps_its_notes(server):
    job = pursuit.submit(A, B, algorithm="dadm", max_iterations=2, server=server.address)
    with pytest.warns(pursuit.NotProvedWarning):
        assert job.result().notes


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: (DCT(16) @ Identity(12)) @ np.ones(12), "DCT takes 16 entries.* 12"),
        (lambda: (Matrix(A) + Matrix(A[:1])) @ X, "40 and 1 entries"),
        (lambda: pursuit.apply(DCT(4) @ Blur([1, 1]), np.ones(4)), r"parts\[1\]\.blur\.shape"),
        (lambda: (DCT(4) @ Blur([1, 1])) @ np.ones(4), "needs its shape"),
        (lambda: DCT(4) * np.ones(4), "a product is A @ B"),
        (lambda: pursuit.hstack([]), "at least one"),
        (lambda: pursuit.Along(DCT(4), (4, 2), 2), "axis 2"),
        (lambda: Wavelet("tv", (4, 4)), "haar"),
        (lambda: pursuit.solve(A, B, prior=["l1", "haar"], levels=2), r"Prior\(levels"),
        (lambda: pursuit.solve(A, B, prior=["l1", Prior("haar", levels=0)]), r"plus\[0\]\.levels"),
        (lambda: pursuit.solve(A, B, prior=["l1"] * 9), "at most 7"),
        (lambda: pursuit.solve(A, B, lower=1, upper=0), "lower"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, words):
    with pytest.raises(pursuit.InvalidInput, match=words):
        call()


def test_the_lasso_on_a_long_diagonal_forms_no_dense_columns():
    b = np.random.default_rng(0).standard_normal(200_000)
    result = pursuit.solve(pursuit.Identity(len(b)), b, "lasso", mu=2, tol=1e-10)
    np.testing.assert_allclose(result.x, b - b.clip(-2, 2), atol=1e-6)
    assert result.stats.products < 100
