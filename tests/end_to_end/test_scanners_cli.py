"""MRI and CT on the command line, with files that pass to and from BART and NiBabel."""

import struct

import nibabel
import numpy as np
import pytest
from numpy.linalg import norm

from phantoms import coil_maps, discs, spokes
from programs import succeed

TV = {"prior": "tv", "model": "lasso", "mu_ratio": 1e-3}


def centred(images):
    axes = (-2, -1)
    return np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(images, axes), norm="ortho"), axes)


def test_kspace_alone_gives_the_mask_and_the_coils(cli):
    image = discs((40, 36))
    lines = (np.arange(40) % 2 == 0) | (abs(np.arange(40) - 20) < 8)
    kspace = lines[:, None] * centred(coil_maps(image.shape) * image)
    ended = cli("solve", operator="fourier", coils="auto", rhs=kspace, out="x.npy", **TV).ok()
    assert "4 coils from a centre of 17x24" in ended.stderr
    assert norm(abs(cli.load("x.npy")) - image) < 0.05 * norm(image)

    assert cli("coils", in_=kspace, out="maps.npy", json=True).report["calibration"] == [17, 24]
    cli("solve", operator="fourier", coils="maps.npy", rhs=kspace, out="same.npy", **TV).ok()
    assert np.array_equal(cli.load("same.npy"), cli.load("x.npy"))
    cli("solve", operator="fourier", coils="maps.npy", rhs=kspace.T, **TV).refused("first axis")

    frames = np.stack([kspace, kspace], axis=1)
    flags = {"operator": "fourier", "coils": "auto", "json": True}
    assert cli("solve", rhs=frames, frames=True, **flags, **TV).report["shape"] == [2, 40, 36]
    cli("path", rhs=kspace, tol=1e-3, mu_list=np.array([0.1]), **flags).ok()


def test_spokes_need_only_their_points_and_a_shape(cli):
    image, points = discs((32, 32)), spokes(24, 64)
    flags = {"operator": "nufft", "points": points}
    cli("apply", **flags, coils=coil_maps(image.shape), in_=image, out="b.npy").ok()
    cli("solve", **flags, coils="auto", rhs="b.npy", **TV).refused("--shape is needed")
    cli("solve", **flags, coils="auto", shape="32x32", rhs="b.npy", out="x.npy", **TV).ok()
    assert norm(abs(cli.load("x.npy")) - image) < 0.15 * norm(image)


def test_a_sinogram_gives_its_detectors(cli):
    image, flags = discs((24, 24)), {"operator": "radon", "shape": "24x24", "center": 17.5}
    degrees = np.arange(0, 180, 10.0)
    cli("apply", **flags, angles=degrees, detectors=34, in_=image, out="b.npy").ok()
    cli("solve", **flags, angles=degrees, rhs="b.npy", out="x.npy", **TV).ok()
    assert norm(cli.load("x.npy") - image) < 0.05 * norm(image)
    ended = cli("solve", **flags, angles=np.radians(degrees), rhs="b.npy", **TV)
    ended.refused("--angles", "radians")


@pytest.mark.parametrize("name", ["coils", "ct"])
def test_the_demos_recover_the_phantom(cli, name):
    report = cli("demo", name, json=True).ok().report
    assert report["error"] < 0.1 < report["error_before"]


@pytest.fixture
def bart(cli):
    def run(*commands):
        for command in commands:
            succeed("bart", *command.split(), cwd=cli.folder)

    return run


@pytest.mark.extras
def test_cartesian_frames_pass_to_and_from_bart(cli, bart):
    # Axis 0 is left out, and the two frames have patterns of their own.
    bart("phantom -x 32 flat", "transpose 0 2 flat one", "scale 2 one two", "join 10 one two x",
         "phantom -x 32 -S 4 flat", "transpose 0 2 flat maps",
         "poisson -Y 32 -Z 32 -y 1.2 -z 1.2 -C 12 -s 1 one",
         "poisson -Y 32 -Z 32 -y 1.2 -z 1.2 -C 12 -s 2 two", "join 10 one two pattern",
         "fmac x maps images", "fft -u 7 images whole", "fmac whole pattern kspace",
         "fft -u -i 7 kspace images", "fmac -C -s 8 images maps back")
    flags = {"operator": "fourier", "coils": "maps"}
    cli("apply", **flags, mask="pattern", in_="x", out="ours.cfl").ok()
    bart("nrmse -t 1e-5 kspace ours")
    cli("apply", **flags, adjoint=True, in_="kspace", out="ours.cfl").ok()
    bart("nrmse -t 1e-5 back ours")


