"""The API's messages, made from its descriptors when this module is imported.

Generated modules would tie the package to one version of protobuf, and would clash with stubs that
users make from the same files. A private pool of descriptors does neither.
"""

import functools
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from .errors import InvalidInput

Message: TypeAlias = Any

_POOL = descriptor_pool.DescriptorPool()
_FILES = descriptor_pb2.FileDescriptorSet.FromString(
    Path(__file__).with_name("api.binpb").read_bytes()
).file
for _file in _FILES:
    _POOL.AddSerializedFile(_file.SerializeToString())

# Protobuf 4.22 renamed this.
_class_of = getattr(message_factory, "GetMessageClass", None) or getattr(
    message_factory.MessageFactory(_POOL), "GetPrototype"
)


class Method(NamedTuple):
    place: int
    path: str
    # The name of the channel's function that calls it, such as "unary_stream".
    shape: str
    request: Any
    response: Any


def _method(place: int, method: Any) -> Method:
    streams = method.client_streaming, method.server_streaming
    types = method.input_type, method.output_type
    return Method(
        place,
        f"/pursuit.v1.PursuitService/{method.name}",
        "_".join("stream" if many else "unary" for many in streams),
        *(_class_of(_POOL.FindMessageTypeByName(name.lstrip("."))) for name in types),
    )


METHODS = {m.name: _method(place, m) for place, m in enumerate(_FILES[-1].service[0].method)}


@functools.cache
def _words(enum: str) -> dict[int, str]:
    values = _POOL.FindEnumTypeByName(f"pursuit.v1.{enum}").values
    prefix = values[0].name.removesuffix("UNSPECIFIED")
    return {value.number: value.name.removeprefix(prefix).lower() for value in values[1:]}


@functools.cache
def _numbers(enum: str) -> dict[str, int]:
    return {name.replace("_", "-"): value for value, name in _words(enum).items()}


def word(enum: str, number: int) -> str:
    """SOLVE_STATUS_TIME_LIMIT is "time_limit". A newer server's value is its number."""
    return _words(enum).get(number, str(number))


def number(enum: str, argument: str, choice: str) -> int:
    """The value that the command line spells as `choice`, such as "l1-ball"."""
    numbers = _numbers(enum)
    if choice not in numbers:
        raise InvalidInput(f"{argument} is {choice!r}, but it must be one of {', '.join(numbers)}")
    return numbers[choice]
