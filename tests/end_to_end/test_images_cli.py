"""Pictures in and out of the command line, against SciPy and PyWavelets."""

import numpy as np
import pytest
import pywt
import scipy.ndimage
from PIL import Image


def blocks(rows=40, columns=52):
    image = np.full((rows, columns), 30.0)
    image[8:30, 10:40] = 200
    image[15:22, 20:] = 110
    return image


def noise(shape, sigma):
    return sigma * np.random.default_rng(0).standard_normal(shape)


@pytest.mark.parametrize(
    "boundary, mode",
    [("periodic", "wrap"), ("reflect", "reflect"), ("replicate", "nearest"), ("zero", "constant")],
)
def test_a_named_gaussian_is_scipys_filter(cli, boundary, mode):
    flags = {"operator": "blur", "kernel": "gaussian:1.5", "boundary": boundary}
    cli("apply", **flags, in_=blocks(), out="b.npy").ok()
    expected = scipy.ndimage.gaussian_filter(blocks(), 1.5, mode=mode)
    np.testing.assert_allclose(cli.load("b.npy"), expected, atol=1e-10)


def test_named_kernels_have_their_size_and_sum_to_one(cli):
    point = np.zeros((21, 21))
    point[10, 10] = 1
    for kernel, area in [("box:9", 81), ("box:4", 16), ("disk:5", 25 * np.pi), ("disk:0.2", 1)]:
        cli("apply", operator="blur", kernel=kernel, in_=point, out="b.npy").ok()
        spread = cli.load("b.npy")
        assert spread.sum() == pytest.approx(1)
        assert 1 / spread.max() == pytest.approx(area, rel=0.01)


@pytest.mark.parametrize("kernel", ["box", "box:2.5", "box:0", "gaussian:nan", "disk:1e9"])
def test_a_bad_named_kernel_is_refused(cli, kernel):
    cli("apply", operator="blur", kernel=kernel, in_=blocks(), out="b.npy").refused(":SIZE")


@pytest.mark.parametrize("wavelet", ["haar", "db4"])
def test_wavelets_are_pywavelets(cli, wavelet):
    image = noise((64, 96), 1)
    flags = {"operator": "mask", "mask": np.ones(image.shape), "model": "bp"}
    report = cli("solve", **flags, rhs=image, prior=wavelet, levels=3, json=True).ok().report
    coefficients, _ = pywt.coeffs_to_array(pywt.wavedec2(image, wavelet, "periodization", 3))
    assert report["objective"] == pytest.approx(np.abs(coefficients).sum(), rel=1e-5)


def test_a_colour_picture_is_deblurred_with_its_own_noise_level(cli):
    truth = np.dstack([blocks(), 255 - blocks(), blocks()[::-1]])
    blurred = scipy.ndimage.uniform_filter(truth, (5, 5, 1), mode="reflect") + noise(truth.shape, 2)
    Image.fromarray(blurred.round().astype(np.uint8)).save(cli.folder / "b.png")
    report = cli(
        "solve", operator="blur", kernel="box:5", boundary="reflect", rhs="b.png", prior="tv",
        model="bpdn", sigma="auto", out="x.png", field_out="p.npy", json=True,
    ).ok().report
    for outcome in report["outcomes"]:
        assert outcome["parameter"] / blocks().size ** 0.5 == pytest.approx(2, rel=0.15)
    restored = np.array(Image.open(cli.folder / "x.png"), float)
    assert np.linalg.norm(restored - truth) < np.linalg.norm(blurred - truth) / 4
    assert cli.load("p.npy").shape == (2, *truth.shape)


def test_l1l1_removes_salt_and_pepper(cli):
    rng = np.random.default_rng(1)
    hit = rng.random(blocks().shape) < 0.15
    b = np.where(hit, 255.0 * rng.integers(0, 2, hit.shape), blocks())
    flags = {"operator": "blur", "kernel": "box:1", "prior": "tv", "model": "l1l1", "nu": 0.8}
    cli("solve", **flags, rhs=b, out="x.npy").ok()
    assert np.mean(np.abs(cli.load("x.npy") - blocks()) > 5) < 0.03


def test_holes_in_a_text_file_are_filled_in(cli):
    (cli.folder / "b.csv").write_text("1,1,1\n1,nan,1\n1,1,1\n")
    flags = {"operator": "mask", "rhs": "b.csv", "prior": "tv", "model": "bp", "out": "x.npy"}
    mask = np.arange(9).reshape(3, 3) != 4
    cli("solve", **flags, mask=mask).ok()
    np.testing.assert_allclose(cli.load("x.npy"), 1)
    cli("solve", **flags, mask=~mask).refused("rhs[1, 1] is NaN")


def test_sigma_auto_is_refused_where_the_measurements_are_no_picture(cli):
    flags = {"operator": "fourier", "mask": blocks(), "rhs": blocks(), "model": "bpdn"}
    cli("solve", **flags, sigma="auto").refused("--sigma", "blur or the mask")


def test_the_mri_demo_recovers_the_phantom(cli):
    report = cli("demo", "mri", json=True).ok().report
    assert report["error"] < 0.02 and report["error_before"] > 0.4
    for name in ("before", "after"):
        assert Image.open(cli.folder / f"mri-{name}.png").size == (256, 256)
