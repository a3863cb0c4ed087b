"""pandas' tables go in with any numeric columns, and their names come back."""

import numpy as np
import pandas
import pytest

import pursuit

FRAME = pandas.DataFrame({
    "size": [1.0, 2, 4, 0, 1, 7],
    "new": [True, False, True, True, False, False],
    "age": pandas.array([3, 1, 1, 0, 5, 2], "Int64"),
    "ill": pandas.array([True, True, False, False, False, True], "boolean"),
    "dose": pandas.Categorical([1, 2, 2, 1, 5, 5]),
    "mass": pandas.Series([1, 0.5, 0, 0, 2, 9], dtype=object),
}).set_axis(list("abcdef"))
RESPONSE = FRAME["size"] - 2 * FRAME["age"]


def test_every_numeric_type_is_read_and_the_coefficients_have_names():
    result = pursuit.solve(FRAME, RESPONSE, tol=1e-9)
    assert result.names == list(FRAME) and result.verify()
    expected = {"size": 1, "new": 0, "age": -2, "ill": 0, "dose": 0, "mass": 0}
    assert result.to_pandas().to_dict() == pytest.approx(expected, abs=1e-5)
    batch = pursuit.solve(FRAME[["new", "size"]], FRAME[["size", "new"]], tol=1e-9).to_pandas()
    np.testing.assert_allclose(batch.loc[["size", "new"]], np.eye(2), atol=1e-5)


def test_a_path_has_names_as_a_job_too():
    settings = {"mu": [30, 1e-6], "tol": 1e-9}
    job = pursuit.submit_path(FRAME, RESPONSE, **settings)
    for points in pursuit.path(FRAME, RESPONSE, **settings), job.result():
        assert points.to_pandas().loc["age", 1e-6] == pytest.approx(-2, abs=1e-3)


def test_an_array_gives_no_names():
    result = pursuit.solve(np.eye(2), [1, 2])
    assert result.names is None
    with pytest.raises(pursuit.InvalidInput, match="DataFrame"):
        result.to_pandas()


@pytest.mark.parametrize("column, cause", [
    (list("uvwxyz"), "column 'extra' of A must hold numbers"),
    (list("123456"), "column 'extra' of A must hold numbers"),
    (pandas.date_range("2024-01-01", periods=6), "column 'extra' of A must hold numbers"),
    (pandas.array([1, 2, None, 4, 5, 6], "Int64"), "column 'extra' of A has no value in row c"),
    ([1, 2, 3, np.nan, 5, 6], "column 'extra' of A has no value in row d"),
])
def test_a_column_that_is_not_numbers_is_refused_by_name(column, cause):
    with pytest.raises(pursuit.InvalidInput, match=cause):
        pursuit.solve(FRAME.assign(extra=column), RESPONSE)


def test_a_response_that_is_among_the_columns_is_pointed_out():
    with pytest.warns(UserWarning, match="b is the column 'age'") as heard:
        pursuit.solve(FRAME, FRAME["age"])
    assert heard[0].filename == __file__
