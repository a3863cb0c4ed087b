"""MRI and CT operators against their definitions, their proofs, and their users' mistakes."""

import dataclasses

import numpy as np
import pytest
from numpy.linalg import norm

import pursuit
from phantoms import coil_maps, discs, spokes


def noise(*shape):
    return np.random.default_rng(shape).standard_normal((*shape, 2)).view(complex)[..., 0]


def scattered(*shape):
    return np.random.default_rng(shape).uniform(-0.5, 0.5, shape)


def marks(*shape):
    return scattered(*shape) < 0.1


def sum_matrix(points, shape):
    places = np.indices(shape).reshape(len(shape), -1).T - np.array(shape) // 2
    return np.exp(-2j * np.pi * points.reshape(-1, len(shape)) @ places.T) / len(places) ** 0.5


OPERATORS = {
    "coils": pursuit.Fourier(marks(9, 12), coils=noise(3, 9, 12)),
    "coils-lines": pursuit.Fourier(marks(64, 1), coils=1e5 * noise(2, 64, 128)),
    "coils-volume": pursuit.Fourier(marks(1, 6, 7), coils=noise(2, 5, 6, 7).real),
    "coils-frames": pursuit.Fourier(marks(4, 6, 1), coils=noise(2, 6, 5)),
    "coils-one-mask": pursuit.Fourier(marks(6, 1), (3, 6, 1), noise(2, 6, 1)),
    "nufft-line": pursuit.NUFFT(scattered(30, 1), (170,)),
    "nufft-coils": pursuit.NUFFT(scattered(4, 9, 2), (7, 43), noise(3, 7, 43)),
    "nufft-flat": pursuit.NUFFT(scattered(20, 3), (5, 1, 6)),
    "nufft-frames": pursuit.NUFFT(scattered(3, 20, 3), (3, 4, 5, 2), noise(2, 4, 5, 2)),
    "nufft-one-path": pursuit.NUFFT(scattered(1, 20, 2), (3, 4, 5)),
    "radon": pursuit.Radon(np.arange(0, 360, 15), (13, 70), detectors=41, center=17.3),
    "radon-stack": pursuit.Radon([10, 100, 170.5], (2, 9, 6)),
}


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.parametrize("batch", [(), (2,)])
def test_numpy_and_the_service_agree(name, batch):
    op = OPERATORS[name]
    y, x = (noise(*shape, *batch) for shape in op.shapes())
    for ours, theirs in (op @ x, pursuit.apply(op, x)), (
        op.adjoint(y), pursuit.apply(op, y, adjoint=True)
    ):
        assert ours.shape == theirs.shape
        assert norm(ours - theirs) <= (1e-13 + op.accuracy()) * norm(ours)


@pytest.mark.parametrize("shape", [(8,), (100,), (16, 21), (10, 10, 10)])
def test_each_entry_of_the_nufft_is_within_its_accuracy(shape):
    points = scattered(60, len(shape))
    points[:2] = [[0.5], [-0.5]]
    op, exact = pursuit.NUFFT(points, shape), sum_matrix(points, shape)
    units = np.eye(exact.shape[1]).reshape(*shape, -1)
    assert np.abs(pursuit.apply(op, units) / exact - 1).max() < 1e-7
    assert np.abs(op @ units / exact - 1).max() < 1e-10


