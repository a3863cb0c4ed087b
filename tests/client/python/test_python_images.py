"""Image operators and priors: NumPy agrees with the service, and verifies each of its proofs."""

import dataclasses

import numpy as np
import pytest

import pursuit

RNG = np.random.default_rng(0)
SHAPES = [(13, 10), (1, 21), (21, 1), (21,)]
PRIORS = ["dct", "tv", "haar", "db4", "frame-analysis", "frame-synthesis"]


def operators(shape):
    kernel = RNG.random((4, 3) if min(shape) > 1 and len(shape) == 2 else 4)
    mask = RNG.random(shape) < 0.7
    blurs = [pursuit.Blur(kernel, edge) for edge in ("periodic", "reflect", "replicate", "zero")]
    return [*blurs, pursuit.Blur(kernel + 1j), pursuit.Mask(mask), pursuit.Fourier(mask)]


def blocks(shape):
    return 1.0 + (np.indices(shape).sum(axis=0) // 7) + 0.05 * RNG.standard_normal(shape)


@pytest.mark.parametrize("shape, colours", [(s, ()) for s in SHAPES] + [((13, 10), (3,))])
def test_numpy_and_the_service_agree_on_each_operator(shape, colours):
    x = RNG.standard_normal(shape + colours)
    for op in operators(shape):
        np.testing.assert_allclose(op @ x, pursuit.apply(op, x), atol=1e-12)
        np.testing.assert_allclose(op.adjoint(x), pursuit.apply(op, x, adjoint=True), atol=1e-12)


def assert_verified(result):
    proof = result.verify()
    assert result.solved and proof, (result, proof)
    assert proof.objective == pytest.approx(result.objective, rel=1e-9)
    assert proof.lower_bound == pytest.approx(result.stats.lower_bound, rel=1e-7)
    assert not dataclasses.replace(result, x=1.1 * result.x).verify()
    assert not dataclasses.replace(result, y=np.roll(result.y, 3)).verify()


@pytest.mark.parametrize("nonneg", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("prior", PRIORS)
def test_verify_covers_each_prior_on_awkward_shapes(prior, shape, nonneg):
    mask = RNG.random(shape) < 0.7
    b = np.where(mask, blocks(shape) - 1, np.nan)
    settings = {"prior": prior, "nonneg": nonneg, "tol": 1e-3}
    assert_verified(pursuit.solve(pursuit.Mask(mask), b, "bpdn", sigma=0.1, **settings))


@pytest.mark.parametrize("prior", ["tv", "db4", "frame-synthesis"])
def test_verify_covers_each_operator(prior):
    image, levels = blocks((13, 10)), None if prior == "tv" else 2
    for op in operators(image.shape):
        assert_verified(pursuit.solve(op, op @ image, "lasso", mu=0.5, prior=prior, levels=levels))
    camera = pursuit.Hadamard(128, 60, seed=1)
    b = camera @ blocks((8, 16)).ravel()
    assert_verified(pursuit.solve(camera, b, prior=prior, shape=(8, 16), tol=1e-3))


@pytest.mark.parametrize(
    "settings",
    [
        {"sigma": "auto"},
        {"sigma": 0.05, "joint": True},
        {"delta": 0.5, "weights": RNG.uniform(0.5, 2, (13, 10))},
    ],
)
def test_verify_covers_colour(settings):
    picture = np.stack([blocks((13, 10)) * gain for gain in (1, 2, 3)], axis=-1)
    seen = pursuit.Mask(np.ones((13, 10)))
    assert_verified(pursuit.solve(seen, picture, "bpdn", prior="tv", **settings))
