"""What a file's axes mean travels with its numbers: a TIFF's pages, and BART's sides of 1."""

import json

import numpy as np
import pytest
import scipy.ndimage
import tifffile

RNG = np.random.default_rng(0)
PAGES = RNG.random((5, 12, 16)).astype("f4")
BLUR = {"operator": "blur", "kernel": "box:3"}


def blurred(pages):
    size = (1, 3, 3, 1)[: pages.ndim]
    return scipy.ndimage.uniform_filter(pages.astype(float), size, mode="wrap")


def centred_fft(image, axes):
    shifted = np.fft.ifftshift(image, axes)
    return np.fft.fftshift(np.fft.fftn(shifted, axes=axes, norm="ortho"), axes)


def write_cfl(folder, stem, array):
    (folder / f"{stem}.hdr").write_text(f"# Dimensions\n{' '.join(map(str, array.shape))}\n")
    array.astype("c8").ravel("F").tofile(folder / f"{stem}.cfl")
    return f"{stem}.cfl"


@pytest.mark.parametrize("shape", [(5, 12, 16), (4, 4, 4), (5, 12, 3), (2, 6, 7, 3)])
def test_pages_are_blurred_one_by_one_and_written_as_pages(cli, shape):
    pages = RNG.random(shape).astype("f4")
    photometric = "rgb" if len(shape) == 4 else "minisblack"
    tifffile.imwrite(cli.folder / "in.tif", pages, photometric=photometric)
    ended = cli("apply", **BLUR, in_="in.tif", out="out.tif", bit_depth=64, json=True).ok()
    assert ended.report["shape"] == list(shape) and "pages as a batch" in ended.stderr
    with tifffile.TiffFile(cli.folder / "out.tif") as file:
        np.testing.assert_allclose([page.asarray() for page in file.pages], blurred(pages))


def test_each_page_is_solved_alone_and_a_result_is_a_warm_start(cli):
    # With the identity for A, the lasso shrinks each entry.
    tifffile.imwrite(cli.folder / "b.tif", PAGES)
    problem = {"operator": "blur", "kernel": "box:1", "rhs": "b.tif", "model": "lasso", "mu": 0.5}
    ended = cli("solve", **problem, tol=1e-10, out="x.npy", dual_out="y.npy", json=True).ok()
    assert len(ended.report["outcomes"]) == 5
    np.testing.assert_allclose(cli.load("x.npy"), np.maximum(PAGES - 0.5, 0), atol=1e-4)
    np.testing.assert_allclose(cli.load("y.npy"), np.minimum(PAGES / 0.5, 1), atol=1e-3)
    again = cli("solve", **problem, warm_start="x.npy", warm_start_dual="y.npy", json=True).ok()
    assert again.report["iterations"] < ended.report["iterations"]
    cli("solve", **problem, warm_start=np.zeros((12, 16, 5))).refused("5 pages first")


@pytest.mark.parametrize("kernel", ["box:3x3x3", np.ones((3, 3, 3)) / 27], ids=["name", "file"])
def test_a_kernel_of_three_axes_makes_the_pages_a_volume(cli, kernel):
    tifffile.imwrite(cli.folder / "in.tif", PAGES)
    ended = cli("apply", operator="blur", kernel=kernel, in_="in.tif", out="out.tif", bit_depth=64)
    assert "batch" not in ended.ok().stderr
    expected = scipy.ndimage.uniform_filter(PAGES.astype(float), 3, mode="wrap")
    np.testing.assert_allclose(tifffile.imread(cli.folder / "out.tif"), expected)


def test_a_mask_of_three_axes_makes_the_pages_a_volume(cli):
    tifffile.imwrite(cli.folder / "in.tif", PAGES)
    mask = RNG.random(PAGES.shape) < 0.5
    tifffile.imwrite(cli.folder / "mask.tif", mask.astype("u1"))
    cli("apply", operator="fourier", mask="mask.tif", in_="in.tif", out="k.npy").ok()
    expected = mask * centred_fft(PAGES.astype(float), (0, 1, 2))
    np.testing.assert_allclose(cli.load("k.npy"), expected, atol=1e-12)


def test_a_shape_of_three_axes_lets_the_prior_run_across_the_pages(cli):
    # Two flat pages each move towards the other by μ. As a batch they would stay.
    pages = np.stack([np.full((5, 6), 1, "f4"), np.full((5, 6), 9, "f4")])
    tifffile.imwrite(cli.folder / "b.tif", pages)
    ended = cli("solve", operator="blur", kernel="box:1", boundary="reflect", shape="2x5x6",
                prior="tv", rhs="b.tif", model="lasso", mu=1, tol=1e-9, out="x.tif", json=True).ok()
    assert "outcomes" not in ended.report
    seen = tifffile.imread(cli.folder / "x.tif")
    np.testing.assert_allclose(seen, 0.75 * pages + 1.25, atol=1e-3)


def test_a_tree_of_three_axes_takes_a_cube_as_it_lies(cli):
    # A cube would fit with its pages last too. This one is too large to travel with its shape.
    cube, gains = RNG.random((2, 52, 52, 52)).astype("f4")
    tifffile.imwrite(cli.folder / "in.tif", cube)
    np.save(cli.folder / "gains.npy", gains)
    np.save(cli.folder / "page.npy", gains[0])
    along = {"shape": cube.shape, "parts": [{"dense": {"matrix": {"file": "page.npy"}}}]}
    for tree, expected in [
        ({"diagonal": {"values": {"file": "gains.npy"}}}, gains * cube),
        ({"along": along}, np.tensordot(gains[0], cube, 1)),
        ({"diagonal": {"values": {"file": "page.npy"}}}, gains[0] * cube),
    ]:
        (cli.folder / "A.json").write_text(json.dumps(tree))
        cli("apply", operator_file="A.json", in_="in.tif", out="b.npy").ok()
        np.testing.assert_allclose(cli.load("b.npy"), expected, rtol=1e-5)