def test_on_the_grid_the_nufft_is_the_fourier_operator():
    shape, coils = (6, 7), noise(2, 6, 7)
    grid = (np.moveaxis(np.indices(shape), 0, -1) - np.array(shape) // 2) / shape
    np.testing.assert_allclose(
        pursuit.apply(pursuit.NUFFT(grid, shape, coils), noise(*shape)),
        pursuit.apply(pursuit.Fourier(np.ones(shape), coils=coils), noise(*shape)), atol=1e-7,
    )


def test_radon_sums_columns_at_0_degrees_and_rows_from_the_bottom_at_90():
    x = scattered(5, 5)
    sinogram = pursuit.apply(pursuit.Radon([0, 90], x.shape), x)
    np.testing.assert_allclose(sinogram, [x.sum(axis=0), x.sum(axis=1)[::-1]], atol=1e-14)


SHAPE = (32, 36)
SCANNERS = {
    "fourier": pursuit.Fourier(marks(*SHAPE), coils=coil_maps(SHAPE)),
    "nufft": pursuit.NUFFT(spokes(16, 48), SHAPE, coil_maps(SHAPE)),
    "radon": pursuit.Radon(np.arange(0, 180, 9), SHAPE, detectors=50),
}
PROBLEMS = {
    "tv": {"model": "lasso", "mu": 0.02, "prior": "tv"},
    "bounds": {"model": "lasso", "mu": 0.02, "prior": "tv", "lower": 0, "upper": 1},
    "ball": {"model": "bpdn", "sigma": 0.011, "prior": "tv"},
    "outliers": {"model": "l1l1", "nu": 1, "prior": "tv-aniso"},
    "wavelets": {"model": "lasso", "mu": 0.02, "prior": "haar", "levels": 2},
    "sum": {"model": "lasso", "mu": 0.01, "prior": ["tv", pursuit.Prior("db4", levels=2)]},
}


def measured(op, x):
    b = op @ x
    errors = noise(*b.shape) / 2**0.5 if np.iscomplexobj(b) else noise(*b.shape).real
    return b + 0.01 * errors * op.seen().reshape(b.shape)


@pytest.mark.parametrize("scanner", SCANNERS)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_each_model_is_proved_and_finds_the_phantom(scanner, problem):
    op, truth = SCANNERS[scanner], discs(SHAPE)
    result = pursuit.solve(op, measured(op, truth), **PROBLEMS[problem])
    assert result.solved and result.verify() and not result.notes
    assert norm(result.x - truth) < 0.2 * norm(truth)
    assert not dataclasses.replace(result, x=0.9 * result.x).verify()


def test_the_nuffts_accuracy_is_no_excuse_for_a_wrong_dual():
    op = SCANNERS["nufft"]
    result = pursuit.solve(op, measured(op, discs(SHAPE)), **PROBLEMS["tv"])
    assert not dataclasses.replace(result, y=result.y * (1 + 1e-4)).verify()


@pytest.mark.parametrize("op", [
    pursuit.Fourier(marks(3, *SHAPE), coils=coil_maps(SHAPE)),
    pursuit.NUFFT(spokes(24, 48).reshape(8, 3, 48, 2).swapaxes(0, 1), (3, *SHAPE),
                  coil_maps(SHAPE)),
    pursuit.Radon(np.arange(0, 180, 12), (3, *SHAPE), detectors=50),
])
def test_frames_and_slices_are_one_problem(op):
    truth = np.multiply.outer([1, 1, 1.1], discs(SHAPE))
    result = pursuit.solve(op, measured(op, truth), **PROBLEMS["tv"])
    assert result.solved and result.verify() and norm(result.x - truth) < 0.1 * norm(truth)


@pytest.mark.parametrize("scanner", SCANNERS)
def test_a_scanner_in_a_tree_can_be_a_job(scanner, server):
    op = 2 * SCANNERS[scanner] @ pursuit.Blur(np.ones((2, 2)) / 4, "zero", SHAPE)
    b = op @ discs(SHAPE)
    result = pursuit.submit(op, b, **PROBLEMS["tv"], server=server.address).result()
    assert result.solved and result.verify()


def likeness(maps, truth, image):
    """At worst within the object, and whatever the phase."""
    assert np.allclose(norm(maps, axis=0), 1)
    return np.abs((maps.conj() * truth).sum(axis=0))[image > 0].min()


@pytest.mark.parametrize("shape", [(64,), (48, 41), (16, 20, 18)])
def test_coils_are_estimated_on_the_grid(shape):
    image, truth = discs(shape), coil_maps(shape, 3)
    mask = marks(*shape)
    mask[tuple(slice(n // 2 - 7, n // 2 + 7) for n in shape)] = True
    kspace = pursuit.Fourier(mask, coils=truth) @ image
    maps = pursuit.estimate_coils(kspace)
    assert likeness(maps, truth, image) > 0.99
    assert np.array_equal(pursuit.estimate_coils(np.where(mask, kspace, np.nan), mask), maps)


def test_frames_fill_the_centre_together():
    image, truth = discs(SHAPE), coil_maps(SHAPE)
    op = pursuit.Fourier(np.arange(SHAPE[0])[:, None] % 3 == [[[0]], [[1]], [[2]]], coils=truth)
    kspace = op @ np.stack([image] * 3)
    assert likeness(pursuit.estimate_coils(kspace, shape=SHAPE), truth, image) > 0.99
    with pytest.raises(pursuit.InvalidInput, match="fully sampled only in a centre of"):
        pursuit.estimate_coils(kspace[:, 1])


def test_coils_are_estimated_from_spokes():
    image, truth = discs((48, 48)), coil_maps((48, 48))

    def estimate(points):
        kspace = pursuit.NUFFT(points, image.shape, truth) @ image
        return pursuit.estimate_coils(kspace, points=points, shape=image.shape)

    assert likeness(estimate(spokes(30, 96)), truth, image) > 0.99
    with pytest.raises(pursuit.InvalidInput, match="fully sampled only"):
        estimate(spokes(3, 96))


def last(array):
    return np.moveaxis(array, 0, -1)


def test_each_mistake_is_named():
    mask, coils, image = marks(*SHAPE), coil_maps(SHAPE), discs(SHAPE)
    points, degrees = spokes(16, 48), np.arange(0, 180, 9)
    cartesian, radial, sinogram = (op @ image for op in SCANNERS.values())
    for op, b, words in [
        (pursuit.Fourier(mask, coils=last(coils)), cartesian, "coils are on the last axis"),
        (SCANNERS["fourier"], last(cartesian), "on its last axis"),
        (SCANNERS["nufft"], last(radial), "on its last axis"),
        (pursuit.Fourier(mask, coils=0 * coils), cartesian, "no coil sees"),
        (pursuit.NUFFT(2 * np.pi * points, SHAPE, coils), radial, "radians"),
        (pursuit.NUFFT(points * SHAPE, SHAPE, coils), radial, "field of view"),
        (pursuit.NUFFT(2 * points, SHAPE, coils), radial, "halve"),
        (pursuit.NUFFT(points.T, SHAPE, coils), radial, "last axis"),
        (pursuit.Radon(np.radians(degrees), SHAPE), sinogram, "radians"),
        (pursuit.Radon(degrees, SHAPE), sinogram.T, "transposed"),
        (pursuit.Radon(degrees, SHAPE, center=500), sinogram, "no ray meets"),
    ]:
        with pytest.raises(pursuit.InvalidInput, match=words):
            pursuit.solve(op, b, **PROBLEMS["tv"])
    whole = pursuit.Fourier(np.ones(SHAPE), coils=coils) @ image
    for kspace, words in (last(whole), "coils were on the last"), (
        np.fft.fftshift(whole, (1, 2)), "at the corner"
    ):
        with pytest.raises(pursuit.InvalidInput, match=words):
            pursuit.estimate_coils(kspace)


@pytest.mark.filterwarnings("ignore::pursuit.NotProvedWarning")
def test_what_only_looks_like_a_mistake_gets_a_note():
    image, whole = discs((32, 32)), np.ones((32, 32))
    coils = coil_maps(image.shape)
    single, several = pursuit.Fourier(whole), pursuit.Fourier(whole, coils=coils)
    square = pursuit.Radon(np.arange(32) * 180 / 32, image.shape)
    shrunk = pursuit.NUFFT(spokes(16, 48) / 32, image.shape)
    for op, b, words in [
        (single, np.fft.fft2(image), "at the corner"),
        (several, np.fft.fft2(coils * image), "at the corner"),
        (pursuit.Fourier(np.ones((32, 4)), coils=last(coils)), last(several @ image),
         "on the last"),
        (square, (square @ image).T, "transposed"),
        (shrunk, shrunk @ image, "Check their unit"),
    ]:
        assert words in pursuit.solve(op, b, max_iterations=1, **PROBLEMS["tv"]).notes[0]
    assert not pursuit.solve(square, square @ image, **PROBLEMS["tv"]).notes
