"""Checks deploy/ without a container engine or a cluster.

Each file goes through its own tool's checker. The server is then started as each manifest would
start it, through the image's entry point, on loopback.
"""

import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import time
import urllib.request
from types import SimpleNamespace

import pytest

import pursuit
from programs import BIN, PATIENCE, ROOT, read_line, sparse_problem, succeed

pytestmark = pytest.mark.extras

DEPLOY = ROOT / "deploy"
TOKEN = "0123456789abcdef0123456789abcdef"


def load(text):
    import yaml  # Only scripts/test --all installs it.

    return list(yaml.safe_load_all(text))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def get(port, path, **headers):
    headers |= {"Authorization": f"Bearer {TOKEN}"}
    request = urllib.request.Request(f"http://127.0.0.1:{port}{path}", headers=headers)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(request, timeout=PATIENCE) as response:
        return response.read().decode()


@contextlib.contextmanager
def container(arguments, variables):
    grpc, http = free_port(), free_port()
    environment = os.environ | variables | {
        "PATH": f"{BIN}:{os.environ['PATH']}",
        "PURSUIT_LISTEN": f"127.0.0.1:{grpc}",
        "PURSUIT_HTTP": f"127.0.0.1:{http}",
    }
    command = [DEPLOY / "image" / "pursuit-start", *arguments]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert read_line(process.stdout), "the server refused to start"
            succeed(DEPLOY / "image" / "pursuit-health", env=environment)
            yield SimpleNamespace(grpc=grpc, http=http, address=f"127.0.0.1:{grpc}",
                                  process=process)
        finally:
            process.terminate()
        assert process.wait(PATIENCE) == 0


@pytest.fixture
def database(postgres):
    return postgres.new_database()


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    # Some builds of kubectl ask a cluster for its version first, so it is given a closed port.
    config = tmp_path_factory.mktemp("kubectl") / "config"
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        server = f"http://127.0.0.1:{closed.getsockname()[1]}"
        config.write_text(json.dumps({
            "clusters": [{"name": "none", "cluster": {"server": server}}],
            "contexts": [{"name": "none", "context": {"cluster": "none"}}],
            "current-context": "none",
        }))
        environment = os.environ | {"KUBECONFIG": str(config)}
        return load(succeed("kubectl", "kustomize", DEPLOY / "kubernetes", env=environment))


def named(objects, kind, name):
    return next(o["spec"] for o in objects if (o["kind"], o["metadata"]["name"]) == (kind, name))


@pytest.fixture(scope="module")
def compose():
    environment = os.environ | {"DATABASE_PASSWORD": "chosen"}
    path = DEPLOY / "compose" / "compose.yaml"
    return load(succeed("docker-compose", "-f", path, "config", env=environment))[0]["services"]


def test_selectors_and_ports_meet_their_pods(objects):
    pods = {o["metadata"]["name"]: o["spec"]["template"] for o in objects
            if o["kind"] == "Deployment"}

    def chosen(labels):
        return [name for name in pods if labels.items() <= pods[name]["metadata"]["labels"].items()]

    exposed = re.search(r"(?m)^EXPOSE (.*)", (DEPLOY / "Dockerfile").read_text())[1].split()
    for name, pod in pods.items():
        for kind in "Deployment", "PodDisruptionBudget":
            assert chosen(named(objects, kind, name)["selector"]["matchLabels"]) == [name]
        (server,) = pod["spec"]["containers"]
        assert {str(port["containerPort"]) for port in server["ports"]} <= set(exposed)
        grace = re.search(r"--grace=(\d+)s", " ".join(server["args"]))[1]
        assert int(grace) + 5 < pod["spec"]["terminationGracePeriodSeconds"]
    service = named(objects, "Service", "pursuit")
    assert chosen(service["selector"]) == ["pursuit-api"]
    ports = pods["pursuit-api"]["spec"]["containers"][0]["ports"]
    assert [port["targetPort"] for port in service["ports"]] == [port["name"] for port in ports]
    scaled = named(objects, "HorizontalPodAutoscaler", "pursuit-workers")["scaleTargetRef"]
    assert scaled["name"] in pods


@pytest.mark.parametrize("name", ["pursuit-api", "pursuit-workers"])
def test_a_pod_starts_within_its_limits_and_answers_its_probes(objects, name, database, tmp_path):
    (server,) = named(objects, "Deployment", name)["template"]["spec"]["containers"]
    (tmp_path / "tokens").write_text(f"tenant {TOKEN}\n")
    mount = next(m["mountPath"] for m in server["volumeMounts"] if m["name"] == "tokens")
    # What the kubelet would fill in, for a pod smaller than any machine.
    filled = {"limits.cpu": "1", "limits.memory": str(10 << 27), "database-url": database,
              "metadata.namespace": "lab"}
    variables = {}
    for variable in server["env"]:
        (source,) = variable["valueFrom"].values()
        variables[variable["name"]] = filled[
            source.get("resource") or source.get("fieldPath") or source["key"]
        ]

    arguments = [re.sub(r"\$\((\w+)\)", lambda found: variables[found[1]], word)
                 .replace(mount, str(tmp_path)) for word in server["args"]]
    with container(arguments, variables) as pod:
        if name == "pursuit-api":
            for host in "pursuit", "pursuit.lab", "pursuit.lab.svc.cluster.local":
                assert "<html" in get(pod.http, "/", Host=f"{host}:8080")
        metrics = dict(re.findall(r"(?m)^(pursuit_\w+) (\S+)$", get(pod.http, "/metrics")))
        assert float(metrics["pursuit_workers"]) == 1
        assert float(metrics["pursuit_memory_limit_bytes"]) == 6 << 27
        for probe in (server[f"{kind}Probe"] for kind in ("startup", "readiness", "liveness")):
            if "grpc" in probe:
                import grpc

                with grpc.insecure_channel(pod.address) as channel:
                    check = channel.unary_unary("/grpc.health.v1.Health/Check")
                    assert check(b"", timeout=PATIENCE) == b"\x08\x01"  # SERVING
            else:
                get(pod.http, probe["httpGet"]["path"])

    (values,) = load((DEPLOY / "kubernetes/monitoring/adapter-values.yaml").read_text())
    (rule,) = values["rules"]["external"]
    (metric,) = named(objects, "HorizontalPodAutoscaler", "pursuit-workers")["metrics"]
    assert metric["external"]["metric"]["name"] == rule["name"]["as"]
    assert set(re.findall(r"pursuit_\w+", rule["metricsQuery"])) <= set(metrics)


