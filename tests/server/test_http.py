"""What --http serves, without a browser."""

import base64
import io
import json
import shutil
import ssl
from pathlib import Path

import numpy as np
import pytest

from programs import ROOT, succeed, wait_until
from stock_client import (
    CANCELLED, SMALL, STOPPED, Api, Code, denoising, endless, first_progress, gather, inline,
    lasso, refused, to_numpy,
)
from test_access import ANN, BEN, keys  # noqa: F401
from test_startup import start
from web_client import HTTP, Web


def private_calls(id):
    files = ("x.npy", "y.npy", "trace.csv", "sketch")
    return [(f"/api/solves/{id}/{file}", "GET") for file in files] + [
        (f"/api/solves/{id}/cancel", "POST")
    ]


def test_a_streaming_solve_is_listed_followed_stopped_and_downloaded(start_server):
    server = start_server(*HTTP)
    api, web = Api(server.address), Web(server)
    stream = api.Solve(**endless(), name="live")
    id = next(stream).solve_id
    first_progress(stream)
    [row] = next(web.events("/api/list?state=running&name=liv"))["rows"]
    assert (row["id"], row["description"]) == (id, "bp, wht 1024×8192")
    assert next(web.events("/api/list?state=done"))["order"] == []

    events = web.events(f"/api/solves?ids={id}")
    [first], [second] = next(events), next(events)
    assert int(second["points"][0]["iteration"]) > int(first["points"][-1]["iteration"])
    web.read(f"/api/solves/{id}/cancel", "POST")
    result = gather(stream)
    assert result.status == STOPPED
    x = np.load(io.BytesIO(web.read(f"/api/solves/{id}/x.npy")))
    assert x.shape == (8192,) and (x == to_numpy(result.x)).all()
    trace = np.genfromtxt(io.BytesIO(web.read(f"/api/solves/{id}/trace.csv")), delimiter=",",
                          names=True)
    assert list(trace["gap"]) == [row.gap for row in result.trace]
    sketch = json.loads(web.read(f"/api/solves/{id}/sketch"))
    assert sketch["nonzeros"] == np.count_nonzero(x)
    assert max(value for _, value in sketch["stems"]) == pytest.approx(x.max(), rel=1e-5)


def test_a_volume_is_sketched_by_its_middle_slice(start_server):
    server = start_server(*HTTP)
    api, volume = Api(server.address), np.zeros((3, 2, 4))
    volume[1, 0, 3] = volume[0, 1, 1] = 5
    id = api.submit(**lasso({"mask": {"mask": inline(np.ones_like(volume))}}, volume, mu=1))
    api.result(id)
    picture = json.loads(Web(server).read(f"/api/solves/{id}/sketch"))["picture"]
    assert (picture["rows"], picture["columns"]) == (2, 4)
    assert list(base64.b64decode(picture["pixels"])) == [0, 0, 0, 255, 0, 0, 0, 0]


def test_a_complex_batch_downloads_in_its_shape(start_server):
    server = start_server(*HTTP)
    api = Api(server.address)
    id = api.submit(**denoising(np.array([[3j, 0], [0, 2], [5, 0]])))
    x = to_numpy(api.result(id).x)
    assert (np.load(io.BytesIO(Web(server).read(f"/api/solves/{id}/x.npy"))) == x).all()


def test_another_site_can_neither_read_nor_cancel(start_server):
    server = start_server(*HTTP, "--http-name", "Lab.test")
    api, web = Api(server.address), Web(server)
    id = api.submit(**endless())
    for path, method in private_calls(id) + [("/api/list", "GET"), ("/api/demo", "POST")]:
        for headers in ({"Origin": "http://other.test"}, {"Origin": "null"},
                        {"Origin": "http://127.0.0.1:1"}, {"Sec_Fetch_Site": "cross-site"},
                        {"Host": "other.test:80", "Origin": "http://other.test:80"}):
            assert web.status(path, method, **headers) == 403
    assert web.status(f"/api/solves/{id}/cancel") == 404
    assert not api.job(id).cancel_requested
    assert web.status("/", Sec_Fetch_Site="cross-site") == 200
    assert web.status("/readyz", Host="") == 200
    assert web.status(f"/api/solves/{id}/cancel", "POST", Host="lab.test",
                      Origin="http://lab.test") == 200
    wait_until(lambda: api.job(id).state == CANCELLED)


