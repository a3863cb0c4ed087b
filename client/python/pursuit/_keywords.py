"""The refusal of a keyword that a call does not have."""

import difflib
import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any

from .errors import InvalidInput

# What other packages call a setting, where the spelling gives no clue.
_SYNONYMS = {
    "alpha": "mu",
    "family": "loss",
    "fit_intercept": "intercept",
    "lam": "mu",
    "lambda_": "mu",
    "positive": "nonneg",
    "ridge": "elastic_net",
    "tolerance": "tol",
    "x0": "warm_start",
}


class UnknownKeyword(InvalidInput, TypeError):
    """Also a TypeError, as Python's own refusal is."""


@functools.cache
def keywords_of(call: Callable[..., Any]) -> frozenset[str]:
    parameters = inspect.signature(call).parameters.values()
    return frozenset(p.name for p in parameters if p.default is not p.empty)


def refuse_unknown(given: Iterable[str], known: Iterable[str]) -> None:
    names = sorted(known)
    for name in sorted(set(given).difference(names)):
        meant = _SYNONYMS.get(name, "")
        nearest = [meant] if meant in names else difflib.get_close_matches(name.lower(), names, 1)
        advice = f"Did you mean {nearest[0]}?" if nearest else f"Use one of {', '.join(names)}"
        raise UnknownKeyword(f"there is no keyword {name}. {advice}")
