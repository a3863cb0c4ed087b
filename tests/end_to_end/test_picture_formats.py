"""TIFF and JPEG as microscopes and cameras write them."""

import io
import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from reading import assert_read, assert_refused, assert_refused_cheaply, copy_through

RNG = np.random.default_rng(0)
STACK = RNG.integers(0, 2**16, (5, 20, 18), dtype="u2")


def bare_tiff(body, tags):
    """One strip, `body`, and one directory whose tags hold a number each."""
    tags = sorted(({262: 1, 273: 8, 279: len(body)} | tags).items())
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags)
    start = struct.pack("<4sI", b"II*\0", 8 + len(body))
    return start + body + struct.pack("<H", len(tags)) + entries + bytes(4)


@pytest.mark.parametrize("how", [
    {"imagej": True},
    {"imagej": True, "truncate": True},
    {"imagej": True, "truncate": True, "byteorder": ">"},
    {"truncate": True},
    {"volumetric": True},
    {"volumetric": True, "rowsperstrip": 7},
    {"volumetric": True, "tile": (16, 16)},
    {"volumetric": True, "tile": (2, 16, 16), "compression": "zlib"},
    {"volumetric": True, "tile": (4, 16, 16), "byteorder": ">"},
    {"volumetric": True, "tile": (2, 16, 16), "compression": "zlib", "predictor": True},
    {"bigtiff": True, "tile": (16, 16)},
], ids=str)
def test_every_page_of_a_stack_is_read(cli, server, how):
    tifffile.imwrite(cli.folder / "s.tif", STACK, **how)
    copy_through(cli, server, "s.tif")
    np.testing.assert_array_equal(cli.load("seen.npy"), STACK)


