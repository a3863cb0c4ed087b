"""The losses in NumPy, for checking proofs, and the labels that the logistic loss takes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Array, as_numbers
from .errors import InvalidInput


def split_name(loss: str) -> tuple[str, float | None]:
    """The kind and the number of a name such as huber:1.5."""
    kind, colon, number = str(loss).partition(":")
    try:
        return kind, float(number) if colon else None
    except ValueError:
        raise InvalidInput(f"loss is {loss!r}, but a number must follow the colon") from None


def as_response(b: Any, loss: str) -> Array:
    """As numbers. Of two words for the logistic loss, the one that sorts last is 1."""
    if loss != "logistic" or hasattr(b, "toarray") or np.asarray(b).dtype.kind not in "USO":
        return as_numbers(b, "b")
    words = np.asarray(b)
    is_word = [isinstance(word, (str, bytes)) for word in words.flat]
    if not any(is_word):
        return as_numbers(b, "b")
    if not all(is_word):
        raise InvalidInput(f"b has no label in place {is_word.index(False)}: fill it, or drop it")
    classes = np.unique(words)
    if len(classes) != 2:
        count = "one class only" if len(classes) == 1 else f"{len(classes)} labels"
        raise InvalidInput(f"b has {count}, such as {classes[-1]!r}, but logistic needs two")
    return np.asarray(words == classes[1], float)


def _x_log_y(x: Array, y: Array) -> Array:
    """0 where x is, and in extended precision."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(x == 0, 0, x * np.log(y))


@dataclass(frozen=True)
class Loss:
    """One of the measurements `b` and their predictions t. Its slope u is that in -t."""

    kind: str
    number: float
    b: Array

    def values(self, t: Array) -> Array:
        b, r = self.b, self.b - t
        if self.kind == "squared":
            return np.asarray(np.abs(r) ** 2 / 2)
        with np.errstate(all="ignore"):
            if self.kind == "logistic":
                return np.logaddexp(0, (1 - 2 * b) * t)
            if self.kind == "poisson":
                surprise = t - np.log(b)
                return np.where(b > 0, b * (np.expm1(surprise) - surprise), np.exp(t))
            if self.kind == "counts":
                inside = np.where(t > 0, -r - b * np.log1p(-r / b), np.inf)
                return np.where(b > 0, inside, t.clip(0))
        if self.kind == "huber":
            cut = r.clip(-self.number, self.number)
            return np.asarray(cut * (r - cut / 2))
        return np.maximum(self.number * r, (self.number - 1) * r)

    def targets(self) -> Array:
        """The predictions at which it is 0."""
        with np.errstate(divide="ignore"):
            if self.kind == "poisson":
                return np.asarray(np.log(self.b))
        return np.full_like(self.b, np.inf) if self.kind == "logistic" else self.b

    def admitted(self, u: Array) -> Array:
        """The nearest slopes that it can have."""
        ends: dict[str, tuple[Any, Any]] = {
            "logistic": (self.b - 1, self.b),
            "poisson": (-np.inf, self.b),
            "counts": (-1, np.inf),
            "huber": (-self.number, self.number),
            "quantile": (self.number - 1, self.number),
        }
        return u if self.kind == "squared" else np.asarray(np.clip(u, *ends[self.kind]))

    def tangents(self, t: Array, u: Array) -> Array:
        """At t, the highest line of slope u that lies under the loss."""
        b = self.b
        with np.errstate(all="ignore"):
            if self.kind == "logistic":
                p = np.abs(u)
                return np.asarray(-u * t - _x_log_y(p, p) - _x_log_y(1 - p, 1 - p))
            if self.kind == "poisson":
                spread = np.where(b > u, (b - u) * np.log1p(-u / b), 0)
                of_zero = _x_log_y(u, -u) - u * t - u
                return np.where(b > 0, u * (np.log(b) - t - 1) - spread, of_zero)
            if self.kind == "counts":
                return np.where(b > 0, b * np.log1p(u), 0) - u * t
        return np.asarray((u.conj() * (b - t - u / 2 * (self.kind != "quantile"))).real)

    def violation(self, t: Array) -> float:
        """How far an expected count is below 0, beside the median count."""
        if self.kind != "counts":
            return 0
        counts = np.sort(self.b[self.b > 0])
        return float(max(0, -t.min()) / (counts[len(counts) // 2] if len(counts) else 1))