@pytest.mark.extras
def test_maps_pass_to_and_from_bart(cli, bart):
    bart("phantom -x 48 -s 4 -k kspace", "fft -u -i 7 kspace images", "rss 8 images truth",
         "ecalib -m1 kspace theirs", "ecalib kspace both")
    cli("coils", in_="kspace", out="ours.cfl").ok()
    bart("pics -S -l2 -r 1e-4 kspace ours x", "cabs x size", "nrmse -t 0.02 truth size")
    cli("solve", operator="fourier", coils="theirs", rhs="kspace", out="x.cfl", **TV).ok()
    bart("cabs x size", "nrmse -t 0.03 truth size")
    cli("solve", operator="fourier", coils="both", rhs="kspace", **TV).refused("ecalib -m1")


@pytest.mark.extras
@pytest.mark.parametrize("three, shape", [("", "16x16"), ("-3", "16x16x16")])
def test_trajectories_are_in_barts_unit(cli, bart, three, shape):
    bart(f"traj {three} -r -x 16 -y 9 points", f"phantom {three} -x 16 x",
         f"phantom {three} -x 16 -S 2 maps", "fmac x maps images", "nufft points images kspace")
    flags = {"operator": "nufft", "points": "points", "in_": "x", "out": "ours.cfl"}
    cli("apply", coils="maps", **flags).ok()
    # BART's own transform is good to about a percent.
    bart("nrmse -t 0.02 kspace ours")
    cli("apply", shape=shape.replace("16", "8"), **flags).refused("field of view")


AFFINE = np.array([[0, -2, 0, 10], [1.5, 0, 0, -20], [0, 0, 3, 5], [0, 0, 0, 1]])


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("dtype, name", [("<i2", "a.nii"), (">f4", "a.nii.gz"), ("<c8", "a.nii")])
def test_nifti_keeps_its_values_and_geometry(cli, kind, dtype, name):
    values = np.arange(60).reshape(3, 4, 5) * (0.25 + 1j if "c" in dtype else 0.25)
    image = kind(values, AFFINE, kind.header_class(endianness=dtype[0]))
    image.set_data_dtype(dtype)
    image.set_qform(AFFINE, "scanner")
    image.header.set_xyzt_units("mm", "sec")
    nibabel.save(image, cli.folder / name)
    cli("apply", operator="mask", mask=np.ones(values.shape), in_=name, out="b" + name).ok()
    given, written = (nibabel.load(cli.folder / file) for file in (name, "b" + name))
    np.testing.assert_allclose(np.asarray(written.dataobj), np.asarray(given.dataobj))
    for form in written.get_sform(), written.get_qform():
        np.testing.assert_allclose(form, AFFINE, atol=1e-6)
    assert written.header.get_xyzt_units() == ("mm", "sec")


def test_nifti_says_when_its_geometry_does_not_apply(cli):
    nibabel.save(nibabel.Nifti1Image(np.ones((4, 4)), AFFINE), cli.folder / "x.nii")
    flags = {"operator": "radon", "angles": np.zeros(1), "shape": "4x4", "detectors": 40000}
    assert "no geometry" in cli("apply", **flags, in_="x.nii", out="b.nii").ok().stderr
    long = nibabel.load(cli.folder / "b.nii")
    assert long.shape == (1, 40000) and long.get_fdata().sum() == pytest.approx(16)


def test_a_damaged_nifti_is_refused(cli):
    sound = nibabel.Nifti1Image(np.ones((4, 4)), AFFINE).to_bytes()

    def with_field(offset, value):
        return sound[:offset] + struct.pack("<h", value) + sound[offset + 2 :]

    for content, words in (sound[:-1], "bytes"), (with_field(42, -4), "length"), (
        with_field(70, 128), "data type"
    ):
        (cli.folder / "x.nii").write_bytes(content)
        cli("apply", matrix=np.eye(4), in_="x.nii", out="b.npy").refused("x.nii", words)
