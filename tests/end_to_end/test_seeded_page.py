"""The page on seeded operators is a contract, so its code and test vectors are run."""

import re

import numpy as np
import scipy.linalg

from programs import ROOT

PAGE = (ROOT / "docs" / "seeded-operators.md").read_text()


def code_of_the_page():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    return names["rows"], names["columns"]


def test_the_code_gives_the_test_vectors():
    rows, columns = code_of_the_page()
    vectors = re.findall(r"^\| (\d+) \| (\d+) \| (\d+) \| ([\d ]+) \| ([\d ]+) \|$", PAGE, re.M)
    assert len(vectors) == 3
    for *sizes, listed_rows, listed_columns in vectors:
        n, m, seed = map(int, sizes)
        assert rows(n, m, seed) == [int(i) for i in listed_rows.split()]
        assert columns(n, seed) == [int(j) for j in listed_columns.split()]


def test_the_service_applies_the_matrix_of_the_page(cli):
    rows, columns = code_of_the_page()
    seed, x = 2**64 - 1, np.arange(64.0)
    A = scipy.linalg.hadamard(64)[np.ix_(rows(64, 20, seed), columns(64, seed))] / 8
    cli("apply", operator="wht", n=64, m=20, seed=seed, in_=x, out="b.npy").ok()
    np.testing.assert_allclose(cli.load("b.npy"), A @ x, atol=1e-12)
