"""NIfTI headers that the standard allows, and that NiBabel would not write."""

import struct

import nibabel
import numpy as np
import pytest

from reading import assert_read, assert_refused

A = np.array([[1.5, 0, 3], [0, -5, 6]], "f4")
VOX_OFFSET = {nibabel.Nifti1Image: ("<f", 108), nibabel.Nifti2Image: ("<q", 168)}


def save(cli, image, layout, offset, *values):
    """With one field of the header replaced."""
    content = bytearray(image.to_bytes())
    struct.pack_into(layout, content, offset, *values)
    (cli.folder / "a.nii").write_bytes(content)
    return "a.nii"


@pytest.mark.parametrize("kind", VOX_OFFSET)
@pytest.mark.parametrize("offset", [0, 348])
def test_the_data_never_starts_inside_the_header(cli, kind, offset):
    assert_read(cli, save(cli, kind(A, np.eye(4)), *VOX_OFFSET[kind], offset), A)


@pytest.mark.parametrize("kind", VOX_OFFSET)
def test_an_offset_past_the_end_is_refused(cli, kind):
    assert_refused(cli, save(cli, kind(A, np.eye(4)), *VOX_OFFSET[kind], 2**32), "bytes")


def test_both_parts_of_a_complex_number_are_scaled(cli):
    name = save(cli, nibabel.Nifti1Image(A * np.complex64(1j), np.eye(4)), "<ff", 112, 2, 1)
    assert "scl_inter" in assert_read(cli, name, 1 + (2 * A + 1) * 1j)


def test_a_pair_of_files_is_not_taken_for_barts(cli):
    nibabel.save(nibabel.Nifti1Pair(A, np.eye(4)), cli.folder / "a.img")
    assert_refused(cli, "a.hdr", "a.hdr", "one .nii")
