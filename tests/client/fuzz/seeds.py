"""Writes starting inputs for target.cc: seeds.py PARSER FOLDER."""

import io
import sys
import zipfile
from pathlib import Path

import h5py
import nibabel
import numpy as np
import scipy.io
import scipy.sparse
import tifffile
from PIL import Image

A = np.array([[1.5, 0, -2], [0, 4, 0], [-2, 0, 1e3]])


def saved(save, value, **options):
    file = io.BytesIO()
    save(file, value, **options)
    return file.getvalue()


def members(layout):
    matrix = scipy.sparse.coo_matrix(A).asformat(layout)
    archive = zipfile.ZipFile(io.BytesIO(saved(scipy.sparse.save_npz, matrix)))
    names = (f"{stem}.npy" for stem in "format shape data indices indptr row col offsets".split())
    return b"<next>".join(archive.read(n) if n in archive.namelist() else b"" for n in names)


def jpeg(mode, orientation, **options):
    exif = Image.Exif()
    exif[0x112] = orientation
    picture = Image.fromarray(np.arange(180, dtype="u1").reshape(10, 6, 3)).convert(mode)
    return saved(lambda file, _: picture.save(file, "jpeg", exif=exif, **options), None)[3:]


def thumbnail_first(file, picture):
    with tifffile.TiffWriter(file) as writer:
        writer.write(picture[::2], subfiletype=1, subifds=1, metadata=None)
        writer.write(picture, metadata=None)


def hdf5(file, _):
    with h5py.File(file, "w") as root:
        root["A"], root["g/z"] = A, A * 1j
        root["A"].attrs["MATLAB_class"] = np.bytes_("double")
        octave = root.create_group("o")
        octave.attrs["OCTAVE_NEW_FORMAT"] = 1
        octave["type"], octave["value"] = np.bytes_("matrix"), A
        root.create_dataset("c", (4, 3), "f8", chunks=(2, 2))[0] = 1
        root["l"] = h5py.SoftLink("/g/z")
        layout = h5py.VirtualLayout(A.shape, "f8")
        layout[:] = h5py.VirtualSource(".", "A", A.shape)
        root.create_virtual_dataset("v", layout)


def relations(**targets):
    rows = (f'<R Id="{i}" Type="a/{kind.rstrip("12")}" Target="{target}"/>'
            for i, (kind, target) in enumerate(targets.items()))
    return f"<Rs>{''.join(rows)}</Rs>"


WORKBOOK = "<next>".join([
    relations(officeDocument="xl/workbook.xml"),
    '<w><workbookPr date1904="1"/><sheet name="S" r:id="0"/>'
    '<sheet name="T" state="hidden" r:id="1"/></w>',
    relations(worksheet1="worksheets/sheet1.xml", worksheet2="/xl/worksheets/sheet2.xml",
              sharedStrings="sharedStrings.xml", styles="styles.xml"),
    "<sst><si><t>a_x000D_</t></si><si><r><t>1,5</t></r><rPh><t>x</t></rPh></si></sst>",
    '<s><numFmts><numFmt numFmtId="164" formatCode="[Red]&quot;x&quot;\\ yy"/></numFmts>'
    '<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></s>',
    '<w><row r="2"><c r="B2" t="inlineStr"><is><t>d</t></is></c><c t="s"><v>0</v></c></row>'
    '<row><c r="B3" s="1"><v>45000.5</v></c><c><v>2.5</v></c></row>'
    '<row><c r="B4" s="1"><v>45001</v></c><c t="s"><v>1</v></c></row></w>',
    '<w><row><c t="b"><v>1</v></c><c><f>A1</f><v>2</v></c><c t="e"><v>#N/A</v></c></row></w>',
]).encode()
STACK = np.arange(60, dtype="u1").reshape(2, 6, 5)
SPARSE = scipy.sparse.csc_matrix(A)
VARIABLES = {"A": A, "s": {"z": A * 1j, "t": {"L": SPARSE > 0}}, "S": SPARSE * 1j, "c": "text"}