def test_a_limit_with_a_unit_is_refused():
    environment = os.environ | {"PURSUIT_MEMORY_BYTES": "4Gi"}
    done = subprocess.run([BIN / "pursuit-server", "--listen", "127.0.0.1:0"], env=environment,
                          capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 2 and "PURSUIT_MEMORY_BYTES" in done.stderr


def test_compose_mounts_files_that_exist(compose):
    mounts = [mount.split(":")[0] for service in compose.values() for mount in service["volumes"]]
    files = [path for path in mounts if path.startswith(str(ROOT))]
    assert len(files) == 3 and all(map(os.path.isfile, files))
    build = compose["replica"]["build"]
    assert os.path.isfile(os.path.join(build["context"], build["dockerfile"]))


@contextlib.contextmanager
def balancer(replicas, folder):
    """HAProxy with Compose's file, but for the addresses. Gives its ports for calls and pages."""
    haproxy = shutil.which("haproxy", path=os.environ["PATH"] + ":/usr/sbin")
    original = DEPLOY / "compose" / "haproxy.cfg"
    succeed(haproxy, "-c", "-f", original)
    front, page = free_port(), free_port()
    text = re.sub(r"(?s)resolvers docker\n.*?\n\n| resolvers docker init-addr none", "",
                  original.read_text())
    for port, name in (50051, "grpc"), (8080, "http"):
        (line,) = re.findall(rf"server-template replica 32 replica:{port}.*", text)
        rest = line.partition(f":{port}")[2]
        text = text.replace(line, "\n".join(
            f"server replica{i} 127.0.0.1:{getattr(each, name)} port {each.http}{rest}"
            for i, each in enumerate(replicas)
        ))
    for old, new in {
        "bind :50051": f"bind 127.0.0.1:{front}", "bind :8080": f"bind 127.0.0.1:{page}",
        # The verdict of the first health check is then logged.
        "option httpchk": "option httpchk\n    option log-health-checks",
    }.items():
        assert old in text
        text = text.replace(old, new)
    (folder / "haproxy.cfg").write_text(text)
    command = [haproxy, "-db", "-f", folder / "haproxy.cfg"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            for _ in replicas:
                while b"grpc/replica" not in (line := read_line(process.stdout)):
                    assert line, "the balancer has ended"
                assert b"succeeded" in line, line
            yield front, page
        finally:
            process.kill()


def test_the_balancer_carries_solves_and_fails_none_while_a_replica_stops(
    compose, database, tmp_path
):
    replica, variables = compose["replica"], {"PURSUIT_DATABASE_URL": database}
    assert set(replica["environment"]) == {"PURSUIT_DATABASE_URL", "PGPASSWORD"}
    with (container(replica["command"], variables) as one,
          container(replica["command"], variables) as other,
          balancer([one, other], tmp_path) as (front, page)):
        address = f"127.0.0.1:{front}"
        A, _, b = sparse_problem(m=300, n=1000)
        assert pursuit.submit(A, b, server=address).result().verify()
        assert "<html" in get(page, "/")

        A, _, b = sparse_problem()
        one.process.terminate()
        after_the_exit = 0
        while after_the_exit < 10:
            # As a client of any make would, these try only once.
            with pursuit.Client(address, reconnect=0) as client:
                assert pursuit.solve(A, b, server=client).solved
            after_the_exit += one.process.poll() is not None
            time.sleep(0.02)


def test_prometheus_accepts_its_configuration_and_rules(tmp_path):
    verdict = succeed("promtool", "check", "config", DEPLOY / "compose" / "prometheus.yml")
    assert "rules found" in verdict
    (values,) = load((DEPLOY / "kubernetes/monitoring/adapter-values.yaml").read_text())
    query = values["rules"]["external"][0]["metricsQuery"].replace("<<.LabelMatchers>>", "")
    series = [{"series": f'pursuit_{kind}_jobs{{pod="{pod}"}}', "values": count}
              for kind, count in (("queued", "7"), ("running", "4")) for pod in "ab"]
    (tmp_path / "test.yml").write_text(json.dumps({"tests": [{
        "interval": "1m", "input_series": series,
        "promql_expr_test": [{"expr": query, "eval_time": "0m", "exp_samples": [{"value": 11}]}],
    }]}))
    succeed("promtool", "test", "rules", tmp_path / "test.yml")
