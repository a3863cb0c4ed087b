"""The refusal of a keyword that a call does not have."""

import difflib
import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

from .errors import InvalidInput

_Call = TypeVar("_Call", bound=Callable[..., Any])

# What other packages call a setting, where the spelling gives no clue.
_SYNONYMS = {
    "alpha": "mu",
    "family": "loss",
    "fit_intercept": "intercept",
    "lam": "mu",
    "lambda_": "mu",
    "max_iter": "max_iterations",
    "maxit": "max_iterations",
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


def _advice(name: str, names: list[str]) -> str:
    # The estimators have the other packages' names, so a synonym serves in both directions.
    meaning = _SYNONYMS.get(name, name)
    spelled = {known.lower(): known for known in names}
    nearest = [known for known in names if _SYNONYMS.get(known, known) == meaning]
    nearest += [spelled[close] for close in difflib.get_close_matches(name.lower(), spelled, 1)]
    if nearest:
        return f"Did you mean {nearest[0]}?"
    return f"Use one of {', '.join(names)}" if names else "This call takes none"


def refuse_unknown(given: Iterable[str], known: Iterable[str]) -> None:
    names = sorted(known)
    for name in sorted(set(given).difference(names)):
        raise UnknownKeyword(f"there is no keyword {name}. {_advice(name, names)}")


def checks_keywords(call: _Call) -> _Call:
    """Gives `refuse_unknown` to a function with no **keywords, or to a class's constructor.

    It adds a frame, which the stacklevel of a warning from inside must count.
    """
    if inspect.isclass(call):
        setattr(call, "__init__", checks_keywords(getattr(call, "__init__")))
        return cast(_Call, call)
    parameters = inspect.signature(call).parameters.values()
    named = {p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    known = named - {"self"}

    @functools.wraps(call)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        if not keywords.keys() <= known:
            refuse_unknown(keywords, known)
        return call(*arguments, **keywords)

    return cast(_Call, checked)
