"""A client made of nothing but proto/ and a channel with gRPC's default settings."""

import functools
import hashlib
import tempfile
from pathlib import Path

import grpc
import numpy as np
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from programs import PATIENCE, ROOT, succeed

MIB = 2**20
Code = grpc.StatusCode
TYPES = {"float64": 1, "complex128": 2, "int64": 3}
QUEUED, RUNNING, DONE, CANCELLED, FAILED = range(1, 6)
SOLVED, TIME_LIMIT, STOPPED = 1, 5, 6


@functools.cache
def factory():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "api"
        succeed("protoc", "-I", ROOT / "proto", "--include_imports", "-o", path,
                "pursuit/v1/service.proto")
        files = descriptor_pb2.FileDescriptorSet.FromString(path.read_bytes()).file
    pool = descriptor_pool.DescriptorPool()
    for file in files:
        pool.Add(file)
    return message_factory.MessageFactory(pool)


def methods():
    service = factory().pool.FindFileByName("pursuit/v1/service.proto").services_by_name
    return service["PursuitService"].methods_by_name


def message(kind, /, **fields):
    descriptor = factory().pool.FindMessageTypeByName(f"pursuit.v1.{kind}")
    return factory().GetPrototype(descriptor)(**fields)


@functools.cache
def shape_of(name):
    """The channel's function for a method, such as "unary_stream"."""
    file = descriptor_pb2.FileDescriptorProto.FromString(
        methods()[name].containing_service.file.serialized_pb
    )
    method = file.service[0].method[methods()[name].index]
    sides = method.client_streaming, method.server_streaming
    return "_".join("stream" if many else "unary" for many in sides)


def inline(values):
    values = np.ascontiguousarray(values)
    return {"type": TYPES[values.dtype.name], "shape": values.shape, "data": values.tobytes()}


def name_of(values):
    line = f"{values.dtype.name}:{'x'.join(map(str, values.shape))}\n"
    return hashlib.sha256(line.encode() + values.tobytes()).hexdigest()


def pieces(values, name="", start=0, end=None, size=MIB):
    data = values.tobytes()[:end]
    header = {"name": name, "type": TYPES[values.dtype.name], "shape": values.shape}
    for offset in range(start, max(len(data), start + 1), size):
        yield message("UploadArrayRequest", **header, offset=offset, data=data[offset:][:size])
        header = {}


def to_numpy(array):
    return np.frombuffer(array.data, list(TYPES)[array.type - 1]).reshape(array.shape)


def gather(responses, head="result"):
    """The stream's result with its chunks and outcomes put in, or None."""
    whole, chunks = None, {}
    for response in responses:
        kind = response.WhichOneof("event")
        if kind == head:
            whole = response
        elif kind == "outcomes":
            whole.result.outcomes.extend(response.outcomes.outcomes)
        elif kind == "chunk":
            data = chunks.setdefault(response.chunk.field, bytearray())
            assert response.chunk.offset == len(data)
            data += response.chunk.data
    for field, data in chunks.items():
        array = getattr(whole.result if head == "result" else whole, field)
        assert array.chunked
        array.data = bytes(data)
    return whole and getattr(whole, head)


class Api:
    """`api.GetJob(id=...)` calls that method. Streams come back as iterators."""

    def __init__(self, address, token=None, credentials=None, options=()):
        # Without a pool of its own, a channel inherits the back-off of earlier ones to its port.
        options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0), *options]
        if credentials:
            self.channel = grpc.secure_channel(address, credentials, options)
        else:
            self.channel = grpc.insecure_channel(address, options)
        self.metadata = [("authorization", f"Bearer {token}")] if token else []

    def call(self, method, request, timeout=PATIENCE):
        stub = getattr(self.channel, shape_of(method))(
            f"/pursuit.v1.PursuitService/{method}",
            lambda sent: sent if isinstance(sent, bytes) else sent.SerializeToString(),
            type(message(methods()[method].output_type.name)).FromString,
        )
        return stub(request, metadata=self.metadata, timeout=timeout)

    def __getattr__(self, method):
        def call(timeout=PATIENCE, **fields):
            request = message(methods()[method].input_type.name, **fields)
            many = shape_of(method).startswith("stream")
            return self.call(method, iter([request]) if many else request, timeout)

        return call

    def upload(self, values, name="", **range):
        return self.call("UploadArray", pieces(values, name, **range)).array

    def download(self, name, offset=0):
        return b"".join(piece.data for piece in self.DownloadArray(name=name, offset=offset))

    def solve(self, **request):
        return gather(self.Solve(**request))

    def submit(self, **request):
        return self.SubmitJob(**request).job.id

    def job(self, id):
        return self.GetJob(id=id).job

    def result(self, id):
        return gather(self.WatchJob(id=id))

    def healthy(self):
        check = self.channel.unary_unary("/grpc.health.v1.Health/Check")
        return check(b"", timeout=PATIENCE) == b"\x08\x01"  # status: SERVING


def refused(code, *words, call):
    with pytest.raises(grpc.RpcError) as caught:
        outcome = call()
        if isinstance(outcome, grpc.Call):
            list(outcome)
    assert caught.value.code() == code, caught.value.details()
    assert all(word in caught.value.details() for word in words), caught.value.details()


def lasso(operator, rhs, mu=1.0, **options):
    rhs = rhs if isinstance(rhs, dict) else inline(rhs)
    model = {"kind": "MODEL_KIND_LASSO", "mu": mu}
    return {"problem": {"operator": operator, "model": model, "rhs": rhs}, "options": options}


def denoising(b, **options):
    """A lasso on the identity, whose answer is shrink(b)."""
    return lasso({"sample": {"n": len(b), "rows": inline(np.arange(len(b)))}}, b, **options)


def shrink(b):
    return np.sign(b) * np.maximum(np.abs(b) - 1, 0)


def assert_shrunk(result, b):
    assert result.status == SOLVED
    # The objective is strongly convex, so the gap bounds the distance to the answer.
    bound = np.sqrt(2.01 * result.tolerance * result.stats.objective)
    assert np.linalg.norm(to_numpy(result.x) - shrink(b)) <= bound


def endless(n=2**13, **options):
    """A solve that runs until it is stopped."""
    return {
        "problem": {
            "operator": {"transform": {"kind": "TRANSFORM_KIND_WHT", "n": n, "seed": 1}},
            "model": {"kind": "MODEL_KIND_BP"},
            "rhs": inline(np.random.default_rng(0).standard_normal(n // 8)),
        },
        "options": {"algorithm": "dadm", "tolerance": 1e-15, "max_iterations": 10**12} | options,
    }


def first_progress(stream):
    return next(response for response in stream if response.HasField("progress")).progress.stats


SMALL = np.array([3.0, -0.5, -2.0])