def test_tokens_and_tenants_hold_over_http(start_server, keys):  # noqa: F811
    server = start_server(*HTTP, "--tokens", keys / "tokens")
    api, ben = Api(server.address, ANN), Web(server, BEN)
    job, call = api.submit(**denoising(SMALL)), list(api.Solve(**denoising(SMALL)))[0].solve_id
    api.result(job)
    for id in (job, call):
        for path, method in private_calls(id):
            assert ben.status(path, method) == 404
        assert next(ben.events(f"/api/solves?ids={id}"))[0].keys() == {"id", "error"}
    assert next(ben.events("/api/list"))["order"] == []
    assert next(Web(server, ANN).events("/api/list"))["order"] == [call, job]
    guarded = [("/api/list", "GET"), (f"/api/solves?ids={job}", "GET"), ("/metrics", "GET"),
               ("/api/demo", "POST"), *private_calls(job)]
    for stranger in (Web(server), Web(server, "wrong")):
        assert {stranger.status(path, method) for path, method in guarded} == {401}
        assert {stranger.status(path) for path in ("/", "/healthz", "/readyz")} == {200}


def test_mutual_tls_holds_over_http(start_server, keys):  # noqa: F811
    server = start_server(*HTTP, "--tls-cert", keys / "server.pem", "--tls-key",
                          keys / "server.key", "--tls-client-ca", keys / "ca.pem")

    def status_as(name):
        tls = ssl.create_default_context(cafile=keys / "ca.pem")
        if name:
            tls.load_cert_chain(keys / f"{name}.pem", keys / f"{name}.key")
        return Web(server, tls=tls).status("/metrics")

    assert status_as("client") == 200 and server.url.startswith("https://")
    for name in ("stranger", None):
        with pytest.raises(OSError):
            status_as(name)


def test_the_http_port_is_checked_like_the_other(start_server):
    start("--http", Web(start_server(*HTTP)).host).refused("already in use")
    start("--http", "0.0.0.0:0").refused("--http", "--insecure")


def test_readiness_ends_at_sigterm(start_server):
    server = start_server(*HTTP, "--grace", "1h")
    stream, web = Api(server.address).Solve(**endless()), Web(server)
    first_progress(stream)
    events = web.events("/api/list")
    next(events)
    server.process.terminate()
    list(events)
    assert (web.status("/readyz"), web.status("/healthz")) == (503, 200)
    stream.cancel()
    assert server.process.wait() == 0


def test_the_metrics_count_what_happened(start_server):
    server = start_server(*HTTP, "--workers", 1)
    api, web = Api(server.address), Web(server)
    A = np.random.default_rng(0).standard_normal((30, 80))
    request = lasso({"dense": {"matrix": {"upload": api.upload(A).name}}}, A[:, 0])
    request["problem"]["model"] = {"kind": "MODEL_KIND_BP"}
    api.solve(**request)
    assert web.metrics()["pursuit_cache_hits_total"] == 0
    api.result(api.submit(**request))
    first_progress(api.WatchJob(id=api.submit(**endless())))
    api.CancelJob(id=api.submit(**endless()))
    api.submit(**endless())
    refused(Code.NOT_FOUND, call=lambda: api.job("nothing"))
    expected = {
        'pursuit_solves_total{status="solved"}': 2,
        'pursuit_solves_total{status="cancelled"}': 1,
        'pursuit_solves_total{status="failed"}': 0,
        'pursuit_rpc_errors_total{code="NOT_FOUND",method="GetJob"}': 1,
        "pursuit_solve_duration_seconds_count": 3,
        "pursuit_queue_wait_seconds_count": 3,
        "pursuit_queued_jobs": 1,
        "pursuit_busy_workers": 1,
    }
    wait_until(lambda: expected.items() <= web.metrics().items())
    metrics = web.metrics()
    assert metrics["pursuit_cache_hits_total"] > 0 and metrics["pursuit_reserved_memory_bytes"] > 0
    assert metrics["pursuit_stored_bytes"] > A.nbytes


@pytest.mark.extras
def test_promtool_accepts_the_metrics_and_the_rules(start_server, tmp_path):
    promtool = shutil.which("promtool")
    if promtool is None:
        # To install the package would also start a Prometheus server.
        succeed("apt-get", "download", "prometheus", cwd=tmp_path)
        succeed("dpkg", "-x", *tmp_path.glob("prometheus_*.deb"), tmp_path / "prometheus")
        promtool = tmp_path / "prometheus" / Path("usr/bin/promtool")
    server = start_server(*HTTP)
    refused(Code.NOT_FOUND, call=lambda: Api(server.address).job("nothing"))
    succeed(promtool, "check", "metrics", input=Web(server).read("/metrics").decode())
    succeed(promtool, "check", "rules", ROOT / "deploy" / "alerts.yml")
