"""One table holds the predictors, the response and more, and the coefficients keep their names."""

import csv

import numpy as np
import openpyxl
import pandas
import pytest

from reading import assert_read, assert_refused

TRIAL = pandas.DataFrame({
    "age": [1.5, 0.25, -2, 4, 3, 7],
    "outcome": [6.0, 3, 9, -3, 0, 1.5],
    "site": ["Ulm, DE", "Rome", "", "Oslo", "Ulm, DE", "Rome"],
    'dose, "mg"': [2.0, 1, 3, -1, 0, 0.5],
})
NAMES = ["age", 'dose, "mg"']
LASSO = {"model": "lasso", "mu": 1e-6, "tol": 1e-9}


def write(cli, text):
    (cli.folder / "t.csv").write_text(text)
    return "t.csv"


def table_in(path):
    with open(path, newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("name, save", [
    ("t.csv", lambda path: TRIAL.to_csv(path, index=False)),
    ("t.csv", TRIAL.to_csv),
    ("t.csv", TRIAL.set_axis(list("uvwxyz")).rename_axis("who").to_csv),
    ("t.csv", lambda path: TRIAL.to_csv(path, sep=";", decimal=",", encoding="utf-16")),
    ("t.tsv.gz", lambda path: TRIAL.to_csv(path, sep="\t", index_label=False, quoting=2)),
    ("t.xlsx", lambda path: TRIAL.to_excel(path, startrow=2, startcol=1, engine="openpyxl",
                                           index=False)),
], ids=["plain", "index", "row names", "German", "R", "workbook"])
def test_the_response_is_left_out_and_the_coefficients_are_named(cli, name, save):
    save(cli.folder / name)
    flags = {"row_names": "yes"} if name.endswith("gz") else {}
    ended = cli("solve", matrix=name, rhs=f"./{name}:Outcome", drop_columns="site", **LASSO,
                **flags, out="x.csv", json=True).ok()
    assert 'left column "Outcome" out' in ended.stderr and ended.report["names"] == NAMES
    header, *rows = table_in(cli.folder / "x.csv")
    assert header == ["", "x"]
    assert {name: float(x) for name, x in rows} == pytest.approx(dict(zip(NAMES, [0, 3])), abs=1e-5)
    assert_read(cli, "x.csv", [[float(x)] for _, x in rows])


def test_a_path_leaves_out_its_folds_too(cli):
    TRIAL.assign(site=[0, 1] * 3).to_csv(cli.folder / "t.csv", index=False)
    ended = cli("path", matrix="t.csv", rhs="t.csv:outcome", fold_ids="t.csv:site", count=3,
                out="all.csv", best_out="x.csv", json=True).ok()
    assert ended.report["names"] == NAMES
    path = pandas.read_csv(cli.folder / "all.csv", index_col=0)
    assert (list(path.index), list(path)) == (NAMES, ["x0", "x1", "x2"])
    best = pandas.read_csv(cli.folder / "x.csv", index_col=0)["x"]
    np.testing.assert_allclose(best[NAMES], [0, 3], atol=1e-2)


def test_a_job_leaves_out_the_response(cli, server):
    TRIAL.to_csv(cli.folder / "t.csv", index=False)
    job = cli("submit", matrix="t.csv", rhs="t.csv:outcome", drop_columns="site", **LASSO,
              server=server.address).ok().stdout.strip()
    cli("result", job, out="x.npy", server=server.address).ok()
    np.testing.assert_allclose(cli.load("x.npy"), [0, 3], atol=1e-5)


def test_a_table_that_is_read_whole_gives_plain_numbers_unless_asked(cli):
    problem = {"rhs": np.ones(2), "model": "bp"}
    problem["matrix"] = write(cli, "Run,by,me\n\nid,a,b\n-,mV,mV\nu,1,0\nv,0,1\n")
    assert cli("solve", **problem, out="x.csv", json=True).report["names"] == ["a", "b"]
    np.testing.assert_allclose(np.loadtxt(cli.folder / "x.csv"), 1)
    cli("solve", **problem, out="x.csv", out_names="yes").ok()
    assert [row[0] for row in table_in(cli.folder / "x.csv")] == ["", "a", "b"]
    cli("solve", **problem, use_columns="b,a", out="x.csv", out_names="no").ok()
    np.testing.assert_allclose(np.loadtxt(cli.folder / "x.csv"), 1)
    cli("solve", **problem, out="x.npy", out_names="yes").refused("text file")
    problem["matrix"] = write(cli, "1,0\n0,1\n")
    assert "names" not in cli("solve", **problem, json=True).report
    cli("solve", **problem, out="x.csv", out_names="yes").refused("with a header")


def test_a_column_of_another_sheet_or_file_is_not_left_out(cli):
    book = openpyxl.Workbook()
    for sheet in book.active, book.create_sheet("Other"):
        for row in ["a", "b"], [1, 0], [0, 1]:
            sheet.append(row)
    book.save(cli.folder / "w.xlsx")
    others = write(cli, "a,b\n1,0\n0,1\n")
    for rhs, names in ("w.xlsx:Other:b", "ab"), (f"{others}:b", "ab"), ("w.xlsx:sheet:b", "a"):
        report = cli("solve", matrix="w.xlsx:Sheet", rhs=rhs, **LASSO, json=True).report
        assert report["names"] == list(names)


@pytest.mark.parametrize("text, flags", [
    ("b,note,a\n2,x,1.5\n4,,3\n", {"use_columns": "A, b"}),
    ('"a, 1",b,c\n1.5,2,NA\n3,4,\n', {"use_columns": '"a, 1",b'}),
    ("Title\n\na,kind,b\nmV,,mV\n1.5,x,2\n\n3,y,4\n", {"drop_columns": "kind"}),
    ("400,410,kind\n1.5,2,x\n3,4,y\n", {"drop_columns": "kind"}),
    ("# a kind b\n1.5 x 2\n3 y 4\n", {"drop_columns": "kind"}),
    ("id,a,b\n1,1.5,2\n2,3,4\n", {"drop_columns": "id"}),
    ("a;b;c\n1,500;2;0,25\n3;4;1\n", {"drop_columns": "c"}),
    ('"a" "b" "c"\n"1" 1.5 2 "x"\n"2" 3 4 "y"\n', {"drop_columns": "c"}),
    ("a,b,c,,\n1.5,2,x,,\n3,4,y,,\n", {"drop_columns": "c"}),
])
def test_columns_are_used_or_dropped_by_name(cli, text, flags):
    assert_read(cli, write(cli, text), [[1.5, 2], [3, 4]], **flags)


@pytest.mark.parametrize("text, flags, cause", [
    ("a,kind,b\n1,x,2\n3,y,4\n", {}, '"kind" holds text'),
    ("a;the kind;c;d\n1,5;x;u;v\n3;y;u;v\n", {}, "--drop-columns 'the kind,c,d'"),
    ("y,kind,b\n1,x,2\n3,y,4\n", {"drop_columns": "y"}, "--drop-columns kind"),
    ("kind,a\nx,1\ny,2\n", {"use_columns": "kind,a"}, '"kind" holds text'),
    ("a,,c\n1,x,2\n3,y,4\n", {"drop_columns": "c"}, "column 2 holds text, and has no name"),
    ("a,b,c\n1,2,x\n3,,y\n", {"drop_columns": "c"}, 'line 3: column "b" is empty'),
    ("a,b\n1,x\n,y\n2,z\n", {"drop_columns": "b"}, 'line 3: column "a" is empty'),
    ("a,b,c\n1,2,x\n3,NA,y\n", {"drop_columns": "c"}, 'line 3: column "b" holds "NA"'),
    ("a,b,c\n1,2,3\n5,6\n7,8,9\n", {"drop_columns": "c"}, "has 2 cells, but the header has 3"),
    ("who,a\nx,1\nGrand total:,1\n", {"use_columns": "a"}, "looks like no data"),
    ("id,a,b\n1,5,x\n2,6,y\n", {"drop_columns": "b"}, "--row-names"),
    ("sex,a,b\nM,1,2\nF,2,4\nF,3,6\nM,4,8\n", {"drop_columns": "b"}, "--drop-columns sex"),
    ("a,b,c\n1,5%,x\n3,7%,y\n", {"drop_columns": "c"}, "add --drop-columns b"),
    ("a,site\n1,Ulm\n2,Rome\n3,Oslo\n", {"drop_columns": "Rome"}, "Pick one of a, site"),
    ("a\tb\n1.200\t0,5\n", {"drop_columns": "b"}, "--decimal"),
    ("id,b\n7,1\n9,2\n", {"drop_columns": "b", "row_names": "yes"}, "the rows' names"),
    ("a,b\n1,2\n", {"drop_columns": "c"}, 'no column is named "c". Pick one of a, b'),
    ("a,b\n1,2\n", {"drop_columns": "a,b"}, "no named column is left"),
    ("a,b\n1,2\n", {"use_columns": "a,A"}, "twice"),
    ("a,b\n1,2\n", {"use_columns": "a,"}, "lacks a name"),
    ("a,b\n", {"use_columns": "a"}, "nothing is below"),
    ("1,2\n3,4\n", {"use_columns": "a"}, "no header"),
    ("1 1:2\n", {"use_columns": "a"}, "not a text table"),
])
def test_a_refusal_names_the_column_and_the_remedy(cli, text, flags, cause):
    assert_refused(cli, write(cli, text), cause, **flags)


def test_the_flags_are_refused_where_no_columns_have_names(cli):
    assert_refused(cli, np.eye(1), "--drop-columns", drop_columns="a")
    assert_refused(cli, write(cli, "a,b\n1,2\n") + ":a", "leave out :a", drop_columns="b")


def test_a_last_row_of_means_is_pointed_out(cli):
    name = write(cli, "who,a\nx,1\ny,3\nAverage,2\n")
    assert '"Average" in line 4' in assert_read(cli, name, [[1], [3], [2]])
    name = write(cli, ",a\n0,1\n1,3\nTotal,4\n")
    assert '"Total" in line 4' in assert_read(cli, name, [[1], [3], [4]])


def test_a_row_of_units_is_pointed_out(cli):
    name = write(cli, "a,b\nlost,lost\n1,2\n")
    assert "skipped line 2" in assert_read(cli, name, [[1]], drop_columns="b")


def test_names_in_a_legacy_code_page_come_back_as_utf8(cli):
    (cli.folder / "t.csv").write_bytes("Größe;y\n2;4\n".encode("cp1252"))
    ended = cli("solve", matrix="t.csv", rhs="t.csv:y", **LASSO, out="x.csv", json=True).ok()
    assert ended.report["names"] == ["Größe"]
    assert (cli.folder / "x.csv").read_text("utf-8").splitlines()[1].startswith("Größe,")