SEEDS = {
    "npy": [saved(np.save, a)[6:] for a in (A, A.T * 1j, A.astype(">i2"), A.astype("f2"), A > 0)],
    "npz": [members(layout) for layout in ("csr", "csc", "coo", "dia", "bsr")],
    "mtx": [
        saved(scipy.io.mmwrite, form(a))[1:]
        for a in (A, A[:2], A * 1j, np.triu(A) - np.triu(A).T)
        for form in (np.array, scipy.sparse.coo_matrix)
    ],
    "libsvm": [b"# zero-based\n1 2:3", b"-1 qid:3 2:0.5 7:1e3 # comment\n2\n1 0:4\n"],
    "pnm": [b"2\n# c\n2 2\n255\n1 2\n3 4\n", b"5 2 1 65535\nabcd", b"6\n1 1\n255\nabc"],
    "cfl": [b"# Dimensions\n2 1 2 1\n<next>" + np.arange(4).astype("c8").tobytes()],
    "jpeg": [jpeg("L", 6), jpeg("RGB", 3, progressive=True), jpeg("CMYK", 8)],
    "tiff": [
        saved(tifffile.imwrite, STACK, imagej=True, truncate=True),
        saved(tifffile.imwrite, STACK.astype(">u2"), truncate=True),
        saved(tifffile.imwrite, STACK, volumetric=True, tile=(2, 16, 16), compression="zlib"),
        saved(tifffile.imwrite, STACK > 9),
        saved(tifffile.imwrite, STACK[:, :3].T.swapaxes(1, 2), planarconfig="contig"),
        saved(tifffile.imwrite, STACK[0], colormap=np.arange(768, dtype="u2").reshape(3, -1)),
        saved(tifffile.imwrite, np.stack([STACK] * 2), ome=True),
        saved(thumbnail_first, STACK[0].astype("f4")),
    ],
    "mat": [
        name + b"<next>" + saved(scipy.io.savemat, VARIABLES, do_compression=packed)[126:]
        for name in (b"A", b"s/z", b"s/t/L", b"S")
        for packed in (False, True)
    ],
    "nifti": [kind(A, np.eye(4)).to_bytes() for kind in (nibabel.Nifti1Image, nibabel.Nifti2Image)],
    "hdf5": [name + b"<next>" + saved(hdf5, None) for name in b"A g/z o v c l".split()],
    "xlsx": [name + b"<next>" + WORKBOOK for name in (b"", b"s:A", b"T")],
    "column": [
        b'B<next>title\n\na,b,note\nmV,mV,\n1.5,2,"x\ny"\n3,4,a # b\n5,,\n',
        b"b<next>sep=;\na;b\n1,5;1.200\n",
        b'V1<next>"V1" "V2"\n"1" 1.5 2\n"2" 3 4\n',
        b"y<next># x y\n1 2+1j\n3 4\n",
        b"1<next>,0,1\n0,1.5,2\n",
    ],
    "selection": [
        b'<next>note<next>y<next>t\n\nid,a,y,note\n,V,V,\nx,1.5,2,"x\ny"\nz,3,4,a # b\n',
        b"c,a<next><next><next>a;b;c;\n1,5;x;1.200;\n",
        b'<next><next>V1<next>"V1" "V2"\n"1" 1.5 2\n"2" 3 4\n',
        b"<next><next><next>a,kind,b\n1,x,2\n3,y,4\n",
    ],
    "labels": [
        b'<next>name\nAda\xc2\xa0\n"say ""b"""\nADA\n',
        b"who<next>title\nfile;Who\n1.png;a\n2.png;\xc3\x89\n",
        b"<next>1,2.0,3\n",
        b"<next>" + saved(np.save, np.array(["a", "bc"])),
    ],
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
