"""Plain HTTP calls to a server's --http port."""

import http.client
import json
from urllib.parse import urlsplit

from programs import PATIENCE

HTTP = ("--http", "127.0.0.1:0")


class Web:
    def __init__(self, server, token=None, tls=None):
        if not hasattr(server, "url"):
            line = server.process.stdout.readline()
            assert line.startswith("dashboard on "), line
            server.url = line.split()[2]
        self.url, self.host, self.tls = server.url, urlsplit(server.url).netloc, tls
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}

    def open(self, path, method="GET", **headers):
        if self.tls:
            connection = http.client.HTTPSConnection(self.host, timeout=PATIENCE, context=self.tls)
        else:
            connection = http.client.HTTPConnection(self.host, timeout=PATIENCE)
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request(method, path, headers=self.headers | headers)
        return connection.getresponse()

    def status(self, path, method="GET", **headers):
        with self.open(path, method, **headers) as response:
            return response.status

    def read(self, path, method="GET"):
        with self.open(path, method) as response:
            assert response.status == 200, response.read()
            return response.read()

    def events(self, path):
        with self.open(path) as response:
            assert response.headers["Content-Type"] == "text/event-stream"
            yield from (json.loads(line[6:]) for line in response if line.startswith(b"data: "))

    def metrics(self):
        lines = self.read("/metrics").decode().splitlines()
        return {line.split()[0]: float(line.split()[1]) for line in lines if line[0] != "#"}
