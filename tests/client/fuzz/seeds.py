"""Writes starting inputs for target.cc: seeds.py PARSER FOLDER."""

import io
import sys
import zipfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

A = np.array([[1.5, 0, -2], [0, 4, 0], [-2, 0, 1e3]])


def saved(save, value):
    file = io.BytesIO()
    save(file, value)
    return file.getvalue()


def members(layout):
    matrix = scipy.sparse.coo_matrix(A).asformat(layout)
    archive = zipfile.ZipFile(io.BytesIO(saved(scipy.sparse.save_npz, matrix)))
    names = (f"{stem}.npy" for stem in "format shape data indices indptr row col offsets".split())
    return b"<next>".join(archive.read(n) if n in archive.namelist() else b"" for n in names)


SEEDS = {
    "npy": [saved(np.save, a)[6:] for a in (A, A.T * 1j, A.astype(">i2"), A.astype("f2"), A > 0)],
    "npz": [members(layout) for layout in ("csr", "csc", "coo", "dia", "bsr")],
    "mtx": [
        saved(scipy.io.mmwrite, form(a))[14:]
        for a in (A, A[:2], A * 1j, np.triu(A) - np.triu(A).T)
        for form in (np.array, scipy.sparse.coo_matrix)
    ],
    "libsvm": [b"-1 qid:3 2:0.5 7:1e3 # comment\n2\n1 0:4\n"],
    "pnm": [b"2\n# c\n2 2\n255\n1 2\n3 4\n", b"5 2 1 65535\nabcd", b"6\n1 1\n255\nabc"],
    "cfl": [b"# Dimensions\n2 1 2 1\n<next>" + np.arange(4).astype("c8").tobytes()],
    "table": [
        b'title\n\n"","a","b"\n"1",1.5,"1,200.5"\r\n"2",NA,(1+2j)\n,,\n',
        b"sep=;\na;b\n1,5;-2\n1.200,5;3 # comment\n",
        b",0,1,2\n0,1.5,-2.0,0.0\n1,0.0,0.25,1200.0\n",
        b"% comment\n  1.0 + 2.0i   3D+2\n TRUE \xe2\x88\x924\n",
        b"1,05\n2,5\n",
        "x\t1\t2\ny\t3\t4\n".encode("utf-16"),
    ],
}

for number, seed in enumerate(SEEDS[sys.argv[1]]):
    Path(sys.argv[2], f"seed-{number}").write_bytes(b"\1" + seed)