def test_a_mask_covers_every_page(cli):
    tifffile.imwrite(cli.folder / "in.tif", PAGES)
    mask = RNG.random((12, 16)) < 0.5
    cli("apply", operator="fourier", mask=mask, in_="in.tif", out="k.npy").ok()
    expected = mask * centred_fft(PAGES.astype(float), (1, 2))
    np.testing.assert_allclose(cli.load("k.npy"), expected, atol=1e-12)


def test_a_matrix_takes_one_page_at_a_time_or_all_at_once(cli):
    tifffile.imwrite(cli.folder / "in.tif", PAGES)
    A = RNG.standard_normal((7, PAGES.size))
    cli("apply", matrix=A, in_="in.tif", out="b.npy").ok()
    np.testing.assert_allclose(cli.load("b.npy"), A @ PAGES.ravel())
    cli("apply", matrix=A[:, :192], in_="in.tif", out="b.npy").ok()
    np.testing.assert_allclose(cli.load("b.npy"), PAGES.reshape(5, -1) @ A[:, :192].T)


def test_a_job_and_an_upload_say_where_the_pages_go(cli, server):
    tifffile.imwrite(cli.folder / "b.tif", PAGES)
    at = {"server": server.address}
    assert "first axis" in cli("upload", "b.tif", **at).ok().stderr
    job = cli("submit", operator="blur", kernel="box:1", rhs="b.tif", model="bp", **at).ok()
    assert "last axis" in job.stderr
    cli("result", job.stdout.strip(), out="x.npy", **at).ok()
    np.testing.assert_allclose(cli.load("x.npy"), np.moveaxis(PAGES, 0, -1), atol=1e-4)


@pytest.mark.parametrize("mask_sides, image_sides", [
    ((1, 12, 16), (1, 12, 16)),
    ((1, 12, 16), (1, 12, 16, 2)),
    ((12, 16, 1, 1), (1, 12, 16)),
    ((12, 1, 16), (12, 1, 16, 1, 2)),
])
def test_the_axes_that_bart_data_does_not_use_are_dropped(cli, mask_sides, image_sides):
    mask = RNG.random((12, 16)) < 0.5
    image = RNG.integers(0, 99, image_sides).squeeze()
    cli("apply", operator="fourier", mask=write_cfl(cli.folder, "m", mask.reshape(mask_sides)),
        in_=write_cfl(cli.folder, "x", image.reshape(image_sides)), out="k.npy").ok()
    np.testing.assert_allclose(cli.load("k.npy").T, mask.T * centred_fft(image, (0, 1)).T,
                               atol=1e-9)


@pytest.mark.parametrize("sides, image_sides, meant", [
    ((1, 16), (16, 16), (1, 16)),
    ((1, 16), None, (1, 16)),
    ((16, 1), (16, 16), (16, 1)),
    ((1, 1, 16), (1, 16, 16), (1, 16)),
    ((1, 1, 16), None, (1, 16)),
])
def test_a_bart_pattern_keeps_the_sides_of_one_that_the_image_needs(cli, sides, image_sides, meant):
    lines, image = RNG.random(16) < 0.5, RNG.integers(0, 99, (16, 16))
    source = write_cfl(cli.folder, "x", image.reshape(image_sides)) if image_sides else image

    mask = write_cfl(cli.folder, "m", lines.reshape(sides))
    cli("apply", operator="fourier", mask=mask, in_=source, out="k.npy").ok()
    expected = lines.reshape(meant) * centred_fft(image, (0, 1))
    np.testing.assert_allclose(cli.load("k.npy"), expected, atol=1e-9)


def test_a_path_takes_a_bart_pattern_along_its_own_axis(cli):
    lines, image = np.array([[1, 0, 0, 1]]), np.arange(2.0, 18).reshape(4, 4)
    cli("path", operator="mask", mask=write_cfl(cli.folder, "m", lines), rhs=image,
        mu_list=np.ones(1), tol=1e-10, out="x.npy").ok()
    np.testing.assert_allclose(cli.load("x.npy").reshape(4, 4), lines * (image - 1), atol=1e-3)


def test_a_bart_kernel_lies_along_its_own_axis(cli):
    image = RNG.integers(0, 99, (6, 7))
    cli("apply", operator="blur", kernel=write_cfl(cli.folder, "k", np.ones((3, 1))),
        in_=write_cfl(cli.folder, "x", image), out="b.npy").ok()
    expected = image + np.roll(image, 1, 0) + np.roll(image, -1, 0)
    np.testing.assert_allclose(cli.load("b.npy"), expected, atol=1e-9)


def test_a_bart_pattern_that_varies_in_time_is_not_taken_for_a_volume(cli):
    frames = np.ones((4, 4, *[1] * 8, 3))
    cli("apply", operator="fourier", mask=write_cfl(cli.folder, "m", frames),
        in_=write_cfl(cli.folder, "x", frames), out="k.npy").refused("m.cfl", "axis 10")


def test_a_cfl_of_one_axis_lists_five_sides(cli):
    cli("apply", matrix=np.eye(3), in_=np.arange(3.0), out="x.cfl").ok()
    assert (cli.folder / "x.hdr").read_text() == "# Dimensions\n3 1 1 1 1\n"
