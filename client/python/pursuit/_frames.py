"""pandas' tables, in and out. Only `labelled` imports pandas."""

import decimal
import numbers
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InvalidInput


def is_pandas(value: Any) -> bool:
    return hasattr(value, "iloc")


def _kind_of_objects(column: Any) -> str:
    """NumPy's letter for the values of a column of categories or of Python's objects."""
    types = set(map(type, column.dropna().to_numpy(object)))
    reals = (numbers.Real, np.bool_, decimal.Decimal)
    if all(issubclass(each, reals) for each in types):
        return "f"
    return "c" if all(issubclass(each, (numbers.Complex, *reals)) for each in types) else "O"


def numbers_in(table: Any, argument: str) -> NDArray[Any]:
    """Of a DataFrame or a Series, whose columns may each have any numeric type. NA becomes NaN."""
    frame = table if table.ndim == 2 else table.to_frame()
    kinds = [dtype.kind for dtype in frame.dtypes]
    for place, kind in enumerate(kinds):
        if kind in "biufc":
            continue
        column = frame.iloc[:, place]
        kinds[place] = _kind_of_objects(column)
        if kinds[place] not in "biufc":
            subject = f"column {column.name!r} of {argument}" if table.ndim == 2 else argument
            remedy = ". Drop it, or code it with pandas.get_dummies" if table.ndim == 2 else ""
            raise InvalidInput(
                f"{subject} must hold numbers, but its type is {column.dtype}{remedy}"
            )
    dtype = complex if "c" in kinds else float
    if all(isinstance(given, np.dtype) and given.kind != "O" for given in frame.dtypes):
        return np.asarray(table.to_numpy(dtype))
    matrix: NDArray[Any] = np.full(frame.shape, np.nan, dtype, order="F")
    for place, (_, column) in enumerate(frame.items()):
        matrix[column.notna().to_numpy(bool), place] = column.dropna().to_numpy(dtype)
    return matrix.reshape(table.shape)


def column_names(table: Any, matrix: NDArray[Any]) -> list[Hashable] | None:
    """Of a DataFrame that is a matrix, which may have no holes. None for anything else."""
    if not is_pandas(table) or table.ndim != 2:
        return None
    if matrix.size and np.isnan(matrix.min()):
        row, column = np.argwhere(np.isnan(matrix))[0]
        raise InvalidInput(
            f"column {table.columns[column]!r} of A has no value in row {table.index[row]}: "
            "fill it, or drop the row"
        )
    return list(table.columns)


def warn_of_response(names: Sequence[Hashable], matrix: NDArray[Any], b: Any) -> None:
    if not is_pandas(b) or b.ndim != 1:
        return
    # A dict, since a name may be NA, which cannot be compared.
    name, places = b.name, {name: place for place, name in enumerate(names)}
    if name in places and np.array_equal(matrix[:, places[name]], b.dropna()):
        warnings.warn(
            f"b is the column {name!r} of A, and so fits itself: pass A.drop(columns=[{name!r}])",
            stacklevel=4,
        )


def labelled(x: NDArray[Any], names: Sequence[Hashable] | None, columns: Any = None) -> Any:
    """A Series, or a DataFrame for several columns, with a row for each name."""
    import pandas

    if names is None:
        raise InvalidInput("the coefficients have no names: pass A as a DataFrame")
    # This makes a MultiIndex of tuples.
    rows, index = x.reshape(len(names), -1), pandas.Index(names)
    if columns is None and rows.shape[1] == 1:
        return pandas.Series(rows[:, 0], index)
    return pandas.DataFrame(rows, index, columns)
