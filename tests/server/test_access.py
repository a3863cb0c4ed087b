"""Tokens, tenants and TLS, on every method of the service."""

import json
import queue
import signal

import grpc
import numpy as np
import pytest

from programs import Server, succeed, wait_until
from stock_client import (
    SMALL, STOPPED, Api, Code, assert_shrunk, denoising, endless, first_progress, gather, lasso,
    message, methods, name_of, pieces, refused,
)

ANN, BEN = "first-secret-token", "second-secret-token"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name, issuer in [("ca", None), ("server", "ca"), ("client", "ca"), ("stranger", None)]:
        signing = ["-CA", f"{issuer}.pem", "-CAkey", f"{issuer}.key"] if issuer else []
        succeed("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                "-nodes", "-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1",
                "-keyout", f"{name}.key", "-out", f"{name}.pem", *signing, cwd=folder)
    (folder / "tokens").write_text(f"\ufeff# Two tenants.\r\nann\t{ANN}\r\n\r\n{BEN}")
    return folder


@pytest.fixture(scope="module")
def connect(keys):
    flags = ("--tls-cert", keys / "server.pem", "--tls-key", keys / "server.key",
             "--tls-client-ca", keys / "ca.pem", "--tokens", keys / "tokens")
    with Server(*flags) as server:

        def connect(token, client="client", authority="ca"):
            files = [f"{authority}.pem"] + [f"{client}.key", f"{client}.pem"] * bool(client)
            tls = grpc.ssl_channel_credentials(*[(keys / file).read_bytes() for file in files])
            return Api(server.address, token, tls)

        connect.address = server.address
        yield connect


def call_empty(api, method):
    return getattr(api, method)()


@pytest.mark.parametrize("method", list(methods()))
def test_every_call_needs_a_token_and_a_certificate(connect, method):
    for token in (None, "wrong", ANN[:-1], ANN + "x", "ann"):
        refused(Code.UNAUTHENTICATED, "token", call=lambda: call_empty(connect(token), method))
    for api in (connect(ANN, client="stranger"), connect(ANN, client=None),
                connect(ANN, authority="stranger"), Api(connect.address, ANN)):
        refused(Code.UNAVAILABLE, call=lambda: call_empty(api, method))


def test_the_right_token_and_certificate_are_let_in(connect):
    assert connect(ANN).GetServerInfo().tenant == "ann"
    assert connect(BEN).GetServerInfo().tenant.startswith("token-")
    assert_shrunk(connect(BEN).solve(**denoising(SMALL)), SMALL)
    assert connect(None).healthy()


def test_another_tenants_ids_are_unknown(connect):
    ann, ben = connect(ANN), connect(BEN)
    name, job = ann.upload(np.eye(3)).name, ann.submit(**denoising(SMALL), request_id="r")
    ann.result(job)
    stream = ann.Solve(**endless())
    solve = next(stream).solve_id
    operator = {"dense": {"matrix": {"upload": name}}}
    own = {"caller": {"rows": 3, "columns": 3}}
    attempts = {
        "Solve": lasso(operator, SMALL),
        "SubmitJob": lasso(operator, SMALL),
        "Apply": {"operator": operator, "input": {"values": SMALL}},
        "RunWithCaller": {"solve": lasso({"product": {"parts": [own, operator]}}, SMALL)},
        "SolvePath": {"operator": operator, "rhs": {"values": SMALL}},
        "Classify": {"train": {"upload": name}, "queries": {"upload": name}},
        "Align": {"gallery": {"upload": name}, "image": {"upload": name}},
        "EstimateCoils": {"kspace": {"upload": name}},
        "StopSolve": {"solve_id": solve},
        **dict.fromkeys(["GetArray", "DownloadArray", "DeleteArray"], {"name": name}),
        **dict.fromkeys(["GetJob", "WatchJob", "CancelJob", "DeleteJob"], {"id": job}),
    }
    assert set(methods()) - set(attempts) == {"UploadArray", "ListJobs", "GetServerInfo"}
    for method, request in attempts.items():
        refused(Code.NOT_FOUND, call=lambda: getattr(ben, method)(**request))
    for task in {"path": attempts["SolvePath"]}, {"classify": {"request": attempts["Classify"]}}:
        refused(Code.NOT_FOUND, call=lambda: ben.SubmitJob(**task))
    assert not ben.ListJobs().jobs
    assert ben.submit(**denoising(SMALL), request_id="r") != job
    # To know the hash is not to have the array.
    assert ben.upload(np.eye(3), name, end=0).received_bytes == 0
    refused(Code.OUT_OF_RANGE, call=lambda: ben.call(
        "UploadArray", pieces(np.eye(3), name_of(np.eye(3)), start=72)))

    assert ann.download(name) == np.eye(3).tobytes()
    assert_shrunk(ann.result(job), SMALL)
    first_progress(stream)
    ann.StopSolve(solve_id=solve)
    assert gather(stream).status == STOPPED


def test_a_callers_solve_is_its_tenants_and_its_products_are_no_way_to_anothers_arrays(connect):
    ann, outbox = connect(ANN), queue.SimpleQueue()
    stored = {"upload": connect(BEN).upload(np.ones((1, 3))).name}
    own = {"caller": {"rows": 3, "columns": 3}}
    outbox.put(message("RunWithCallerRequest", solve=lasso(own, SMALL)))
    stream = ann.call("RunWithCaller", iter(outbox.get, None))
    solve = next(stream).solve_id
    refused(Code.NOT_FOUND, call=lambda: connect(BEN).StopSolve(solve_id=solve))
    outbox.put(message("RunWithCallerRequest", product=stored))
    outbox.put(None)
    refused(Code.NOT_FOUND, "product.upload", call=lambda: stream)


def test_the_log_has_a_line_for_each_request_and_job_and_no_token(start_server, keys, capfd):
    server = start_server("--tokens", keys / "tokens")
    api, name = Api(server.address, ANN), 'a"\n\x1b[31m\x9bé'
    id = api.submit(**denoising(SMALL), name=name)
    api.result(id)
    refused(Code.UNAUTHENTICATED, call=Api(server.address, "guessed-token").GetServerInfo)
    server.process.terminate()
    server.process.wait()
    log = capfd.readouterr().err
    assert not any(text in log for text in (ANN, BEN, "guessed-token", "\x1b", "\x9b"))
    lines = [json.loads(line) for line in log.splitlines()]
    assert sorted((line["method"], line["code"], line.get("tenant"), line.get("subject"))
                  for line in lines if line["event"] == "request") == [
        ("GetServerInfo", "UNAUTHENTICATED", None, None),
        ("SubmitJob", "OK", "ann", id),
        ("WatchJob", "OK", "ann", id),
    ]
    assert [(line["job"], line["name"], line["state"]) for line in lines if line["event"] == "job"
            ] == [(id, name, "running"), (id, name, "done")]


def test_sighup_reloads_the_tokens_and_a_bad_file_changes_nothing(start_server, tmp_path, capfd):
    file = tmp_path / "tokens"
    file.write_text(f"ann {ANN}")
    server = start_server("--tokens", file)
    id = Api(server.address, ANN).submit(**denoising(SMALL))
    for text in (f"ann {BEN}", ""):
        file.write_text(text)
        server.process.send_signal(signal.SIGHUP)
        wait_until(lambda: "tokens_reloaded" in capfd.readouterr().err)
        assert_shrunk(Api(server.address, BEN).result(id), SMALL)
        refused(Code.UNAUTHENTICATED, call=Api(server.address, ANN).GetServerInfo)
