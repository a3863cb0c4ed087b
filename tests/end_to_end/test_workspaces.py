"""The variables of .mat and HDF5 files, as MATLAB, Octave and h5py leave them."""

import struct

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from programs import succeed
from reading import assert_read, assert_refused

A = np.array([[1.5, 0, 3], [0, -5, 6]])
INT8, UINT8, INT16, INT32, UINT32, DOUBLE, MATRIX = 1, 2, 3, 5, 6, 9, 14
SPARSE_CLASS, DOUBLE_CLASS, UINT8_CLASS, COMPLEX, LOGICAL = 5, 6, 9, 0x800, 0x200


def write_mat(path, flags, parts, order="<"):
    """A version 5 file with one 2×3 variable, from the types and contents of its elements."""

    def element(kind, body):
        return struct.pack(order + "II", kind, len(body)) + body + bytes(-len(body) % 8)

    parts = [(UINT32, "u4", [flags, 4]), (INT32, "i4", [2, 3]), (INT8, "i1", [65]), *parts]
    body = b"".join(element(kind, np.array(values, order + dtype).tobytes())
                    for kind, dtype, values in parts)
    header = b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(order + "HH", 0x100, 0x4D49)
    path.write_bytes(header + element(MATRIX, body))


PATTERN = [(INT32, "i4", [0, 1, 0, 1]), (INT32, "i4", [0, 1, 2, 4])]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("flags, parts, expected", [
    pytest.param(UINT8_CLASS | LOGICAL, [*PATTERN, (DOUBLE, "f8", [1] * 4)], A != 0, id="Octave"),
    pytest.param(SPARSE_CLASS | LOGICAL, [*PATTERN, (DOUBLE, "u1", [1] * 4)], A != 0, id="MATLAB"),
    pytest.param(
        SPARSE_CLASS | COMPLEX,
        [*PATTERN, (UINT8, "u1", [1, 2, 3, 4]), (DOUBLE, "f8", [1.5, -5, 3, 6])],
        np.array([[1, 0, 3], [0, 2, 4]]) + 1j * A, id="sparse parts"),
    pytest.param(
        DOUBLE_CLASS | COMPLEX, [(DOUBLE, "f8", A.T), (INT16, "i2", [-300] * 6)], A - 300j,
        id="dense parts"),
])
def test_each_part_of_a_matlab_array_has_its_own_type(cli, order, flags, parts, expected):
    write_mat(cli.folder / "a.mat", flags, parts, order)
    assert_read(cli, "a.mat", expected)


@pytest.mark.parametrize("packed", [False, True])
def test_the_fields_of_a_struct(cli, packed):
    inner = {"z": A * 1j, "S": scipy.sparse.csc_matrix(A)}
    fields = {"text": "abc", "cell": np.array([A, "x"], object), "inner": inner, "A": A}
    many = np.array([(1.0,), (2.0,)], [("v", object)])
    scipy.io.savemat(cli.folder / "w.mat", {"s": fields, "many": many}, do_compression=packed)
    assert_read(cli, "w.mat:s/A", A)
    assert_read(cli, "w.mat:s/inner/z", A * 1j)
    assert_read(cli, "w.mat:s/inner/S", A)
    assert_refused(cli, "w.mat:s", "text, cell, inner, A", "w.mat:s/text")
    assert_refused(cli, "w.mat:s/inner/B", 'no field "B"', "z, S")
    assert_refused(cli, "w.mat:s/cell", "s/cell is not a numeric")
    assert_refused(cli, "w.mat:s/A/B", "s/A is not a struct")
    assert_refused(cli, "w.mat:many/v", "1x2 structs")


def test_a_changed_byte_in_a_packed_variable_is_found(cli):
    noise = np.random.default_rng(0).integers(0, 256, (40, 40), dtype="u1")
    scipy.io.savemat(cli.folder / "w.mat", {"A": noise}, do_compression=True)
    content = bytearray((cli.folder / "w.mat").read_bytes())
    content[900] ^= 1
    (cli.folder / "w.mat").write_bytes(content)
    assert_refused(cli, "w.mat", "damaged")


@pytest.mark.extras
@pytest.mark.parametrize("option", ["-v6", "-v7", "-hdf5"])
def test_what_octave_saves(cli, option):
    script = f"""A = [1.5 0 3; 0 -5 6]; S = sparse(A); L = S != 0; Z = S * (1 + 2i); B = A > 0;
        I = int16(A * 2); r = 0:0.5:2; O = sparse(2, 3); s.text = 'abc'; s.L = L; s.inner.A = A;
        save {option} w"""
    succeed("octave", "--no-gui", "--norc", "--eval", script, cwd=cli.folder)
    expected = {"A": A, "S": A, "L": A != 0, "Z": A * (1 + 2j), "B": A > 0, "I": 2 * A, "O": 0 * A,
                "r": [np.arange(5) / 2], "s/L": A != 0, "s/inner/A": A}
    for name, matrix in expected.items():
        assert_read(cli, f"w:{name}", matrix)
    assert_refused(cli, "w:s/text", "not a numeric")


def test_octaves_hdf5_has_its_axes_in_reverse(cli):
    with h5py.File(cli.folder / "w.h5", "w") as file:
        file["A/type"], file["A/value"] = np.bytes_("matrix"), A.T
        file["A"].attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
    for name in "w.h5", "w.h5:A", "w.h5:A/value":
        assert_read(cli, name, A)


def test_hdf5_after_a_block_of_the_users_own(cli):
    with h5py.File(cli.folder / "w.h5", "w", userblock_size=2048) as file:
        file["A"] = A
    assert_read(cli, "w.h5", A)


