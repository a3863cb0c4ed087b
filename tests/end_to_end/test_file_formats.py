"""Files that other programs wrote are read right, and they read what `pursuit` writes."""

import gzip
import struct

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from PIL import Image
from sklearn.datasets import dump_svmlight_file

from programs import BIN, succeed
from reading import assert_read, copy_through

RNG = np.random.default_rng(0)
REAL = RNG.integers(0, 100, (6, 4)) * (RNG.random((6, 4)) < 0.6)
COMPLEX = REAL * (0.5 - 2j)


@pytest.mark.parametrize("order", ["<C", ">F"])
@pytest.mark.parametrize("kind", "b1 i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8 g c8 c16 G".split())
def test_npy_of_every_type(cli, kind, order):
    dtype = np.dtype(kind).newbyteorder(order[0])
    values = {"c": COMPLEX, "f": REAL / -4, "i": -REAL}.get(dtype.kind, REAL)
    matrix = np.array(values, dtype, order=order[1])
    assert_read(cli, matrix, matrix)


def test_arrays_of_three_axes_keep_their_order(cli, server):
    stack = RNG.standard_normal((3, 70, 5)) + 1j
    np.save(cli.folder / "f.npy", np.asfortranarray(stack))
    scipy.io.savemat(cli.folder / "s.mat", {"s": stack})
    for name in "f.npy", "s.mat":
        copy_through(cli, server, name)
        np.testing.assert_array_equal(cli.load("seen.npy"), stack)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
def test_scipy_sparse_layouts(cli, layout):
    matrix = scipy.sparse.csr_matrix(COMPLEX)
    stored = matrix.tobsr((3, 2)) if layout == "bsr" else matrix.asformat(layout)
    scipy.sparse.save_npz(cli.folder / "A.npz", stored)
    assert_read(cli, "A.npz", COMPLEX)


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
def test_matlab_variables(cli, options):
    dense = {"real": REAL / 3, "z": COMPLEX, "short": REAL.astype("i2"), "logical": REAL > 0}
    sparse = {f"s_{k}": scipy.sparse.csc_matrix(dense[k]) for k in ("real", "z", "logical")}
    scipy.io.savemat(cli.folder / "w.mat", dense | sparse | {"text": "hello"}, **options)
    for name in [*dense, *sparse]:
        assert_read(cli, f"w.mat:{name}", dense[name.removeprefix("s_")])
    cli("apply", matrix="w.mat", in_=np.ones(4), out="y.npy").refused("real, z", "w.mat:real")
    cli("apply", matrix="w.mat:text", in_=np.ones(4), out="y.npy").refused("not a numeric")