@pytest.mark.parametrize("how, note", [
    ({"imagej": True}, "2 slices of 5 channels"),
    ({"ome": True}, "2 slices and 5 channels"),
    ({}, "array of 2x5x20x18"),
], ids=["ImageJ", "OME", "tifffile"])
def test_pages_that_run_over_two_axes_are_pointed_out(cli, how, note):
    def notes(stack, axes, **more):
        tifffile.imwrite(cli.folder / "s.tif", stack, metadata={"axes": axes}, **how, **more)
        ended = cli("apply", operator="blur", kernel="box:1", in_="s.tif", out="seen.npy").ok()
        np.testing.assert_allclose(cli.load("seen.npy").ravel(), stack.ravel(), atol=1e-6)
        return ended.stderr

    assert note in notes(np.stack([STACK, STACK // 2]), "ZCYX")
    assert "one run" not in notes(STACK, "ZYX")
    colours = np.stack([STACK] * 3, axis=-1).astype("u1")
    assert "one run" not in notes(colours, "ZYXS", photometric="rgb")


def test_a_metamorph_stack(cli, server):
    planes = (33629, "2I", 5, [1] * 10, False)
    tifffile.imwrite(cli.folder / "s.stk", STACK, truncate=True, extratags=[planes], metadata=None)
    copy_through(cli, server, "s.stk")
    np.testing.assert_array_equal(cli.load("seen.npy"), STACK)


def test_a_stack_whose_other_pages_cannot_be_found_is_refused(cli):
    tifffile.imwrite(cli.folder / "s.tif", STACK, imagej=True, truncate=True)
    (cli.folder / "s.tif").write_bytes((cli.folder / "s.tif").read_bytes()[:-100])
    assert_refused(cli, "s.tif", "cut short", "5 pages")
    tifffile.imwrite(cli.folder / "z.tif", STACK, volumetric=True, compression="zlib")
    assert_refused(cli, "z.tif", "5 pages", "compressed")


def test_a_page_that_kept_the_notes_of_its_stack(cli):
    Image.fromarray(STACK[0]).save(cli.folder / "p.tif", description="ImageJ=1.53\nimages=5\n")
    assert "claims 5 pages" in assert_read(cli, "p.tif", STACK[0])


@pytest.mark.parametrize("layout", [
    [("small", {"subifds": 1}), ("full", {})],
    [("full", {"subifds": 1}), ("small", {})],
    [("small", {}), ("full", {})],
    [("full", {}), ("small", {})],
], ids=str)
def test_a_thumbnail_is_passed_over(cli, layout):
    with tifffile.TiffWriter(cli.folder / "p.tif") as file:
        for size, options in layout:
            step = 4 if size == "small" else 1
            file.write(STACK[0, ::step, ::step], subfiletype=step > 1, metadata=None, **options)
    assert_read(cli, "p.tif", STACK[0])


@pytest.mark.parametrize("entries, colours", [
    (np.arange(256) * 200 + 7, np.arange(256) * 200 + 7),
    (np.arange(256)[::-1] * 257, np.arange(256)[::-1]),
    (np.arange(256)[::-1], np.arange(256)[::-1]),
])
def test_a_palette_keeps_the_bits_that_it_uses(cli, entries, colours):
    indices = STACK[0].astype("u1")
    tifffile.imwrite(cli.folder / "p.tif", indices, colormap=np.array([entries] * 3, "u2"))
    assert_read(cli, "p.tif", colours[indices])


def test_samples_of_twelve_bits(cli):
    body = bytes.fromhex("abc1230070 fff0018000")
    (cli.folder / "p.tif").write_bytes(bare_tiff(body, {256: 3, 257: 2, 258: 12}))
    assert_read(cli, "p.tif", [[0xABC, 0x123, 7], [0xFFF, 1, 0x800]])


def test_white_as_zero_is_kept_with_a_note(cli):
    tifffile.imwrite(cli.folder / "p.tif", STACK[0], photometric="miniswhite")
    assert "0 is white" in assert_read(cli, "p.tif", STACK[0])


def jpeg(mode="L", **options):
    smooth = np.random.default_rng(1).integers(0, 256, (3, 5, 3), dtype="u1")
    file = io.BytesIO()
    Image.fromarray(smooth).resize((37, 21)).convert(mode).save(file, "jpeg", **options)
    return file.getvalue()


@pytest.mark.parametrize("mode, orientation", [
    *(("L", orientation) for orientation in range(1, 9)), ("RGB", 1), ("RGB", 6), ("CMYK", 1),
])
def test_a_jpeg_is_turned_upright(cli, server, mode, orientation):
    exif = Image.Exif()
    exif[0x112] = orientation
    (cli.folder / "p.jpg").write_bytes(jpeg(mode, exif=exif, progressive=orientation > 4))
    copy_through(cli, server, "p.jpg")
    upright = ImageOps.exif_transpose(Image.open(cli.folder / "p.jpg"))
    expected = np.asarray(upright.convert("L" if mode == "L" else "RGB"))
    np.testing.assert_allclose(cli.load("seen.npy"), expected, atol=1)


def test_a_jpeg_that_is_cut_short_is_not_filled_in(cli):
    (cli.folder / "p.jpg").write_bytes(jpeg()[:-60])
    assert_refused(cli, "p.jpg", "p.jpg: bad JPEG", "end")


def huge_jpeg():
    head, rest = jpeg("RGB", progressive=True).split(b"\xff\xc2")
    return head + b"\xff\xc2" + rest[:3] + struct.pack(">HH", 65000, 65000) + rest[7:]


def huge_png():
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIBBBBB", 2**21, 2**21, 1, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(b"IDAT" + zlib.compress(bytes(2**20)))


def huge_tiff():
    tags = {256: 2**12, 257: 2**12, 258: 8, 259: 8, 32997: 2**20}
    return bare_tiff(zlib.compress(bytes(2**24)), tags)


@pytest.mark.parametrize("make", [huge_png, huge_tiff])
def test_a_picture_that_unpacks_past_the_limit_is_refused_before_it_does(cli, make):
    (cli.folder / "huge").write_bytes(make())
    assert_refused_cheaply(cli, "huge", "over the limit")


def test_a_jpeg_cannot_claim_more_than_it_holds(cli):
    (cli.folder / "huge").write_bytes(huge_jpeg())
    assert_refused_cheaply(cli, "huge", "the header claims")
