"""--plot."""

import re
from xml.etree import ElementTree

import numpy as np

from programs import sparse_problem


def read_plot(path):
    """Its texts, and its curves by colour as arrays of (across, down)."""
    assert not re.search(r"nan|inf\b", path.read_text())
    root = ElementTree.parse(path).getroot()
    texts = [node.text for node in root.findall(".//{*}text")]
    curves = [
        (node.get("stroke"),
         np.array(re.findall(r"[ML](\S+) ([\d.]+)", node.get("d")), dtype=float))
        for node in root.findall(".//{*}path[@fill='none']")
    ]
    return texts, curves


def test_the_trace_is_drawn_on_a_log_axis(cli, tmp_path):
    A, _, b = sparse_problem()
    cli("solve", matrix=A, rhs=b, model="bp", algorithm="dadm", plot="p.svg", trace="t.csv").ok()
    texts, curves = read_plot(tmp_path / "p.svg")
    assert {"gap", "primal residue", "dual residue", "tolerance", "Iteration"} <= set(texts)
    gap = np.genfromtxt(tmp_path / "t.csv", delimiter=",", names=True)["gap"]
    gap = gap[np.isfinite(gap) & (gap > 0)]
    assert np.corrcoef(np.log(gap), curves[0][1][:, 1])[0, 1] < -0.9999


def test_a_jobs_result_is_drawn_even_if_it_took_no_iterations(cli, server, tmp_path):
    job = cli("submit", matrix=np.eye(2), rhs=np.zeros(2), model="bp", server=server.address)
    cli("result", job.ok().stdout.strip(), server=server.address, plot="p.svg").ok()
    assert "tolerance" in read_plot(tmp_path / "p.svg")[0]


def test_a_path_is_drawn_with_its_cross_validation(cli, tmp_path):
    A, x, b = sparse_problem()
    cli("path", matrix=A, rhs=b, count=20, folds=4, plot="p.svg").ok()
    texts, curves = read_plot(tmp_path / "p.svg")
    assert {"best", "held-out error", *(f"x[{i}]" for i in np.flatnonzero(x))} <= set(texts)
    assert {len(points) for _, points in curves} == {20}


def test_another_kind_of_file_is_refused(cli):
    cli("solve", matrix=np.eye(2), rhs=np.ones(2), model="bp", plot="p.png").refused(".svg")