def test_a_virtual_dataset_needs_its_sources(cli):
    (cli.folder / "scan").mkdir()
    layout = h5py.VirtualLayout((2, 3), "f8")
    for row in 0, 1:
        with h5py.File(cli.folder / "scan" / f"{row}.h5", "w") as file:
            file["row"] = A[row]
        layout[row] = h5py.VirtualSource(f"{row}.h5", "row", (3,))
    with h5py.File(cli.folder / "scan" / "all.h5", "w") as file:
        file.create_virtual_dataset("A", layout)
    assert assert_read(cli, "scan/all.h5", A) == ""
    with h5py.File(cli.folder / "scan" / "1.h5", "a") as file:
        file.move("row", "other")
        assert_refused(cli, "scan/all.h5", "1.h5 cannot be opened")
    assert_refused(cli, "scan/all.h5", "1.h5 has no dataset row")
    (cli.folder / "scan" / "1.h5").unlink()
    assert_refused(cli, "scan/all.h5", "1.h5 is missing")


@pytest.mark.parametrize("part", [..., np.s_[:2]], ids=["whole", "part"])
@pytest.mark.parametrize("chunks", [None, True])
def test_a_source_that_is_cut_short_is_not_filled_in(cli, part, chunks):
    layout = h5py.VirtualLayout((2, 3), "f8")
    layout[...] = h5py.VirtualSource("s.h5", "rows", (2 if part is ... else 3, 3))[part]
    with h5py.File(cli.folder / "w.h5", "w") as file:
        file.create_virtual_dataset("A", layout)

    def save(rows):
        with h5py.File(cli.folder / "s.h5", "w") as file:
            file.create_dataset("rows", data=rows, chunks=chunks)
            file["next"] = np.ones(9)

    save(A)
    assert_read(cli, "w.h5", A)
    save(A[:1])
    assert_refused(cli, "w.h5", "s.h5:rows is cut short")


def test_entries_that_were_never_written_are_pointed_out(cli):
    with h5py.File(cli.folder / "w.h5", "w") as file:
        file["row"] = A[0]
        file.create_dataset("blank", (2, 3), "f8")
        layout = h5py.VirtualLayout((2, 3), "f8")
        layout[0] = h5py.VirtualSource(".", "row", (3,))
        file.create_virtual_dataset("half", layout, fillvalue=0)
        file.create_dataset("begun", (2, 3), "f8", chunks=(1, 2), compression="gzip")[0] = A[0]
        file.create_dataset("whole", data=A, chunks=(1, 2), compression="gzip")
    assert "2 of the dataset's 4 chunks" in assert_read(cli, "w.h5:begun", A * [[1], [0]])
    assert assert_read(cli, "w.h5:whole", A) == ""
    assert "3 of the virtual dataset's 6" in assert_read(cli, "w.h5:half", A * [[1], [0]])
    assert "nothing was written" in assert_read(cli, "w.h5:blank", 0 * A)


def test_a_raw_file_that_is_cut_short_is_not_filled_in(cli):
    raw = cli.folder / "raw.bin"
    raw.write_bytes(bytes(8) + A.tobytes())
    with h5py.File(cli.folder / "w.h5", "w") as file:
        file.create_dataset("A", (2, 3), "f8", external=[(str(raw), 8, h5py.h5f.UNLIMITED)])
    assert_read(cli, "w.h5", A)
    raw.write_bytes(A.tobytes())
    assert_refused(cli, "w.h5", "raw.bin, which is cut short")


def test_a_link_to_nothing_is_not_called_damage(cli):
    with h5py.File(cli.folder / "w.h5", "w") as file:
        file["far"], file["near"] = h5py.ExternalLink("gone.h5", "A"), h5py.SoftLink("/gone")
    assert_refused(cli, "w.h5:far", "far is a link to another file")
    assert_refused(cli, "w.h5:near", "near is a link to an object")


def test_a_filter_that_is_not_installed_is_named(cli, monkeypatch):
    monkeypatch.setenv("HDF5_PLUGIN_PATH", str(cli.folder / "none"))
    with h5py.File(cli.folder / "w.h5", "w") as file:
        file.create_dataset("A", data=np.ones((30, 30)), compression="lzf")
    assert_refused(cli, "w.h5", '"lzf"', "gzip")


def test_records_are_complex_only_if_their_fields_say_so(cli):
    with h5py.File(cli.folder / "w.h5", "w") as file:
        file["z"] = (A * (1 + 2j)).view([("im", "f8"), ("re", "f8")])
        file["points"] = (A * 1j).view([("x", "f8"), ("y", "f8")])
    assert_read(cli, "w.h5:z", A * (2 + 1j))
    assert_refused(cli, "w.h5:points", "has records")


def test_packed_netcdf_numbers_are_pointed_out(cli):
    with h5py.File(cli.folder / "w.nc", "w") as file:
        file["A"] = (2 * A).astype("i2")
        file["A"].attrs["scale_factor"] = 0.5
    assert "ignored scale_factor" in assert_read(cli, "w.nc", 2 * A)


@pytest.mark.parametrize("libver, swmr", [("earliest", False), ("latest", True)])
def test_a_file_that_another_program_is_writing_is_read_as_flushed(cli, libver, swmr):
    with h5py.File(cli.folder / "w.h5", "w", libver=libver) as file:
        file["A"] = A
        if swmr:
            file.swmr_mode = True
        file.flush()
        assert "another program has it open" in assert_read(cli, "w.h5", A)


def test_a_file_that_its_writer_has_flagged_is_not_called_damaged(cli):
    with h5py.File(cli.folder / "w.h5", "w", libver="latest") as file:
        file["A"] = A
        file.flush()
        assert_refused(cli, "w.h5", "another program has it open")
