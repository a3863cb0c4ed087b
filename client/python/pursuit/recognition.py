"""Recognition and alignment of pictures that are corrupted or partly hidden."""

import warnings
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from . import _api
from ._arrays import Array, Assembly, as_numbers
from ._keywords import keywords_of, refuse_unknown
from ._service import Service
from .client import Server, Upload, service_for
from .errors import NotProvedWarning
from .problem import Options
from .result import RULE_WAS_MET, Outcome, outcome_from


class Placement(NamedTuple):
    """Gallery pixel (u, v), with u along a row, is at x + iy + scale exp(i degrees) (u + iv)."""

    x: float
    y: float
    scale: float = 1
    degrees: float = 0


@dataclass(frozen=True, eq=False)
class Alignment:
    """`misfit` is the share of the framed picture that the gallery does not explain."""

    placement: Placement
    converged: bool
    failure: str
    misfit: float
    aligned: Array | None = None


@dataclass(frozen=True, eq=False)
class Recognition:
    """`label` is None for a query that was rejected, and `nearest` is its label all the same.

    `concentration` is 1 if the coefficients lie in one class, and 0 if they are spread evenly.
    `index` is the query's place in the stack.
    """

    label: Any
    nearest: Any
    residuals: dict[Any, float]
    concentration: float
    outcome: Outcome
    cleaned: Array | None
    alignment: Alignment | None
    index: int = 0


def _alignment_from(message: _api.Message, aligned: Array | None = None) -> Alignment:
    place = Placement(*(getattr(message.placement, name) for name in Placement._fields))
    return Alignment(place, message.converged, message.failure, message.misfit, aligned)


def _pictures(service: Service, pictures: ArrayLike | Upload, argument: str) -> dict[str, Any]:
    if isinstance(pictures, Upload):
        return {"upload": pictures.name}
    return service.send(as_numbers(pictures, argument))


def _search(
    service: Service, start: Iterable[float] | None, options: Any, call: Callable[..., Any]
) -> dict[str, Any]:
    if unknown := options.keys() - keywords_of(Options):
        refuse_unknown(unknown, (keywords_of(Options) | keywords_of(call)) - unknown)
    return {
        "start": None if start is None else Placement(*start)._asdict(),
        "options": Options(**options).describe(service),
    }


def classify(
    train: ArrayLike | Upload,
    labels: Iterable[Hashable],
    queries: ArrayLike,
    *,
    min_concentration: float = 0,
    cleaned: bool = False,
    align: bool = False,
    start: Iterable[float] | None = None,
    on_answer: Callable[[int], object] | None = None,
    server: Server = None,
    **options: Any,
) -> list[Recognition]:
    """Says which class each query shows. Pictures are stacks, count x rows x columns.

    Labels may be of any type, and come back as they were given. A query whose concentration is
    below `min_concentration` is rejected. `cleaned` also returns each query without its errors, and
    `align` first looks for the classes' frame in it, from `start`. `on_answer` hears each query's
    index as it is done. `options` are the fields of `Options`, such as reweight.
    """
    service, classes = service_for(server), dict[Hashable, str]()
    words = [classes.setdefault(label, str(len(classes))) for label in labels]
    options |= {"min_concentration": min_concentration, "cleaned": cleaned, "align": align}
    request = classify_request(service, train, words, queries, start=start, **options)
    collector = RecognitionCollector()
    with service.stream("Classify", **request) as responses:
        for response in responses:
            collector.add(response)
            if on_answer and response.HasField("recognition"):
                on_answer(response.recognition.index)
    return collector.finish({word: label for label, word in classes.items()})


def classify_request(
    service: Service,
    train: ArrayLike | Upload,
    labels: list[str],
    queries: ArrayLike,
    *,
    min_concentration: float = 0,
    cleaned: bool = False,
    align: bool = False,
    start: Iterable[float] | None = None,
    **options: Any,
) -> dict[str, Any]:
    return _search(service, start, options, classify) | {
        "train": _pictures(service, train, "train"),
        "labels": labels,
        "queries": _pictures(service, queries, "queries"),
        "min_concentration": min_concentration,
        "return_cleaned": bool(cleaned),
        "align": bool(align),
    }


class RecognitionCollector:
    """Gathers answers from the events that Classify and WatchJob have in common."""

    def __init__(self) -> None:
        self.summary: _api.Message = None
        self._answers: list[tuple[_api.Message, Assembly]] = []

    def add(self, response: _api.Message) -> None:
        event = response.WhichOneof("event")
        if event == "recognition":
            self._answers.append((response.recognition, Assembly(response.recognition)))
        elif event == "chunk":
            self._answers[-1][1].add(response.chunk)
        elif event in ("summary", "classify_summary"):
            self.summary = getattr(response, event)

    def finish(self, classes: dict[str, Any]) -> list[Recognition]:
        """`classes` has the label that each word stands for, in their order."""
        found = [
            Recognition(
                classes.get(answer.label),
                classes.get(answer.nearest),
                dict(zip(classes.values(), arrays.finish()["residuals"].tolist())),
                answer.concentration,
                outcome_from(answer.outcome),
                arrays.finish().get("cleaned"),
                _alignment_from(answer.alignment) if answer.HasField("alignment") else None,
                answer.index,
            )
            for answer, arrays in sorted(self._answers, key=lambda pair: pair[0].index)
        ]
        if unmet := sum(answer.outcome.status not in RULE_WAS_MET for answer in found):
            message = f"{unmet} of the queries ended early, so their labels may be wrong"
            warnings.warn(message, NotProvedWarning, stacklevel=3)
        elif _api.word("SolveStatus", self.summary.status) == "cancelled":
            message = f"the job was cancelled, and answered only {len(found)} of its queries"
            warnings.warn(message, NotProvedWarning, stacklevel=3)
        return found


def align(
    gallery: ArrayLike | Upload,
    image: ArrayLike,
    start: Iterable[float] | None = None,
    *,
    server: Server = None,
    **options: Any,
) -> Alignment:
    """Finds where the gallery's frame lies in the image, searching from the `Placement` `start`."""
    service = service_for(server)
    request = _search(service, start, options, align) | {
        "gallery": _pictures(service, gallery, "gallery"),
        "image": _pictures(service, image, "image"),
    }
    with service.stream("Align", **request) as responses:
        result = next(responses).result
        arrays = Assembly(result)
        for response in responses:
            arrays.add(response.chunk)
    return _alignment_from(result.alignment, arrays.finish().get("aligned"))