def test_matlab_hdf5(cli):
    with h5py.File(cli.folder / "w.mat", "w", userblock_size=512) as file:
        file["A"] = COMPLEX.T.copy().view([("real", "f8"), ("imag", "f8")])
        file["A"].attrs["MATLAB_class"] = np.bytes_("double")
        columns, group = scipy.sparse.csc_matrix(REAL / 3), file.create_group("S")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(len(REAL)))
        group["data"], group["ir"] = columns.data, columns.indices.astype("u8")
        group["jc"] = columns.indptr.astype("u8")
        file["scan/mask"], file["text"] = (REAL.T > 0).astype("u1"), np.full((4, 1), 65, "u2")
        file["text"].attrs["MATLAB_class"] = "char"
    with open(cli.folder / "w.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_read(cli, "w.mat:A", COMPLEX)
    assert_read(cli, "w.mat:S", REAL / 3)
    assert_read(cli, "w.mat:scan/mask", REAL > 0)
    cli("apply", matrix="w.mat:scan", in_=np.ones(4), out="y.npy").refused("w.mat:scan/mask")
    cli("apply", matrix="w.mat:text", in_=np.ones(4), out="y.npy").refused("not a numeric")


def test_plain_hdf5(cli):
    with h5py.File(cli.folder / "d.h5", "w") as file:
        file.create_dataset("A", data=COMPLEX.astype("c8"), compression="gzip")
        file["mask"] = REAL > 0
        file.create_dataset("claim", (30000, 30000), "f8")
    assert_read(cli, "d.h5:A", COMPLEX)
    assert_read(cli, "d.h5:mask", REAL > 0)
    cli("apply", matrix="d.h5:claim", in_=np.ones(4), out="y.npy").refused("d.h5: ")


SAVERS = {
    "npy": lambda file: np.save(file, REAL),
    "npz": lambda file: np.savez_compressed(file, only=REAL),
    "mat": lambda file: scipy.io.savemat(file, {"A": REAL}),
    "mtx": lambda file: scipy.io.mmwrite(file, scipy.sparse.coo_matrix(REAL)),
    "txt": lambda file: np.savetxt(file, REAL),
    "png": lambda file: Image.fromarray(REAL.astype("u1")).save(file, "png"),
    "tif": lambda file: Image.fromarray(REAL.astype("f4")).save(file, "tiff"),
}


@pytest.mark.parametrize("kind", SAVERS)
def test_content_tells_the_format_gzipped_too(cli, kind):
    with open(cli.folder / "plain", "w+b") as file:
        SAVERS[kind](file)
    (cli.folder / "packed").write_bytes(gzip.compress((cli.folder / "plain").read_bytes()))
    assert_read(cli, "plain", REAL)
    assert_read(cli, "packed", REAL)


def test_a_pipe_is_a_file(cli):
    script = '"$0" apply --matrix <(echo 1 2 3) --in <(seq 3) --out y.csv; cat y.csv'
    assert succeed("bash", "-c", script, BIN / "pursuit", cwd=cli.folder) == "14.0\n"


def test_a_dash_is_standard_input_or_output(cli):
    def run(*words, text=""):
        return succeed(*cli.command(*words, matrix=np.diag([1.0, 2])), input=text, cwd=cli.folder)

    assert run("apply", "--in", "-", "--out", "-", text="1 2\n3 4\n") == "1.0\t2.0\n6.0\t8.0\n"
    signal = run("solve", "--rhs", "-:b", "--model", "bp", "--out", "-", text="a,b\n0,3\n0,8\n")
    np.testing.assert_allclose(np.loadtxt(signal.splitlines()), [3, 4], rtol=1e-5)
    assert not (cli.folder / "-").exists()


def test_the_standard_streams_serve_once(cli):
    problem = {"matrix": np.eye(2), "rhs": np.ones(2), "model": "bp"}
    cli("solve", **problem, out="-", dual_out="-").refused("the same file")
    cli("solve", **problem, out="-", json=True).refused("--json", "standard output")
    script = 'echo 1 | "$0" apply --matrix - --in - --out - 2>&1; test $? = 2'
    assert "only once" in succeed("bash", "-c", script, BIN / "pursuit")


@pytest.mark.parametrize("name", ["A.mtx", "A.mtx.gz", "A.gz"])
def test_matrix_market_with_one_percent_sign(cli, name):
    text = b"%MatrixMarket matrix coordinate real general\n2 3 2\n1 1 5\n2 3 7\n"
    (cli.folder / name).write_bytes(gzip.compress(text) if name.endswith("gz") else text)
    assert_read(cli, name, [[5, 0, 0], [0, 0, 7]])


def test_matrix_market_without_a_banner_is_no_table(cli):
    (cli.folder / "A.mtx.gz").write_bytes(gzip.compress(b"2 3 2\n1 1 5\n2 3 7\n"))
    cli("apply", matrix="A.mtx.gz", in_=np.ones(3), out="y.npy").refused("banner is missing")


def test_libsvm_takes_its_base_from_its_header_or_says_which_it_took(cli):
    matrix = np.c_[np.zeros(6), REAL + 1]
    dump_svmlight_file(matrix, np.ones(6), str(cli.folder / "told.svm"), comment="features")
    assert_read(cli, "told.svm", matrix)
    dump_svmlight_file(matrix, np.ones(6), str(cli.folder / "bare.svm"))
    assert "counted from 1" in assert_read(cli, "bare.svm", matrix[:, 1:])
    (cli.folder / "wrong.svm").write_text("# Column indices are one-based\n1 0:2\n")
    cli("apply", matrix="wrong.svm", in_=np.ones(1), out="y.npy").refused("one-based")


def test_libsvm_with_several_labels_is_not_taken_for_a_table(cli):
    (cli.folder / "many.svm").write_text("1,4 1:0.5 3:2\n2 2:1\n")
    cli("apply", matrix="many.svm", in_=np.ones(3), out="y.npy").refused("line 1", "several labels")


def test_bart_pair(cli):
    (cli.folder / "k.hdr").write_text("# Dimensions\n1 6 4 1 1\n# Command\nphantom\n")
    COMPLEX.T.astype("c8").tofile(cli.folder / "k.cfl")
    for name in "k", "k.cfl", "k.hdr":
        assert_read(cli, name, COMPLEX)
    (cli.folder / "k.cfl").unlink()
    cli("apply", matrix="k.hdr", in_=np.ones(5), out="y.npy").refused("no BART .cfl")


def test_libsvm_serves_as_matrix_and_measurements(cli):
    (cli.folder / "d.svm").write_text("4 1:2\n-3 2:1\n")
    cli("solve", matrix="d.svm", rhs="d.svm", model="bp", out="x.npy").ok()
    np.testing.assert_allclose(cli.load("x.npy"), [2, -3], rtol=1e-5)


@pytest.mark.parametrize(
    "name, options",
    [
        ("p.png", {}),
        ("p.tif", {}),
        ("p.tif", {"compression": "tiff_lzw"}),
    ],
)
def test_pictures_of_every_mode(cli, server, name, options):
    colour = Image.fromarray(RNG.integers(0, 256, (21, 13, 3), dtype="u1"))
    deep = Image.fromarray(RNG.integers(0, 2**16, (21, 13), dtype="u2"))
    grey, palette, bits = colour.convert("L"), colour.convert("P"), colour.convert("1")
    for picture, values in [
        (colour, colour),
        (deep, deep),
        (grey, grey),
        (bits, bits),
        (grey.convert("P"), grey),
        (palette, palette.convert("RGB")),
        (colour.convert("RGBA"), colour),
    ]:
        picture.save(cli.folder / name, **options)
        copy_through(cli, server, name)
        np.testing.assert_array_equal(cli.load("seen.npy"), np.array(values), picture.mode)


def test_a_big_endian_tiff_of_tiles_with_a_plane_for_each_colour(cli, server):
    picture = RNG.integers(-(2**15), 2**15, (20, 35, 3))
    padded = np.pad(picture, ((0, 12), (0, 13), (0, 0))).astype(">i2")
    tiles = padded.reshape(2, 16, 3, 16, 3).transpose(4, 0, 2, 1, 3).tobytes()
    starts, sizes = 8 + 512 * np.arange(18), np.full(18, 512)
    body = tiles + np.r_[starts, sizes].astype(">u4").tobytes()
    single = {256: 35, 257: 20, 258: 16, 262: 2, 277: 3, 284: 2, 322: 16, 323: 16, 339: 2}
    tags = [(tag, 4, 1, value) for tag, value in single.items()]
    tags += [(324, 4, 18, 8 + len(tiles)), (325, 4, 18, 8 + len(tiles) + 72)]
    directory = struct.pack(">H", len(tags)) + b"".join(
        struct.pack(">HHII", *t) for t in sorted(tags)
    )
    header = b"MM\0*" + struct.pack(">I", 8 + len(body))
    (cli.folder / "t.tif").write_bytes(header + body + directory + bytes(4))
    copy_through(cli, server, "t.tif")
    np.testing.assert_array_equal(cli.load("seen.npy"), picture)


def test_the_pages_of_a_tiff_are_a_stack(cli, server):
    stack = RNG.standard_normal((3, 5, 4)).astype("f4")
    first, *rest = map(Image.fromarray, stack)
    first.save(cli.folder / "s.tif", save_all=True, append_images=rest)
    copy_through(cli, server, "s.tif")
    np.testing.assert_array_equal(cli.load("seen.npy"), stack)


@pytest.mark.parametrize(
    "name, values, read",
    [
        ("x.mat", COMPLEX / 3, lambda path: scipy.io.loadmat(path)["b"]),
        ("x.csv", COMPLEX / 3, lambda path: np.loadtxt(path, complex, delimiter=",")),
        ("x.txt", REAL / 3, np.loadtxt),
        ("x.cfl", COMPLEX, lambda path: np.fromfile(path, "c8").reshape(4, 6).T),
        ("x.png", REAL, Image.open),
        ("x.png", REAL * 600, Image.open),
        ("x.pgm", REAL, Image.open),
        ("x.tif", REAL / -4, Image.open),
    ],
)
def test_other_programs_read_the_results(cli, name, values, read):
    assert cli("apply", matrix=values, in_=np.eye(4), out=name).ok().stderr == ""
    np.testing.assert_array_equal(read(cli.folder / name), values)


def test_a_table_says_what_was_skipped_and_takes_flags(cli):
    (cli.folder / "A.csv").write_text("Run 5\nid;a;b\n1;1,500;2\n2;3;4\n")
    flags = {"matrix": "A.csv", "in_": np.eye(2), "out": "y.npy"}
    cli("apply", **flags).refused("A.csv: line 3", "--decimal")
    assert "lines 1 to 2" in cli("apply", **flags, decimal="comma", row_names="yes").ok().stderr
    np.testing.assert_array_equal(cli.load("y.npy"), [[1.5, 2], [3, 4]])


def test_a_text_flag_can_be_for_one_file(cli):
    (cli.folder / "A.csv").write_text("10,20\n1,2\n")
    (cli.folder / "x.csv").write_text("3\n4\n")
    flags = {"matrix": "A.csv", "in_": "x.csv", "out": "y.npy"}
    cli("apply", **flags, header="A.csv=yes").ok()
    assert cli.load("y.npy").tolist() == [11]
    cli("apply", **flags, header="B.csv=yes").refused("--header does not apply")
